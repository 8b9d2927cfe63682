"""A lot's report for the regulator, as a page or a workbook."""

from collections.abc import Iterator
from typing import BinaryIO

import polars as pl

from dashboards import words
from dashboards.blocks import Cell, Facts, Figures, Heading, Table, Text
from dashboards.reports.html import html_page
from dashboards.sections.lot import lot_report, title
from dashboards.source import Scope, Source
from methods.errors import InputError
from methods.inputs import suggestion
from transforms.exporting.workbook import Sheet, write_workbook
from transforms.identity import fold

#: Results that a page lists for one sample. Only a campaign over a whole lot has more.
_MOST_LISTED = 2000


def lot_named(source: Source, model: str | None, batch: str) -> Scope:
    """The batch under a scheme that a user names, in any spelling."""
    if "lot_tests" in source.lacking:
        raise InputError(f"There is no lot to report on. {words.NO_PLAN}")
    query = "SELECT model, batch FROM batches WHERE {batches} ORDER BY ALL"
    batches = source.frame(query, Scope(model)).rows()
    lots = [lot for lot in batches if source.settings.model(lot[0]).scheme]
    if not lots:
        raise InputError(
            f"{f'{model} has no' if model else 'No model has a'} scheme, so there is no lot to "
            'report on. Set `scheme` under [models."NAME"] in metrolife.toml, and run again.'
        )
    found = [lot for lot in lots if fold(lot[1]) == fold(batch)]
    if not found:
        hint = suggestion(batch, sorted({name for _, name in lots})[:200])
        raise InputError(f'No batch "{batch}" is under a scheme. {hint}')
    if len(found) > 1:
        models = ", ".join(name for name, _ in found)
        raise InputError(f'Several models have a batch "{batch}": {models}. Add --model.')
    return Scope(*found[0])


def lot_page(source: Source, scope: Scope, seed: int | None = None) -> str:
    """The whole HTML file."""
    return html_page(title(scope), lot_report(source, scope, seed, _MOST_LISTED))


def write_lot_workbook(
    source: Source, scope: Scope, file: BinaryIO, seed: int | None = None
) -> None:
    """The page's statements on one sheet, and each of its tables on another."""
    statements: list[tuple[str, str, str]] = []
    sheets, heading = [], ""
    for block in lot_report(source, scope, seed):
        if isinstance(block, Heading):
            heading = block.text
        elif isinstance(block, Table):
            cells = [[_plain(cell) for cell in row] for row in block.rows]
            frame = pl.DataFrame(cells, dict.fromkeys(block.header, pl.String), orient="row")
            sheets.append(Sheet(heading, iter([frame])))
        else:
            statements += _statements(heading, block)
    about = pl.DataFrame(statements, ["Section", "Subject", "Statement"], orient="row")
    write_workbook([Sheet("About", iter([about]), wrapped=True), *sheets], file)


def _plain(cell: str | Cell) -> str:
    return cell if isinstance(cell, str) else ": ".join(filter(None, (cell.text, cell.note)))


def _statements(heading: str, block: object) -> Iterator[tuple[str, str, str]]:
    if isinstance(block, Text):
        yield heading, "", block.text
    elif isinstance(block, Facts):
        yield from ((heading, name, text) for name, text in block.items.items())
    elif isinstance(block, Figures):
        yield from (
            (heading, each.label, f"{each.value} {each.note}".strip()) for each in block.items
        )
