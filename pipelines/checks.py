"""Each table's suite as a blocking asset check."""

from collections.abc import Iterator, Sequence
from functools import cache
from importlib import import_module
from threading import Thread

import dagster as dg

from pipelines.resources import HomeResource
from transforms.build.draft import Draft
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
        with draft.timed(name):
            results = [check_table(draft, table) for table in tables]
        yield from results

    return check


@cache
def import_checks_meanwhile() -> None:
    """Polars leaves the interpreter idle, and Great Expectations can load in that time."""
    # What both threads would import is imported first: two that meet in a package can fail.
    for shared in ("charset_normalizer", "pandas", "pyarrow.parquet"):
        import_module(shared)
    Thread(target=import_module, args=("pipelines.expectations",)).start()


def check_table(draft: Draft, table: Table) -> dg.AssetCheckResult:
    """Validate a table's new rows, and note the outcome in `validations`."""
    # Imported late: it takes seconds, and most steps' processes never need it.
    from pipelines import expectations

    passed, checked = expectations.passes(table, draft.to_check(table)), draft.new_rows(table)
    unexpected = {} if passed else expectations.count_unexpected(table, draft.parts(table))
    broken = [f"{rule} ({count:,} rows break it)" for rule, count in unexpected.items() if count]
    if passed:
        draft.write({VALIDATIONS.name: expectations.outcome_rows(table, checked)}, table.name)
    return dg.AssetCheckResult(
        asset_key=table.name,
        check_name=SUITE,
        passed=passed,
        description=f"{table.name} must hold that {'; '.join(broken)}." if broken else None,
        metadata={"rows_checked": checked, "expectations": len(expectations.expectations(table))},
    )
