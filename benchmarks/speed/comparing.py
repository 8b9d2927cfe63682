"""Whether two homes hold the same results."""

from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

from transforms.tables import TABLES
from transforms.warehouse import spilling

# They hold the settings and the time of the build.
_ABOUT_THE_RUN = {"builds"}


def differing_tables(home: Path, other: Path) -> list[str]:
    """The tables that differ by more than the rounding of a sum taken in another order."""
    differing = []
    for name in TABLES.keys() - _ABOUT_THE_RUN:
        try:
            assert_frame_equal(_table(home, name), _table(other, name), rel_tol=1e-6, abs_tol=1e-9)
        except AssertionError:
            differing.append(name)
    return sorted(differing)


def _table(home: Path, name: str) -> pl.DataFrame:
    """Sorted by its exact columns first, so that rounding does not change the order."""
    columns = sorted(TABLES[name].columns, key=lambda column: column.type == "DOUBLE")
    with spilling(home) as warehouse:
        rows = warehouse.table(name).order(", ".join(f'"{column.name}"' for column in columns))
        return pl.DataFrame(rows.to_arrow_table())
