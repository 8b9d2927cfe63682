"""The report as a workbook."""

from collections.abc import Iterator
from typing import BinaryIO

import polars as pl

from dashboards.lists import advice, evidence
from dashboards.lists.listing import Listing
from dashboards.planning.agenda import coming_year, why_no_plan
from dashboards.planning.comparison import against_assigned
from dashboards.planning.costs import cost_unit
from dashboards.sections import basis
from dashboards.sections.groups import simulated_notice
from dashboards.source import FLEET, Scope, Source
from transforms.exporting.workbook import Sheet, write_workbook

_MOST_ROWS = 100_000


def write_report_workbook(source: Source, scope: Scope, file: BinaryIO) -> None:
    """A sheet that says what to do and what the report rests on, then one for each list."""
    write_workbook(_sheets(source, scope), file)


def _sheets(source: Source, scope: Scope) -> Iterator[Sheet]:
    optional = [advice.COMING_YEAR, advice.PLAN, advice.LOTS]
    whole = [*_with_rows(source, scope, *optional), advice.WORKLOAD]
    whole += [advice.BATCHES, advice.MODELS, advice.SCHEDULE, evidence.BACKTEST]
    whole += [] if scope.model else [evidence.comparison(source, scope)]
    whole += _with_rows(source, scope, evidence.ACCOUNTS, evidence.factors(source, scope))
    whole += [evidence.AGES, evidence.files(scope)]
    # These grow with the records, and a report must stay small enough to send.
    cut = {"method_results": advice.METHODS, "remaining_life": advice.meters(by_forecast=True)}
    cut |= {} if scope.makers else {"quarantine": evidence.QUARANTINE}

    about = {"Report": basis.title(scope)}
    for notice in simulated_notice(source, scope):
        about["Simulated"] = notice.text
    about |= _plan_told(source, scope) | basis.terms(source, scope)
    about |= {} if scope == FLEET else {"Files": basis.rows_counted(source, scope)}
    for name, listing in cut.items():
        if (total := listing.count(source, scope, until=None)) > _MOST_ROWS:
            about[listing.name] = (
                f"That sheet holds the first {_MOST_ROWS:,} of {total:,} rows. "
                f"`metrolife export {name}` gives them all."
            )
    about |= basis.METHOD | {f"Assumed: {k.lower()}": v for k, v in basis.ASSUMPTIONS.items()}
    frame = pl.DataFrame({"Subject": list(about), "Statement": list(about.values())})
    yield Sheet("About", iter([frame]), wrapped=True)
    for listing in [*whole, *cut.values()]:
        most = None if listing in whole else _MOST_ROWS
        yield Sheet(listing.name, listing.rows(source, scope, most, until=None), listing.formats)


def _plan_told(source: Source, scope: Scope) -> dict[str, str]:
    if reason := why_no_plan(source, scope):
        return {"The next twelve months": reason}
    agenda, comparison = coming_year(source, scope), against_assigned(source, scope)
    told = {
        "The next twelve months": agenda.told,
        "Approval": agenda.approval_told,
        "Against today's practice": comparison.told if comparison else "",
        "Costs": cost_unit(source, scope),
    }
    return {subject: statement for subject, statement in told.items() if statement}


def _with_rows(source: Source, scope: Scope, *listings: Listing) -> list[Listing]:
    return [listing for listing in listings if listing.count(source, scope)]
