"""Array types, and arithmetic on rows that belong to numbered groups."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Columns:
    """A dataclass of arrays with one row for each thing."""

    def take(self, rows: Ints | Flags | slice) -> Self:
        """Some of the rows."""
        if not isinstance(rows, slice) and rows.dtype == bool:
            rows = np.flatnonzero(rows)  # once, not for every column
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    @classmethod
    def none(cls) -> Self:
        """No rows."""
        return cls(*(np.zeros(0, bool if f.type is Flags else np.intp) for f in fields(cls)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The rows of several, one after another."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def copy(self) -> Self:
        """With arrays of its own."""
        return replace(self, **{f.name: getattr(self, f.name).copy() for f in fields(self)})

    def of(self, owner: str, chosen: Flags) -> Self:
        """The rows whose column `owner` numbers a chosen one, with those numbered anew."""
        rows = chosen[getattr(self, owner)]
        some = self.take(rows)
        return replace(some, **{owner: (np.cumsum(chosen) - 1)[getattr(some, owner)]})


def total(group: Ints, values: Floats | Flags | Ints, groups: int) -> Floats:
    """The sum in each group, added in the order of the rows."""
    return np.bincount(group, values, groups).astype(np.float64, copy=False)


def ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """A quotient, or `otherwise` where the divisor is not positive."""
    positive = bottom > 0
    return np.where(positive, top / np.where(positive, bottom, 1), otherwise)


def quantile(group: Ints, values: Floats, weights: Floats, groups: int, level: float) -> Floats:
    """Each group's least value with `level` of its whole-number weight at or below; else NaN."""
    result = np.full(groups, np.nan)
    order = values.argsort()  # and then by group, in a third of the time that lexsort takes
    order = order[group[order].astype(np.min_scalar_type(groups)).argsort(kind="stable")]
    running = np.cumsum(weights[order].astype(np.int64))
    sums = total(group, weights, groups).astype(np.int64)
    wanted = np.cumsum(sums) - sums + np.maximum(np.ceil(level * sums), 1).astype(np.int64)
    result[sums > 0] = values[order][np.searchsorted(running, wanted[sums > 0])]
    return result


def firsts(group: Ints) -> Ints:
    """The first row of each run of one group."""
    return np.flatnonzero(np.diff(group, prepend=-1))


def summed(group: Ints, values: Floats, groups: int = 0) -> Floats:
    """As `total`, for rows that are arrays themselves. `group` must be sorted."""
    result = np.zeros((max(groups, group.max(initial=-1) + 1), *values.shape[1:]), values.dtype)
    if len(starts := firsts(group)) == len(group):
        result[group] = values
    elif values[0].size > 100:  # reduceat takes ten times as long over such rows
        result[group[starts]] = [rows.sum(axis=0) for rows in np.split(values, starts[1:])]
    else:
        result[group[starts]] = np.add.reduceat(values, starts, axis=0)
    return result
