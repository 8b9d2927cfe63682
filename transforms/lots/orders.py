"""Work orders: the meters to visit by some date, from the published `plan`.

A batch's first step gives orders. A later one depends on the results before it, unless it only
goes on verifying meters that no step before it has reached.

Evidence is no permit. Unless the model has a scheme or `may_extend`, each meter is also visited by
its own due date: a planned visit is brought forward, and any other meter is verified.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from transforms.exporting.rows import Rows, selected_rows
from transforms.lots.draws import next_draws
from transforms.reviews.lots import METER, RANK
from transforms.settings import Settings

#: A replacement is brought forward by at most this many days to save a verification. Any further,
#: and the meter is verified now and replaced under later orders.
_REPLACED_EARLY_DAYS = 365

_LOT = ["model", "batch"]
_TODAY = "(SELECT arg_max(as_of, build) FROM builds)"
_METERS = f"""
    WITH meters AS (
        SELECT model, batch, variant, serial, last_verified_on, due_on, seed, own_dates,
               {METER} AS meter
        FROM remaining_life JOIN order_batches USING (model, batch)
    ), placed AS (
        SELECT *, row_number() OVER (
            PARTITION BY model, batch ORDER BY due_on, last_verified_on, variant, serial
        ) AS place
        FROM meters WHERE seed IS NULL
        UNION ALL BY NAME
        SELECT meters.*, if(serial IS NULL OR barred, NULL, row_number() OVER (
            PARTITION BY model, batch
            ORDER BY serial IS NULL OR coalesce(barred, false), barred IS NULL, {RANK}
        )) AS place
        FROM meters LEFT JOIN order_marks USING (model, batch, meter) WHERE seed IS NOT NULL
    ), matched AS (
        SELECT placed.*, action, planned_on, coalesce(spare, false) AS spare,
               if(own_dates AND due_on <= $until, due_on, NULL) AS owed_on
        FROM placed LEFT JOIN order_slices slices
        ON placed.model = slices.model AND placed.batch = slices.batch
           AND place > first_after AND place <= last_place
    )
    SELECT *, owed_on IS NOT NULL AND (
        action IS NULL OR spare
        OR (action = 'replace'
            AND planned_on - greatest(owed_on, {_TODAY}) > {_REPLACED_EARLY_DAYS})
    ) AS unplanned
    FROM matched WHERE action IS NOT NULL OR owed_on IS NOT NULL
"""
_ORDERS = f"""
    SELECT model, batch, variant, serial,
           if(unplanned, 'verify', action) AS action,
           CASE WHEN unplanned THEN owed_on
                WHEN planned_on > {_TODAY} THEN least(planned_on, owed_on)
                ELSE planned_on END AS due_on,
           spare AND NOT unplanned AS spare,
           if(unplanned, NULL, seed) AS seed
    FROM ({_METERS}) visits
    ORDER BY model, batch, unplanned, if(unplanned, NULL, place), visits.due_on, variant, serial
"""
_TOTALS = f"""
    SELECT model, batch,
           count(*) FILTER (NOT unplanned AND NOT spare) AS planned,
           count(*) FILTER (NOT unplanned AND spare) AS spares,
           count(*) FILTER (unplanned) AS unplanned,
           min(owed_on) FILTER (unplanned) AS first_owed_on
    FROM ({_METERS}) GROUP BY model, batch ORDER BY model, batch
"""


@dataclass(frozen=True)
class WorkOrders:
    """The orders up to a date. `steps` is the whole plan, with `ordered` on those that give any."""

    warehouse: DuckDBPyConnection
    until: date
    steps: pl.DataFrame
    inputs: dict[str, pl.DataFrame]

    def rows(self) -> Rows:
        """A row for each meter to visit; a sample's in the order of its draw, spares last."""
        with self._registered():
            yield from selected_rows(self.warehouse, _ORDERS, {"until": self.until})

    def totals(self) -> pl.DataFrame:
        """For each batch, the `planned` visits, the `spares`, and the `unplanned` verifications."""
        with self._registered():
            return pl.concat(list(selected_rows(self.warehouse, _TOTALS, {"until": self.until})))

    @contextmanager
    def _registered(self) -> Iterator[None]:
        for name, frame in self.inputs.items():
            self.warehouse.register(name, frame.to_arrow(compat_level=pl.CompatLevel.oldest()))
        try:
            yield
        finally:
            for name in self.inputs:
                self.warehouse.unregister(name)


def work_orders(warehouse: DuckDBPyConnection, settings: Settings, until: date) -> WorkOrders:
    """The orders of a build that has a plan, and was made with these settings."""
    query = "SELECT plan.*, in_service FROM plan JOIN batch_life USING (model, batch) ORDER BY ALL"
    steps = pl.concat(list(selected_rows(warehouse, query)))
    first, reached = pl.col("step") == 1, pl.col("meters").cum_sum().over(_LOT)
    only_verified = (pl.col("action") != "verify").cum_sum().over(_LOT) == 0
    certain = first | (only_verified & (reached <= pl.col("in_service")))
    steps = steps.with_columns(
        pl.col("spares").fill_null(0),
        ordered=certain & (pl.col("due_on") <= until),
        reached=reached,
    )

    samples = steps.filter("ordered", action="sample").select(_LOT)
    draws = next_draws(warehouse, settings, samples.rows())
    seeds = samples.with_columns(seed=pl.Series([draw.seed for draw in draws], dtype=pl.Int64))
    marks = [
        (*lot, meter, barred)
        for lot, draw in zip(samples.rows(), draws, strict=True)
        for meter, barred in (
            dict.fromkeys(draw.kept, False) | dict.fromkeys(draw.barred, True)
        ).items()
    ]
    permitted = [name for name in steps["model"].unique() if may_extend(settings, name)]
    own_dates = pl.col("needs_approval") | ~pl.col("model").is_in(permitted)
    batches = steps.filter(first).with_columns(own_dates=own_dates)
    inputs = {
        "order_batches": batches.filter(pl.col("ordered") | pl.col("own_dates"))
        .select(*_LOT, "own_dates")
        .join(seeds, on=_LOT, how="left"),
        "order_slices": _slices(steps.filter("ordered")),
        "order_marks": pl.DataFrame(
            marks,
            {**dict.fromkeys((*_LOT, "meter"), pl.String), "barred": pl.Boolean},
            orient="row",
        ),
    }
    return WorkOrders(warehouse, until, steps, inputs)


def may_extend(settings: Settings, model: str) -> bool:
    """Whether a model's meters may stay in service past their own due dates."""
    return bool(settings.model(model).scheme) or settings.model(model).may_extend


def _slices(steps: pl.DataFrame) -> pl.DataFrame:
    """The places that each step takes in its batch's order of meters; a sample's spares follow."""
    step = pl.col(*_LOT, "action"), pl.col("due_on").alias("planned_on")
    reached = pl.col("reached")
    last = pl.when(action="replace").then("in_service").otherwise(reached)
    return pl.concat(
        [
            steps.select(
                *step, first_after=reached - pl.col("meters"), last_place=last, spare=False
            ),
            steps.filter(action="sample").select(
                *step, first_after=reached, last_place=reached + pl.col("spares"), spare=True
            ),
        ]
    )
