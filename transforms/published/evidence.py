"""What the records say of each group, summed up once for all the methods.

A large model comes in parts (see `transforms.parts`). Each is reduced to `Sums`, and only their
total is kept, so no method sees a row.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from transforms.groups import Groups
from transforms.history.frames import History
from transforms.parts import each_part
from transforms.published.counts import Counts, span_sums
from transforms.published.error_sums import error_sums
from transforms.published.errors import Series
from transforms.settings import Settings
from transforms.sums import Sums

#: Reduces one part to sums, under names of its own.
Summary = Callable[[History, Groups], dict[str, Sums]]


@dataclass(frozen=True)
class Evidence:
    """`counts` has the verdicts, `series` the measured errors, and `sums` all that was summed."""

    settings: Settings
    groups: Groups
    counts: Counts
    series: Series
    sums: dict[str, Sums]


class Gathering:
    """The evidence of some parts, while they are walked."""

    def __init__(self, parts: Sequence[History], settings: Settings) -> None:
        self._parts, self._settings = parts, settings
        self._sums: dict[str, Sums] = {}
        self.groups = Groups.of(parts[0].batches, settings)

    def walk(
        self,
        summaries: Iterable[Summary] = (),
        rows: Callable[[History, Groups], tuple[pl.DataFrame, dict[str, Sums]]] | None = None,
    ) -> Iterator[pl.DataFrame]:
        """Sum up every part. `rows` also makes a frame of each, and those are yielded."""
        every = (span_sums, error_sums, *summaries)

        def reduced(part: History) -> tuple[pl.DataFrame, dict[str, Sums]]:
            with np.errstate(all="ignore"):
                frame, sums = rows(part, self.groups) if rows else (pl.DataFrame(), {})
                for summary in every:
                    sums |= summary(part, self.groups)
            return frame, sums

        for frame, sums in each_part(self._parts, reduced):
            with np.errstate(all="ignore"):
                self._sums = {k: self._sums[k] + v if self._sums else v for k, v in sums.items()}
            yield frame

    def evidence(self) -> Evidence:
        """The total. The parts are walked now, unless they have been."""
        if not self._sums:
            list(self.walk())
        groups, sums = self.groups, self._sums
        counts = Counts(sums, groups, self._parts)
        return Evidence(self._settings, groups, counts, Series(sums, groups), sums)
