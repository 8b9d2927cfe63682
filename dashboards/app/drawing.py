"""Blocks, lists and downloads in Streamlit. Users' text never passes through Markdown."""

import codecs
import io
from collections.abc import Iterable
from copy import deepcopy
from itertools import groupby
from typing import Any

import polars as pl
import streamlit as st

from dashboards import words
from dashboards.app.build import Build
from dashboards.blocks import Block, Chart, Pair, capped, html_of
from dashboards.lists.listing import SHARE, WHOLE, YEARS, Listing
from dashboards.planning.agenda import a_year_on
from dashboards.reports.workbook import write_report_workbook
from dashboards.source import Scope, Source
from transforms.exporting.formats import write_csv
from transforms.exporting.rows import Rows
from transforms.exporting.workbook import Sheet, write_workbook
from transforms.lots.orders import work_orders

_MOST_SHOWN, _MOST_IN_XLSX = 1000, 200_000
_FORMATS = {YEARS: "%.2f", WHOLE: "%,.0f", SHARE: "percent", "0.0#%": "percent"}


def draw(*blocks: Block) -> None:
    """Show blocks in order."""
    for charted, run in groupby(blocks, lambda block: isinstance(block, Chart | Pair)):
        if charted:
            _charts(run)
        else:
            st.html(html_of(run, links=True))


def _charts(blocks: Iterable[Block]) -> None:
    for block in blocks:
        if isinstance(block, Pair):
            for column, chart in zip(st.columns(2), block.charts, strict=False):
                with column:
                    _charts([chart])
        elif isinstance(block, Chart):
            st.vega_lite_chart(
                spec=deepcopy(block.spec), theme=None, width="stretch", alt=block.about
            )


def draw_list(build: Build, listing: Listing, scope: Scope, **values: Any) -> None:
    """A list's first rows, and all of it to download."""
    frame, total = build.ask(_first_rows, listing, scope, **values)
    formats: dict[str, Any] = {
        heading: st.column_config.NumberColumn(format=_FORMATS.get(code, "plain"))
        for heading, code in listing.formats.items()
    }

    formats |= {
        name: st.column_config.DateColumn() for name in frame.select(pl.col(pl.Date)).columns
    }

    def csv() -> bytes:
        with build.opened() as source:
            return _csv(listing.rows(source, scope, **values))

    def xlsx() -> bytes:
        with build.opened() as source, io.BytesIO() as file:
            rows = listing.rows(source, scope, **values)
            write_workbook([Sheet(listing.name, rows, listing.formats)], file)
            return file.getvalue()

    name = listing.name.lower().replace(" ", "-")
    with st.container(horizontal=True):
        _download(f"Download {words.counted(total, 'row')} as CSV", csv, f"{name}.csv")
        if total <= _MOST_IN_XLSX:
            _download("Download as XLSX", xlsx, f"{name}.xlsx")
    st.dataframe(frame, hide_index=True, column_config=formats, placeholder="", alt=listing.name)
    draw(*capped(len(frame), total, "rows", "The download has them all."))


def _first_rows(
    source: Source, listing: Listing, scope: Scope, **values: Any
) -> tuple[pl.DataFrame, int]:
    frame = pl.concat(list(listing.rows(source, scope, _MOST_SHOWN, **values)))
    total = listing.count(source, scope, **values) if len(frame) == _MOST_SHOWN else len(frame)
    return frame, total


def offer_reports(build: Build, scope: Scope, about: str) -> None:
    """Buttons for both reports on a scope. `about` is the project's own words."""

    def page() -> str:
        from dashboards.reports.page import report_page  # Its renderer is slow to load.

        with build.opened() as source:
            return report_page(source, scope)

    def workbook() -> bytes:
        with build.opened() as source, io.BytesIO() as file:
            write_report_workbook(source, scope, file)
            return file.getvalue()

    with st.container(horizontal=True):
        _download(f"Report on {about} (HTML)", page, "metrolife-report.html")
        _download(f"Report on {about} (XLSX)", workbook, "metrolife-report.xlsx")


def offer_lot_report(build: Build, scope: Scope) -> None:
    """A button for the regulator's report on a batch under a scheme."""

    def page() -> str:
        from dashboards.reports.lot import lot_page  # Its renderer is slow to load.

        with build.opened() as source:
            return lot_page(source, scope)

    _download("This lot's report for the regulator (HTML)", page, "lot-report.html")


def offer_work_orders(build: Build, scope: Scope) -> None:
    """A button for the meters to visit in the next twelve months."""

    def csv() -> bytes:
        with build.opened() as source:
            until = a_year_on(source.build["as_of"])
            rows = work_orders(source.warehouse, source.settings, until).rows()
            return _csv((part.filter(model=scope.model) for part in rows) if scope.model else rows)

    _download("Work orders for these twelve months (CSV)", csv, "work-orders.csv")


def _csv(rows: Rows) -> bytes:
    with io.BytesIO() as file:
        file.write(codecs.BOM_UTF8)  # Without it, Excel garbles all but Latin letters.
        write_csv(rows, file)
        return file.getvalue()


def _download(label: str, make: Any, name: str) -> None:
    """The file is made only when the button is pressed."""
    st.download_button(label, make, name, key=name, on_click="ignore", icon=":material/download:")
