"""Pass/fail counts, gathered by the span that they cover."""

from dataclasses import dataclass, replace

import numpy as np

from methods.forecast.arrays import Columns, Flags, Floats, Ints, quantile, renumber, total

BIN = 0.1  # in the logarithms of a span's end and of its length
SHORTEST_YEARS = 1e-4
LONGEST_YEARS = 1e3


@dataclass(frozen=True)
class Cells(Columns):
    """`tested` instruments that were sound at `start`, of which `failed` had failed by `end`.

    Sorted by unit; units are numbered from 0, and each has a cell. Times are years.
    """

    unit: Ints
    start: Floats
    end: Floats
    tested: Floats
    failed: Floats

    @property
    def units(self) -> int:
        """How many units there are."""
        return int(self.unit[-1]) + 1 if len(self.unit) else 0

    def gathered(self) -> "Cells":
        """Rows in any order as cells: those with like spans become one, at their mean times."""
        keys, cell = np.unique(_key(self.unit, self.start, self.end), return_inverse=True)
        tested, failed = (total(cell, count, len(keys)) for count in (self.tested, self.failed))
        start, end = (total(cell, t * self.tested, len(keys)) for t in (self.start, self.end))
        return Cells(keys >> 20, start / tested, end / tested, tested, failed)

    def of(self, chosen: Flags) -> "Cells":
        """The cells of the chosen units, numbered afresh."""
        rows, unit = renumber(self.unit, chosen)
        return replace(self.take(rows), unit=unit)

    def age(self, level: float) -> Floats:
        """The age by which that share of each unit's verifications was made."""
        return quantile(self.unit, self.end, self.tested, self.units, level)

    def sum(self, values: Floats) -> Floats:
        """The total of each unit."""
        return total(self.unit, values, self.units)

    def count(self, unit: Ints, start: Floats, end: Floats) -> Floats:
        """How many of some spans fall in each cell."""
        cell = np.searchsorted(_key(self.unit, self.start, self.end), _key(unit, start, end))
        first, last = (np.searchsorted(self.unit, unit, side) for side in ("left", "right"))
        return np.bincount(np.clip(cell, first, last - 1), minlength=len(self.unit)).astype(float)


def _key(unit: Ints, start: Floats, end: Floats) -> Ints:
    def binned(years: Floats) -> Ints:
        years = np.clip(years, SHORTEST_YEARS, LONGEST_YEARS)
        return np.rint(np.log(years) / BIN).astype(np.int64) + 512

    return (unit.astype(np.int64) << 20) + (binned(end) << 10) + binned(end - start)
