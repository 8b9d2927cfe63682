"""The demo: a simulated fleet, and two real sets of figures from the papers."""

from datetime import date
from pathlib import Path

AS_OF = date(2026, 12, 1)


def write_demo(folder: Path) -> None:
    """Write the demo's data files and its metrolife.toml, the same bytes every time."""
    # Imported here so that asking for AS_OF loads neither NumPy nor Polars.
    from transforms.demo.files import write_files

    write_files(folder, AS_OF)
