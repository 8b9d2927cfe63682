"""One method's answers for all the groups, as rows of `method_results`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from methods.arrays import Array
from methods.drift import MISSED_WHEN_NEW
from transforms.groups import numbered

HORIZON_YEARS = 100
_NO_CROSSING = "The method sets no end to the interval within 100 years."


@dataclass(frozen=True)
class Answers:
    """A NaN interval is one that never ends, unless something in `lacks` holds.

    The first of `lacks` that holds is the reason; otherwise all the `cautions` that do. `details`
    are shown where nothing lacks, and `partial` elsewhere, if its figures are known. An interval of
    0 is none, for the reason `at_once`.
    """

    interval_years: Array
    lacks: Mapping[str, Array]
    cautions: Mapping[str, Array] = field(default_factory=dict)
    details: Mapping[str, Array | pl.Series] = field(default_factory=dict)
    partial: Mapping[str, Array] = field(default_factory=dict)
    at_once: str = MISSED_WHEN_NEW

    def shown_details(self) -> tuple[pl.Series, Array]:
        """The JSON of the groups that have any, and each group's place in it; −1 if it has none."""
        applies = ~any_of(self.lacks)
        encoded, place = _as_json(self.details, applies), np.cumsum(applies) * applies - 1
        if self.partial:
            known = np.isfinite(list(self.partial.values())).all(axis=0) & ~applies
            place = np.where(known, len(encoded) + np.cumsum(known) - 1, place)
            encoded = pl.concat([encoded, _as_json(self.partial, known)])
        return encoded, place

    def outcomes(self) -> tuple[list[tuple[str, str | None]], Array]:
        """The distinct pairs of status and reason, and each group's place among them."""
        lacks = {**self.lacks, self.at_once: self.interval_years == 0}
        endless = ~(self.interval_years <= HORIZON_YEARS)
        conditions = {**lacks, _NO_CROSSING: endless, **self.cautions}
        code = np.zeros(len(endless), dtype=np.int64)
        for bit, holds in enumerate(conditions.values()):
            code |= holds.astype(np.int64) << bit
        codes, which = numbered(code)
        outcomes: list[tuple[str, str | None]] = []
        for each in codes.tolist():
            texts = [text for bit, text in enumerate(conditions) if each >> bit & 1]
            if texts and texts[0] in lacks:
                outcomes.append(("not_applicable", texts[0]))
            else:
                status = "no_crossing" if _NO_CROSSING in texts else "ok"
                outcomes.append((status, " ".join(texts) or None))
        return outcomes, which


def result_rows(answers: Mapping[str, Answers], order: Array) -> pl.DataFrame:
    """The columns of `method_results` but for model and batch.

    The groups come in `order`, and each has a row for every method. Texts are made once and then
    gathered, since a fleet may have a million rows that say the same few things.
    """
    outcomes: list[tuple[str, str, str | None]] = []
    details, outcome_places, detail_places = [pl.Series([None], dtype=pl.String)], [], []
    for method, each in answers.items():
        own, place = each.outcomes()
        outcome_places.append(len(outcomes) + place)
        outcomes += [(method, *pair) for pair in own]
        encoded, place = each.shown_details()
        detail_places.append(np.where(place < 0, 0, sum(map(len, details)) + place))
        details.append(encoded)

    def in_order(by_method: list[Array]) -> Array:
        return np.column_stack(by_method)[order].ravel()

    texts = dict.fromkeys(("method", "status", "reason"), pl.String)
    distinct, place = pl.DataFrame(outcomes, texts, orient="row"), in_order(outcome_places)
    ok = (distinct["status"] == "ok").to_numpy()[place]
    years = in_order([each.interval_years for each in answers.values()])
    return distinct[place].with_columns(
        interval_years=np.where(ok, years, np.nan),
        details=pl.concat(details, rechunk=True).gather(in_order(detail_places)),
    )


def _as_json(details: Mapping[str, Array | pl.Series], shown: Array) -> pl.Series:
    if not (details and shown.any()):
        return pl.Series([None] * shown.sum(), dtype=pl.String)
    columns = {
        name: pl.Series(np.where(np.isinf(v), np.nan, v), nan_to_null=True)
        if isinstance(v, np.ndarray) and v.dtype == float
        else v
        for name, v in details.items()
    }
    return pl.DataFrame(columns).filter(shown).to_struct().struct.json_encode()


def any_of(conditions: Mapping[str, Array]) -> Array:
    """Where at least one holds."""
    return np.any(list(conditions.values()), axis=0)


def whole(values: Array) -> pl.Series:
    """Counts, to be shown without a fraction."""
    return pl.Series(values).cast(pl.Int64, strict=False)


def needs(section: str, what: str) -> str:
    """The reason of a method whose settings are missing."""
    return f"Needs {what}: set [models.NAME.{section}] in metrolife.toml."
