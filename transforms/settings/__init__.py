"""The settings in metrolife.toml."""

from transforms.settings.loading import load_settings, parse_settings, settings_text
from transforms.settings.schema import ModelSettings, Settings

__all__ = ["ModelSettings", "Settings", "load_settings", "parse_settings", "settings_text"]
