"""What `forecast` and `open` return."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from datetime import date
from typing import TYPE_CHECKING

import polars as pl

from dashboards.source import Source
from methods.errors import InputError
from transforms.exporting.rows import table_named, table_rows
from transforms.tables import TABLES

if TYPE_CHECKING:
    from altair import LayerChart, VConcatChart


class MetrolifeWarning(UserWarning):
    """Something that was given or asked for is not in the result, such as a refused file."""


class Tables(Mapping[str, pl.DataFrame]):
    """Every table of one forecast, by name. The last line of a notebook's cell shows a summary.

    A table has the columns of docs/tables.md, and its rows in the order of `metrolife export`.
    `as_of` is the day for which the forecast was made.
    """

    def __init__(self, as_of: date) -> None:
        self.as_of = as_of

    @abstractmethod
    def _source(self, names: Sequence[str] = ...) -> AbstractContextManager[Source]:
        """Queries on the tables: on at least those named, or by default on all."""

    def __getitem__(self, name: str) -> pl.DataFrame:
        try:
            table = TABLES[table_named(str(name))]
        except InputError as error:
            raise KeyError(str(error)) from None
        with self._source([table.name]) as source:
            return table.conform(pl.concat(table_rows(source.warehouse, table.name), rechunk=True))

    def __contains__(self, name: object) -> bool:
        return name in TABLES

    def __iter__(self) -> Iterator[str]:
        return iter(TABLES)

    def __len__(self) -> int:
        return len(TABLES)

    def charts(
        self, model: str | None = None, batch: str | int | None = None
    ) -> "dict[str, LayerChart | VConcatChart]":
        """The dashboard's charts of the fleet, a model or a batch, as Altair charts by name.

        A chart for which there is no data is left out.
        """
        from metrolife._charts import charts_of  # Altair takes a second to load

        with self._source() as source:
            return charts_of(source, model, None if batch is None else str(batch))

    def summary(self) -> str:
        """What is advised and what was read, in plain text."""
        from metrolife._summary import as_text

        with self._source() as source:
            return as_text(source)

    def __repr__(self) -> str:
        return f"<metrolife.Tables as of {self.as_of}: {', '.join(self)}>"

    def _repr_html_(self) -> str:
        from metrolife._summary import as_html

        with self._source() as source:
            return as_html(source)
