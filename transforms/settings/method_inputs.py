"""What the published methods need and records cannot give."""

from transforms.settings.section import Section


class MethodInputs(Section):
    """The keys of `[models.NAME]` that feed the published methods."""


class Channel(Section):
    """`[channels.NAME]`: a measuring channel."""
