"""A long list under plain headings: on a page, in a download or in the report's workbook."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from dashboards.source import Scope, Source
from transforms.exporting.rows import Rows

YEARS, WHOLE, SHARE = "0.00", "#,##0", "0.0%"


@dataclass(frozen=True)
class Field:
    """A column: its heading, its number format in Excel's notation, and words for its codes."""

    column: str
    heading: str
    format: str = ""
    codes: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Listing:
    """An ordered query, and the columns of it that are shown."""

    name: str
    query: str
    fields: tuple[Field, ...]

    @property
    def formats(self) -> dict[str, str]:
        """The number formats by heading."""
        return {field.heading: field.format for field in self.fields if field.format}

    def rows(self, source: Source, scope: Scope, most: int | None = None, **values: Any) -> Rows:
        """The list, or its first rows."""
        query = self.query if most is None else f"{self.query} LIMIT {most:d}"
        shown = [
            (pl.col(f.column).replace(f.codes) if f.codes else pl.col(f.column)).alias(f.heading)
            for f in self.fields
        ]
        for frame in source.stream(query, scope, **values):
            yield frame.with_columns(pl.col(pl.Decimal).cast(pl.Int64)).select(shown)

    def count(self, source: Source, scope: Scope, **values: Any) -> int:
        """How many rows it has."""
        unordered = self.query.rpartition("ORDER BY")[0]
        return int(source.row(f"SELECT count(*) AS n FROM ({unordered})", scope, **values)["n"])


MODEL, BATCH, SIMULATED = (
    Field("model", "Model"),
    Field("batch", "Batch"),
    Field("simulated", "Simulated"),
)
COUNTS = (Field("tested", "Tested", WHOLE), Field("failed", "Failed", WHOLE))
REASON = Field("reason", "Reason")
