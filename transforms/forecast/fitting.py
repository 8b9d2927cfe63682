"""Which batches and models are fitted, on which spans, and on what clock."""

from dataclasses import dataclass, fields, replace

import numpy as np
import polars as pl

from methods.forecast.arrays import Flags, Floats, Ints, quantile, ratio
from methods.forecast.cells import Cells, Changes, Uses
from methods.forecast.curves import Curves
from methods.forecast.decision import ENOUGH_TESTED, ENOUGH_TO_CONDEMN, FROM_NEW, kept_adjusted
from methods.forecast.fit import Fit, Terms, fit
from transforms.forecast.evidence import Evidence
from transforms.forecast.readings import SPEED_WIDTH, USED_WIDTH
from transforms.groups import Groups, floats, greatest, integers
from transforms.settings import Settings


@dataclass(frozen=True)
class Tally:
    """For every group, the tests over a known span. `proven` leaves out passes that prove nothing.

    An `ageing` model is fitted against wear, and an unknown wear is taken to be its `usual_wear`.
    In any other, such as one that adjustments keep `renewed`, every span starts at zero.
    Only groups `from_new` show the first interval.
    """

    tested: Floats
    failed: Floats
    proven: Floats
    assumed: Floats
    longest_span: Floats
    from_new: Flags
    renewed: Flags
    ageing: Flags
    usual_wear: Floats

    @classmethod
    def of(cls, spans: pl.DataFrame, groups: Groups) -> "Tally":
        """Sum up `Evidence.spans`."""
        batch, model = integers(spans["batch_id"]), model_of(groups)
        names = ("tested", "failed", "unproven", "assumed", "from_new", "adjusted", "wear", "span")
        tested, failed, unproven, assumed, new, adjusted, wear, span = (
            groups.total(batch, floats(spans[name])) for name in names
        )
        known = groups.total(batch, floats(spans["tested"]) * (floats(spans["wear"]) > 0))
        both = np.append(batch, model[batch])
        longest = greatest(both, np.tile(spans["max_span"], 2), len(groups))
        kept = kept_adjusted(ratio(adjusted, tested - failed), ratio(wear, span))
        renewed = groups.always_adjusted | kept
        return cls(
            *(tested, failed, tested - unproven, assumed, np.where(tested > 0, longest, np.nan)),
            (new >= FROM_NEW * tested) & (tested > 0) & ~groups.always_adjusted,
            renewed[model],
            ((2 * known >= tested) & ~renewed)[model],
            ratio(wear, known)[model],
        )

    def ages(self, spans: pl.DataFrame) -> tuple[Floats, Floats]:
        """The start and the end of some cells' spans, on their models' clocks."""
        batch, tested = integers(spans["batch_id"]), floats(spans["tested"])
        wear, span = floats(spans["wear"]) / tested, floats(spans["span"]) / tested
        wear = np.where(wear > 0, wear, self.usual_wear[batch]) * self.ageing[batch]
        start = np.where(wear - span > 1e-3 * span, wear - span, 0)
        return start, start + span


def model_of(groups: Groups) -> Ints:
    """For every group, the group of its whole model."""
    return groups.batch_count + groups.model_id


