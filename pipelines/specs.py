"""How the assets and their checks are described to Dagster, and how their outcomes are reported."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import dagster as dg
import polars as pl

from pipelines.engine import lineage
from pipelines.engine.draft import Draft
from pipelines.engine.failures import BlockedError, describe_broken
from transforms.home.snapshots import last_attempt_failed
from transforms.tables import TABLES, Table

SUITE, USER_CHECKS = "expectations", "user_checks"
_ABOUT = {
    SUITE: "The Great Expectations suite derived from the table's declaration.",
    USER_CHECKS: "The [[checks]] in metrolife.toml, held against every row before it is published.",
}


class Intake(dg.Config):
    """`as_of` is an ISO date, today if empty. With `inbox`, its files are taken in first."""

    as_of: str = ""
    inbox: bool = True
    quiet_seconds: float = 5.0


@dataclass(frozen=True)
class Names:
    """The keys of the assets and checks. They stand under `prefix`, if there is one."""

    prefix: str = ""

    def key(self, asset: str) -> dg.AssetKey:
        """An asset's key."""
        return dg.AssetKey([self.prefix, asset] if self.prefix else asset)

    def spec(self, asset: str) -> dg.AssetSpec:
        """An asset, with those that it is made from."""
        return dg.AssetSpec(
            self.key(asset),
            deps=map(self.key, lineage.ASSETS[asset]),
            description=lineage.description(asset),
            metadata=_columns(TABLES[asset]) if asset in TABLES else {},
            group_name="_".join(filter(None, [self.prefix, lineage.group_of(asset)])),
        )

    def check_spec(self, asset: str) -> dg.AssetCheckSpec:
        """A table's suite; for `warehouse`, the user's own checks."""
        name = USER_CHECKS if asset == "warehouse" else SUITE
        return dg.AssetCheckSpec(
            name, asset=self.key(asset), blocking=True, description=_ABOUT[name]
        )

    @property
    def databases_spec(self) -> dg.AssetCheckSpec:
        """It only warns: a database that cannot be read keeps its last snapshot."""
        about = "Each of the [[databases]] in metrolife.toml could be read."
        return dg.AssetCheckSpec("databases", asset=self.key("source_files"), description=about)

    def databases_result(self, draft: Draft) -> dg.AssetCheckResult:
        """The outcome of `databases_spec`."""
        failures = (last_attempt_failed(draft.home, each.name) for each in draft.settings.databases)
        said = "\n".join(filter(None, failures))
        return dg.AssetCheckResult(
            asset_key=self.key("source_files"),
            check_name=self.databases_spec.name,
            passed=not said,
            severity=dg.AssetCheckSeverity.WARN,
            description=said or None,
        )

    def check_results(
        self, assets: Iterable[str], validations: pl.DataFrame, rows: pl.DataFrame | None = None
    ) -> Iterator[dg.AssetCheckResult]:
        """The outcomes of some assets' checks, from `validations` and `check_failures`."""
        for asset in assets:
            found = _found_for(asset, validations)
            broken = found.filter(passed=False)
            warns = broken.height and not broken["blocking"].any()
            yield dg.AssetCheckResult(
                asset_key=self.key(asset),
                check_name=self.check_spec(asset).name,
                passed=broken.is_empty(),
                severity=dg.AssetCheckSeverity.WARN if warns else dg.AssetCheckSeverity.ERROR,
                description=None if rows is None else describe_broken(broken, rows) or None,
                metadata={"rows_checked": max([0, *found["checked"]]), "expectations": len(found)},
            )

    def blocked_results(
        self, assets: Iterable[str], blocked: BlockedError
    ) -> Iterator[dg.AssetCheckResult]:
        """The outcomes of those checks that the blocked step made."""
        made = (asset for asset in assets if _found_for(asset, blocked.validations).height)
        return self.check_results(made, blocked.validations, blocked.rows)


def _found_for(asset: str, validations: pl.DataFrame) -> pl.DataFrame:
    if asset == "warehouse":
        return validations.filter(from_settings=True)
    return validations.filter(from_settings=False, table_name=asset)


def size(rows: dict[str, int], asset: str) -> dict[str, int]:
    """An asset's number of rows, if it is a table, as metadata."""
    return {"dagster/row_count": rows[asset]} if asset in rows else {}


def _columns(table: Table) -> dict[str, dg.TableSchema]:
    declared = [
        dg.TableColumn(
            column.name,
            column.type,
            f"{column.meaning} ({column.unit})" if column.unit else column.meaning,
            dg.TableColumnConstraints(nullable=not column.required),
        )
        for column in table.columns
    ]
    return {"dagster/column_schema": dg.TableSchema(declared)}
