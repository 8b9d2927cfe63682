"""What the forecast is given: verdicts and measured errors, summed up by group and span of age.

Ages are years of wear. Errors are in units of the nearer limit.
"""

from dataclasses import dataclass

import numpy as np

from methods.forecast.arrays import Columns, Flags, Floats, Ints, quantile, total

#: Spans and ages are held within these, so that a slip of the pen cannot break the arithmetic.
SHORTEST_YEARS, LONGEST_YEARS = 1e-3, 300.0
#: Ages within about this share of each other fall in one cell.
CELL_WIDTH = 0.05


@dataclass(frozen=True)
class Cells(Columns):
    """Of `tested` that were sound at the age `start`, `failed` were out of limits at `end`.

    They are sorted by group.
    """

    group: Ints
    start: Floats
    end: Floats
    tested: Floats
    failed: Floats

    def gathered(self) -> tuple["Cells", Ints]:
        """These rows in any order as sorted cells, like with like; and the cell of each row."""
        spans = (self.end, self.end - self.start)
        end, length = ((np.log(years) / CELL_WIDTH + 512.5).astype(np.int64) for years in spans)
        keys, cell = np.unique((self.group << 20) + (end << 10) + length, return_inverse=True)
        tested, failed = total(cell, self.tested, 0), total(cell, self.failed, 0)
        ages = (total(cell, self.tested * age, 0) / tested for age in (self.start, self.end))
        return Cells(keys >> 20, next(ages), next(ages), tested, failed), cell

    def age(self, groups: int, level: float) -> Floats:
        """The age that this share of each group's tests do not exceed; NaN if it has none."""
        return quantile(self.group, self.end, self.tested, groups, level)


@dataclass(frozen=True)
class Uses(Columns):
    """Measured verifications, counted by how much of the way to a limit the error went in a span.

    `used` is that share at the worst test point; over 1 is beyond the limit. A `paired` one starts
    from the error measured when its span began, and any other from the usual error when new.
    `final` means that no later reading follows up the same wear. `speed` is the greatest change
    at any test point, per year, and is given only for those beyond the limit.
    """

    cell: Ints
    used: Floats
    paired: Flags
    final: Flags
    failed: Flags
    speed: Floats
    count: Floats


@dataclass(frozen=True)
class Changes(Columns):
    """Sums over the changes of error d at one test point, in classes of `speed` (as in `Uses`).

    `total` and `square` sum d and d². Over the `fresh` ones, which began with no wear, `origin`,
    `origin_change` and `fresh_total` sum the error e at the start, e·d and d. Over the `linked`
    ones, whose change c in the span before is known, the last six sum d, d², c, c², c·d and that
    span's length; `anchored` of those had a paired c.
    """

    cell: Ints
    point: Ints
    paired: Flags
    speed: Floats
    count: Floats
    total: Floats
    square: Floats
    fresh: Floats
    origin: Floats
    origin_change: Floats
    fresh_total: Floats
    linked: Floats
    anchored: Floats
    linked_total: Floats
    linked_square: Floats
    before_total: Floats
    before_square: Floats
    product: Floats
    before_years: Floats
