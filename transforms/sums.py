"""Sums of rows by key, which are the same to the last bit however the rows are ordered or split.

Adding floats rounds, so the order matters. Here each value is first cut into two whole numbers, a
coarse and a fine one, which add up exactly. That holds for 16 million rows in a cell and totals up
to 10¹¹; past that, sums round as usual. Digits below 10⁻¹⁴ are lost, so keep values near 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from methods.arrays import Array
from transforms.groups import Groups, integers, least, numbered

_COARSE, _FINE = 2.0**16, 2.0**30
#: Rows are cut so many at a time, so that the work stays in the processor's cache.
_CHUNK = 2**14

Keys = Mapping[str, Array | pl.Series]
#: A tuple stands for the product of its arrays, which is then never held whole.
Column = Array | tuple[Array, ...]


@dataclass(frozen=True)
class Sums:
    """A cell for each row of `keys`, which are sorted. `sums[name]` is a total or a least value.

    A total is kept as a complex number: the coarse part is real, and the fine part imaginary.
    """

    keys: pl.DataFrame
    totals: Mapping[str, Array]
    lows: Mapping[str, Array]

    @classmethod
    def of(cls, by: Keys, lows: Mapping[str, Array] | None = None, **columns: Column) -> "Sums":
        """Each cell's `count` of rows, its total of each column and its least of each of `lows`.

        The keys are whole numbers, flags or text.
        """
        keys, cell = cells_of(by)
        size = keys.height
        totals = {name: _total(cell, values, size) for name, values in columns.items()}
        totals["count"] = np.bincount(cell, minlength=size) * complex(_COARSE)
        return cls(keys, totals, {name: least(cell, v, size) for name, v in (lows or {}).items()})

    def __getitem__(self, name: str) -> Array:
        if name in self.lows:
            return self.lows[name]
        return (self.totals[name].real + self.totals[name].imag / _FINE) / _COARSE

    def __add__(self, other: "Sums") -> "Sums":
        both = self._followed_by(other)
        return both.regrouped(both.keys.to_dict())

    def key(self, name: str) -> Array:
        """A key of whole numbers."""
        return integers(self.keys[name])

    def take(self, which: Array) -> "Sums":
        """The cells where `which` is true."""
        return Sums(
            self.keys.filter(which),
            *({name: v[which] for name, v in kind.items()} for kind in (self.totals, self.lows)),
        )

    def spelled_out(self, labels: pl.DataFrame) -> "Sums":
        """With the first key, a row's number in the sorted frame `labels`, replaced by that row."""
        first, *rest = self.keys.get_columns()
        return Sums(labels[first].hstack(rest), self.totals, self.lows)

    def regrouped(self, by: Keys) -> "Sums":
        """The cells merged under new keys, which have a value for each present cell."""
        keys, cell = cells_of(by)
        totals = {name: np.zeros(keys.height, complex) for name in self.totals}
        for name, values in self.totals.items():
            np.add.at(totals[name], cell, values)
        return Sums(keys, totals, {n: least(cell, v, keys.height) for n, v in self.lows.items()})

    def by_group(self, groups: Groups) -> "Sums":
        """Cells whose first key is `batch`, then those of the whole models: it becomes `group`."""
        keys = self.keys.rename({"batch": "group"})
        models = self.regrouped({**keys.to_dict(), "group": groups.whole_model[self.key("batch")]})
        return Sums(keys, self.totals, self.lows)._followed_by(models)

    def _followed_by(self, other: "Sums") -> "Sums":
        return Sums(
            pl.concat([self.keys, other.keys], rechunk=True),
            {name: np.concatenate([v, other.totals[name]]) for name, v in self.totals.items()},
            {name: np.concatenate([v, other.lows[name]]) for name, v in self.lows.items()},
        )


def _total(cell: Array, column: Column, size: int) -> Array:
    first, *factors = column if isinstance(column, tuple) else (column,)
    if first.dtype != float and not factors:
        return np.bincount(cell, first, size) * complex(_COARSE)
    total, pairs = np.zeros(size, complex), np.empty(_CHUNK, complex)
    for start in range(0, len(cell), _CHUNK):
        rows = slice(start, start + _CHUNK)
        scaled = first[rows] * _COARSE
        for factor in factors:
            scaled *= factor[rows]
        pair = pairs[: len(scaled)]
        scaled -= np.rint(scaled, out=pair.real)
        scaled *= _FINE
        np.rint(scaled, out=pair.imag)
        np.add.at(total, cell[rows], pair)
    return total


def cells_of(by: Keys) -> tuple[pl.DataFrame, Array]:
    """The distinct rows of some keys in order, with null first, and each row's place among them."""
    coded = [_coded(key) for key in by.values()]
    number = np.zeros(len(coded[0][1]), dtype=np.int64)
    for values, codes, low in coded:
        if len(values) > 1:
            number *= len(values)
            number += codes
            number -= low
    numbers, cell = numbered(number)
    places = np.unravel_index(numbers, [max(len(values), 1) for values, *_ in coded])
    keys = (values[place] for (values, *_), place in zip(coded, places, strict=True))
    return pl.DataFrame(dict(zip(by, keys, strict=True))), cell


def _coded(key: Array | pl.Series) -> tuple[Array | pl.Series, Array, int]:
    """A key's possible values in order, a whole number for each row, and the first value's."""
    if isinstance(key, pl.Series) and key.dtype in (pl.String, pl.Categorical):
        key = key.cast(pl.Categorical)
        distinct = key.unique()
        distinct = distinct.gather(distinct.cast(pl.String).arg_sort())
        known, codes = ((each.to_physical() + 1).fill_null(0) for each in (distinct, key))
        places = np.zeros(integers(known).max(initial=0) + 1, dtype=np.int32)
        places[known] = np.arange(len(known))
        return distinct.cast(pl.String), places.take(codes.to_numpy()), 0
    whole = np.asarray(key)
    low, high = (int(whole.min()), int(whole.max())) if len(whole) else (0, 0)
    return np.arange(low, high + 1), whole, low
