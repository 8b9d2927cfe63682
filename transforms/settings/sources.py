"""`[[sources]]`: how to read a layout that is not recognised."""

from transforms.settings.section import Section


class Source(Section):
    """The layout of the files whose names match `files`."""

    files: str
    rows: str | None = None
    date_format: str | None = None
    columns: dict[str, str | list[str]] = {}  # noqa: RUF012
    constants: dict[str, str | float] = {}  # noqa: RUF012
