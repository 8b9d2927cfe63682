"""How a lot's next sample is drawn, and how an earlier one was, from the published warehouse.

A sample's seed is the number of tests that its lot had on record before it. So it stays the same
from run to run, changes when the results come in, and is not the utility's to choose.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from transforms.lots.terms import LotTerms
from transforms.reviews.lots import METER, first_drawn
from transforms.settings import Settings

#: A row of `lot_decisions`.
Sample = dict[str, Any]

_OF_LOT = "WHERE model = $model AND batch = $batch"
# An inventory often omits the variant that the results then bring, so the draw did not know it.
_AS_IT_STOOD = f"""
    WITH members AS (
        (SELECT model, variant, serial FROM remaining_life {_OF_LOT}
         EXCEPT SELECT model, variant, serial FROM lot_changes {_OF_LOT})
        UNION ALL
        SELECT model, variant, serial FROM lot_changes {_OF_LOT}
        AND $day BETWEEN coalesce(joined_on, $day) AND coalesce(left_on, $day)
    ), learnt AS (
        SELECT variant, serial, true AS later FROM records WHERE model = $model
        GROUP BY ALL HAVING bool_and(coalesce(verified_on >= $day, false))
    )
    SELECT model, if(later, NULL, variant) AS variant, serial, variant AS variant_now
    FROM members LEFT JOIN learnt USING (variant, serial)
"""


@dataclass(frozen=True)
class Draw:
    """A seed, the meters that the sample may not take, and those that it takes first."""

    seed: int
    barred: tuple[str, ...] = ()
    kept: tuple[str, ...] = ()


@dataclass(frozen=True)
class LotRecord:
    """A batch under a scheme, with its samples in order."""

    warehouse: DuckDBPyConnection
    model: str
    batch: str
    terms: LotTerms
    samples: Sequence[Sample]

    @classmethod
    def read(
        cls, warehouse: DuckDBPyConnection, settings: Settings, model: str, batch: str
    ) -> "LotRecord":
        """From a build that was made with these settings. Only the terms' rules are filled in."""
        query = f"FROM lot_decisions {_OF_LOT} ORDER BY number"
        samples = warehouse.sql(query, params={"model": model, "batch": batch}).pl().to_dicts()
        return cls(warehouse, model, batch, LotTerms.when_new(settings, model), samples)

    def next_draw(self) -> Draw:
        """The draw of the next sample, or of what is left of one that can still be finished."""
        if self.samples and (last := self.samples[-1])["outstanding"]:
            begun = self.draw_of(last)
            return Draw(begun.seed, (*begun.barred, *self._tested([last])), begun.kept)
        return self._after(self.samples, sum(sample["tested"] for sample in self.samples))

    def next_size(self, in_service: int) -> tuple[int, int]:
        """The tests that the scheme asks for next, and their spares."""
        last = self.samples[-1] if self.samples else None
        if last and (last["outstanding"] or last["decision"] == "second_sample"):
            return last["outstanding"] or last["sample"], last["spares"]
        plan = self.terms.plans(in_service)[0]
        return plan.sample, plan.spares

    def draw_of(self, sample: Sample) -> Draw:
        """The draw that the work orders gave for one of the samples."""
        return self._after(self.samples[: sample["number"] - 1], sample["seed"])

    def seeds_of(self, sample: Sample) -> list[int]:
        """Its seed, then those of work orders that were written before some stray tests came in."""
        earlier = self.samples[: sample["number"] - 1][::-1]
        strays = takewhile(lambda each: each["decision"] == "incomplete", earlier)
        return [each["seed"] for each in (sample, *strays)]

    def drawn(self, sample: Sample, seed: int | None = None) -> pl.DataFrame:
        """A sample's meters and then its spares, drawn again from the lot as it stood.

        `variant` is the one that the draw knew, and `variant_now` the one in the other tables.
        """
        draw = self.draw_of(sample)
        values = {"model": self.model, "batch": self.batch, "day": sample["started_on"]}
        size = sample["sample"] + sample["spares"]
        seed = draw.seed if seed is None else seed
        return first_drawn(self.warehouse, _AS_IT_STOOD, values, size, seed, draw.barred, draw.kept)

    def _after(self, earlier: Sequence[Sample], seed: int) -> Draw:
        # A few stray tests were no sample, and nor was a campaign that verified the whole lot.
        judged = [each for each in earlier if each["decision"] != "incomplete" and each["sample"]]
        samples = [each for each in judged if each["tested"] <= 2 * each["sample"]]
        barred = self._tested(samples) if self.terms.rules.reuse == "never" else []
        if earlier and earlier[-1]["decision"] == "second_sample":
            first = self.drawn(earlier[-1])
            drawn = (
                f"{variant or ''}|{serial}" for variant, serial in first["variant", "serial"].rows()
            )
            barred += [*self._tested(earlier[-1:]), *drawn]
        kept = self._tested(samples) if self.terms.options.keep_sample else []
        return Draw(seed, tuple(barred), tuple(kept))

    def _tested(self, samples: Sequence[Sample]) -> list[str]:
        if not samples:
            return []
        query = f"SELECT {METER} FROM lot_tests {_OF_LOT} AND number IN $numbers"
        numbers = [sample["number"] for sample in samples]
        values = {"model": self.model, "batch": self.batch, "numbers": numbers}
        return [meter for (meter,) in self.warehouse.execute(query, values).fetchall()]


def next_draws(
    warehouse: DuckDBPyConnection, settings: Settings, lots: Sequence[tuple[str, str | None]]
) -> list[Draw]:
    """The next draw of each model and batch; a batch of None stands for the whole model."""
    query = "SELECT model, batch, sum(tested) FROM batches GROUP BY ROLLUP (model, batch)"
    tested = {(model, batch): n for model, batch, n in warehouse.execute(query).fetchall()}
    return [
        LotRecord.read(warehouse, settings, model, batch).next_draw()
        if batch is not None and settings.model(model).scheme
        else Draw(tested[model, batch])
        for model, batch in lots
    ]