@dataclass(frozen=True)
class Fitted:
    """The fits of some models. `row` gives each group's place among them, or -1 if it has none.

    A batch that holds all its model's tests shares the model's row. `wary` are the curves once the
    meters that are `missing` from each group may have failed; they differ only for the `doubted`
    rows. `points` names the test points by number.
    """

    groups: Groups
    tally: Tally
    row: Ints
    terms: Terms
    cells: Cells
    fit: Fit
    wary: Curves
    missing: Floats
    doubted: Flags
    points: pl.Series

    @classmethod
    def of(cls, evidence: Evidence, settings: Settings, only: Ints | None = None) -> "Fitted":
        """Fit every model with a test, and every batch with enough tests or failures to tell.

        With `only`, just those are fitted that the curves of these batches rest on.
        """
        groups = Groups.of(evidence.batches, settings)
        tally, model = Tally.of(evidence.spans, groups), model_of(groups)
        is_model = model == np.arange(len(groups))
        large = tally.proven >= ENOUGH_TESTED
        wanted = (large | (tally.failed >= ENOUGH_TO_CONDEMN) | is_model) & (tally.tested > 0)
        if only is not None:
            by_batch, by_model = (
                np.isin(model, model[only[e]]) for e in (large[only], ~large[only])
            )
            wanted &= np.where(is_model, by_model, by_batch & large)
        whole = wanted & ~is_model & (tally.tested == tally.tested[model])
        wanted[model[whole]] = True
        owner = np.flatnonzero(wanted & ~whole)
        row = np.full(len(groups), -1)
        row[owner] = np.arange(len(owner))
        layers = [row[: groups.batch_count].copy(), row[groups.whole_model]]
        row[whole] = row[model[whole]]

        # Passes that prove nothing count only in a group that has too few others to go by.
        strict = np.append(large[owner], False)
        points = evidence.changes["test_point"].unique().sort()
        cells, uses, changes = _inputs(evidence, evidence.spans, tally, layers, strict, points)
        ends, tested = tally.ages(evidence.spans)[1], floats(evidence.spans["tested"])
        unit = quantile(model[evidence.spans["batch_id"]], ends, tested, len(groups), 0.9)[model]
        interval = np.where(np.isnan(groups.assigned), tally.longest_span, groups.assigned)
        family = np.where(is_model | ~large, -1, model)
        terms = Terms(unit[owner], interval[owner], groups.target[owner], family[owner])
        result = fit(cells, uses, changes, terms)

        lost = evidence.missing.with_columns(pl.col("cell") + 2**24)  # cells of their own
        missing = groups.total(integers(lost["batch_id"]), floats(lost["tested"]))
        wary, doubted = result.curves, missing[owner] > 0
        if doubted.any():
            spans = pl.concat([evidence.spans, lost])
            worst = fit(*_inputs(evidence, spans, tally, layers, strict, points), terms)
            wary = result.curves.mixed(worst.curves, doubted)
        return cls(groups, tally, row, terms, cells, result, wary, missing, doubted, points)


def _inputs(
    evidence: Evidence,
    spans: pl.DataFrame,
    tally: Tally,
    layers: list[Ints],
    strict: Flags,
    points: pl.Series,
) -> tuple[Cells, Uses, Changes]:
    """The evidence by fit. Each layer gives the fit in which a batch takes part, or -1."""
    batch, proven = integers(spans["batch_id"]), (spans["cell"] > 0).to_numpy()
    fits = np.array([np.where(proven | ~strict[each[batch]], each[batch], -1) for each in layers])
    layer, rows = np.nonzero(fits >= 0)
    start, end = (age[rows] for age in tally.ages(spans))
    tested, failed = (floats(spans[name])[rows] for name in ("tested", "failed"))
    cells, merged = Cells(fits[layer, rows], start, end, tested, failed).gathered()

    cell_of = np.full((len(layers), len(batch) + 1), -1)
    cell_of[layer, rows] = merged
    places = spans.select("batch_id", "cell").with_row_index("place")
    # Wear that is unknown, or does not count, cannot be followed from one span to the next.
    followed = np.append(tally.ageing[batch] & (floats(spans["wear"]) > 0), False)

    def placed(frame: pl.DataFrame, kind: type, **columns: pl.Expr) -> tuple:
        frame = frame.join(places, on=["batch_id", "cell"], how="left", maintain_order="left")
        place = integers(frame["place"].fill_null(len(batch)))
        cell = cell_of[:, place]
        some = np.nonzero(cell >= 0)[1]
        frame = frame.with_columns(speed=(pl.col("speed") * SPEED_WIDTH).exp(), **columns)
        values = [frame[field.name].to_numpy()[some] for field in fields(kind)[1:]]
        return kind(cell[cell >= 0], *values), followed[place][some]

    uses, goes_on = placed(evidence.uses, Uses, used=((pl.col("used") + 0.5) * USED_WIDTH).exp())
    number = pl.lit(points).search_sorted(pl.col("test_point")).cast(pl.Int64)
    changes, _ = placed(evidence.changes, Changes, point=number)
    return cells, replace(uses, final=uses.final | ~goes_on), changes
