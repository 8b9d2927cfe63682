"""Streamlit's server: local, silent, and the same whatever the user's Streamlit settings say."""

import os
from pathlib import Path

from streamlit import net_util
from streamlit.web import bootstrap

SCRIPT = Path(__file__).parent / "script" / "metrolife_dashboard.py"
OPTIONS = {
    "server.address": "127.0.0.1",
    "server.allowedHosts": ["127.0.0.1", "localhost"],
    "server.baseUrlPath": "",
    "server.enableCORS": True,
    "server.enableXsrfProtection": True,
    "server.headless": True,
    "server.showEmailPrompt": False,
    "server.fileWatcherType": "none",
    "browser.gatherUsageStats": False,
    "global.developmentMode": False,
    "logger.hideWelcomeMessage": True,
    "logger.level": "warning",
    "runner.magicEnabled": False,
    "client.toolbarMode": "minimal",
    "client.showErrorLinks": False,
    # Streamlit's own CSV button would hand users' text to a spreadsheet as formulas.
    "client.disableDataExport": True,
    "theme.base": "light",
    "theme.font": "sans-serif",
    "theme.primaryColor": "#1f5f99",
    "theme.textColor": "#1d2733",
}


def serve(home: Path, port: int) -> None:
    """Serve a home until Ctrl-C or SIGTERM."""
    os.environ["METROLIFE_HOME"] = str(home)
    # To judge a request from another origin, Streamlit would ask a web service for our address.
    for lookup in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, lookup, lambda: None)
    options = OPTIONS | {"server.port": port}
    bootstrap.load_config_options(options)
    bootstrap.run(str(SCRIPT), False, [], options)
