"""What the records say of each group, summed up once for all the methods."""

from dataclasses import dataclass

import polars as pl

from transforms.groups import Groups
from transforms.published.counts import Counts
from transforms.published.errors import Series
from transforms.settings import Settings


@dataclass(frozen=True)
class Evidence:
    """`counts` has the verdicts, `series` the measured errors, `margins` the repeated readings."""

    settings: Settings
    groups: Groups
    counts: Counts
    series: Series
    margins: pl.DataFrame
