"""Each table's suite as a blocking asset check."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import dagster as dg
import polars as pl

from pipelines import checker
from pipelines.engine.draft import Draft
from pipelines.engine.witnesses import chosen_rows
from pipelines.resources import HomeResource
from transforms.tables import Table
from transforms.tables.builds import VALIDATIONS

SUITE = "expectations"


def table_checks(name: str, tables: Sequence[Table]) -> dg.AssetChecksDefinition:
    """One step that checks some tables. Nothing downstream runs unless all pass."""
    about = "The Great Expectations suite derived from the table's declaration."
    specs = [
        dg.AssetCheckSpec(SUITE, asset=t.name, blocking=True, description=about) for t in tables
    ]

    @dg.multi_asset_check(name=name, specs=specs)
    def check(
        context: dg.AssetCheckExecutionContext, home: HomeResource
    ) -> Iterator[dg.AssetCheckResult]:
        draft = home.draft(context.run.run_id)
        # One table's witnesses are chosen while another's are judged.
        with draft.timed(name), ThreadPoolExecutor(2) as threads:
            results = list(threads.map(partial(check_table, draft), tables))
        yield from results

    return check


def check_table(draft: Draft, table: Table) -> dg.AssetCheckResult:
    """Validate a table's new rows, and note the outcome in `validations`."""
    passed, wordings = checker.verdict(table, chosen_rows(table, draft.to_check(table)))
    checked = draft.new_rows(table)
    if passed:
        rows = [(table.name, wording, checked, 0, True, True, False, None) for wording in wordings]
        outcome = pl.DataFrame(rows, schema=VALIDATIONS.schema, orient="row")
        draft.write({VALIDATIONS.name: outcome}, table.name)
    return dg.AssetCheckResult(
        asset_key=table.name,
        check_name=SUITE,
        passed=passed,
        description=None if passed else _faults(draft, table),
        metadata={"rows_checked": checked, "expectations": len(wordings)},
    )


def _faults(draft: Draft, table: Table) -> str | None:
    unexpected = checker.count_unexpected(table, draft.parts(table))
    broken = [f"{rule} ({count:,} rows break it)" for rule, count in unexpected.items() if count]
    return f"{table.name} must hold that {'; '.join(broken)}." if broken else None
