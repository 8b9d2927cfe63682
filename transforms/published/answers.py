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
_STATUSES = pl.Series(["ok", "no_crossing", "not_applicable"])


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

    def rows(self, method: str) -> pl.DataFrame:
        """The columns of `method_results` but for model and batch."""
        applies = ~any_of(self.lacks)
        details = _as_json(self.details, applies)
        if self.partial:
            known = np.isfinite(list(self.partial.values())).all(axis=0)
            details = details.fill_null(_as_json(self.partial, known & ~applies))
        lacks = {**self.lacks, self.at_once: self.interval_years == 0}
        lacking = any_of(lacks)
        ok = ~lacking & (self.interval_years <= HORIZON_YEARS)
        return pl.DataFrame(
            {
                "method": pl.repeat(method, len(ok), eager=True),
                "status": _STATUSES.gather(np.where(lacking, 2, ~ok)),
                "interval_years": np.where(ok, self.interval_years, np.nan),
                "reason": self._reasons(lacks, ~lacking & ~ok),
                "details": details,
            }
        )

    def _reasons(self, lacks: Mapping[str, Array], endless: Array) -> pl.Series:
        """Each distinct set of conditions is put into words once."""
        conditions = {**lacks, _NO_CROSSING: endless, **self.cautions}
        code = sum(holds.astype(np.int64) << bit for bit, holds in enumerate(conditions.values()))
        codes, which = numbered(np.asarray(code))
        reasons = []
        for each in codes.tolist():
            texts = [text for bit, text in enumerate(conditions) if each >> bit & 1]
            reasons.append(texts[0] if texts and texts[0] in lacks else " ".join(texts) or None)
        return pl.Series(reasons, dtype=pl.String).gather(which)


def _as_json(details: Mapping[str, Array | pl.Series], shown: Array) -> pl.Series:
    if not (details and shown.any()):
        return pl.repeat(None, len(shown), dtype=pl.String, eager=True)
    columns = {
        name: pl.Series(np.where(np.isinf(v), np.nan, v), nan_to_null=True)
        if isinstance(v, np.ndarray) and v.dtype == float
        else v
        for name, v in details.items()
    }
    encoded = pl.DataFrame(columns).filter(shown).to_struct().struct.json_encode()
    return encoded.extend_constant(None, 1).gather(np.where(shown, np.cumsum(shown) - 1, -1))


def any_of(conditions: Mapping[str, Array]) -> Array:
    """Where at least one holds."""
    return np.any(list(conditions.values()), axis=0)


def whole(values: Array) -> pl.Series:
    """Counts, to be shown without a fraction."""
    return pl.Series(values).cast(pl.Int64, strict=False)


def needs(section: str, what: str) -> str:
    """The reason of a method whose settings are missing."""
    return f"Needs {what}: set [models.NAME.{section}] in metrolife.toml."
