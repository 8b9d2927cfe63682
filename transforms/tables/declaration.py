"""How a table is declared. Its DDL, expectations and data dictionary all follow from this."""

from dataclasses import dataclass, replace
from typing import Literal

import polars as pl

Type = Literal["VARCHAR", "BIGINT", "DOUBLE", "DATE", "TIMESTAMP", "BOOLEAN"]

_POLARS: dict[Type, pl.DataType] = {
    "VARCHAR": pl.String(),
    "BIGINT": pl.Int64(),
    "DOUBLE": pl.Float64(),
    "DATE": pl.Date(),
    "TIMESTAMP": pl.Datetime("us"),
    "BOOLEAN": pl.Boolean(),
}


@dataclass(frozen=True)
class Column:
    """A column: `low` and `high` are inclusive, and `required` means never null."""

    name: str
    type: Type
    meaning: str
    unit: str = ""
    required: bool = False
    low: float | None = None
    high: float | None = None
    values: tuple[str, ...] = ()

    @property
    def dtype(self) -> pl.DataType:
        """The type in Polars."""
        return _POLARS[self.type]

    @property
    def ddl(self) -> str:
        """The column as a statement declares it."""
        return f'"{self.name}" {self.type}'

    def optional(self, meaning: str | None = None) -> "Column":
        """The same column where it may be null."""
        return replace(self, required=False, meaning=meaning or self.meaning)


@dataclass(frozen=True)
class Table:
    """A table. `key` is unique; in each pair of `ordered`, the first never exceeds the second.

    `total` names a column and those that add up to it. The columns of `labelled` are stored once
    for each combination of their values, which suits a table as long as the input.
    """

    name: str
    row: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    ordered: tuple[tuple[str, str], ...] = ()
    total: tuple[str, tuple[str, ...]] | None = None
    labelled: tuple[str, ...] = ()

    @property
    def description(self) -> str:
        """What it holds, for Dagster's UI and for a SQL client."""
        return f"A row per {self.row}. {self.meaning}"

    @property
    def schema(self) -> pl.Schema:
        """The columns in Polars."""
        return pl.Schema({column.name: column.dtype for column in self.columns})

    @property
    def ddl(self) -> str:
        """The statement that creates the table."""
        columns = ", ".join(column.ddl for column in self.columns)
        return f'CREATE TABLE "{self.name}" ({columns})'

    def empty(self) -> pl.DataFrame:
        """The table with no rows."""
        return pl.DataFrame(schema=self.schema)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Exactly the declared columns, in order and type. NaN, NumPy's unknown, becomes null.

        Categorical text stays categorical. An infinity is left for the checks to refuse.
        """

        def cast(column: Column) -> pl.Expr:
            value = pl.col(column.name)
            if isinstance(frame.schema[column.name], pl.Categorical | pl.Enum):
                return value
            value = value.cast(column.dtype)
            return value.fill_nan(None) if column.type == "DOUBLE" else value

        return frame.select(cast(column) for column in self.columns)


def text(name: str, meaning: str, *values: str, required: bool = False) -> Column:
    """Text; one of `values` when they are given."""
    return Column(name, "VARCHAR", meaning, required=required, values=values)


def count(name: str, meaning: str, *, required: bool = True) -> Column:
    """A whole number from zero up."""
    return Column(name, "BIGINT", meaning, required=required, low=0)


def amount(name: str, meaning: str, unit: str = "", *, required: bool = False) -> Column:
    """A number from zero up."""
    return Column(name, "DOUBLE", meaning, unit, required, low=0)


def years(name: str, meaning: str, *, required: bool = False) -> Column:
    """A length of time."""
    return amount(name, meaning, "years", required=required)


def share(name: str, meaning: str, *, required: bool = False) -> Column:
    """A share or a chance."""
    return Column(name, "DOUBLE", meaning, "0 to 1", required, low=0, high=1)


def number(name: str, meaning: str, unit: str = "", *, required: bool = False) -> Column:
    """A number of either sign."""
    return Column(name, "DOUBLE", meaning, unit, required)


def day(name: str, meaning: str, *, required: bool = False) -> Column:
    """A date."""
    return Column(name, "DATE", meaning, required=required)


def flag(name: str, meaning: str, *, required: bool = True) -> Column:
    """True or false."""
    return Column(name, "BOOLEAN", meaning, required=required)


MODEL = text("model", "The instrument type.", required=True)
BATCH = text("batch", "Instruments of a model made or installed together.", required=True)
MANUFACTURER = text("manufacturer", "Who made the instruments.")
VARIANT = text("variant", "The modification, part of an instrument's identity.")
SERIAL = text("serial", "The serial number; null for an instrument that has none.")
TEST_POINT = text("test_point", "The load or point of the range that was tested.")
TESTED = count("tested", "As-found periodic and check verifications.")
FAILED = count("failed", "Those of `tested` that failed.")
ERROR_UNIT = "as the limit"
