import math

import numpy as np
import polars as pl
import pytest

from transforms.sums import Sums


def test_sums_are_right_and_the_same_bits_in_any_split():
    rng = np.random.default_rng(0)
    rows = pl.DataFrame(
        {
            "number": rng.integers(-2, 2, 50_000),
            "name": pl.Series(["b", None, "a"]).gather(rng.integers(3, size=50_000)),
            "x": rng.normal(3, 10, 50_000),
        }
    )

    def summed(part):
        x = part["x"].to_numpy()
        return Sums.of(part.drop("x").to_dict(), {"low": x}, x=x, xx=(x, x))

    whole, shuffled = summed(rows), rows.sample(fraction=1, shuffle=True, seed=1)
    split = summed(shuffled[:3]) + summed(shuffled[:0]) + summed(shuffled[3:])
    assert whole.keys.equals(split.keys)
    for name in ("count", "low", "x", "xx"):
        assert whole[name].tolist() == split[name].tolist()
    plain = rows.group_by("number", "name").agg("x").sort("number", "name")
    assert whole.keys.rows() == plain.drop("x").rows()
    assert whole["x"] == pytest.approx([math.fsum(x) for x in plain["x"]], rel=1e-15, abs=1e-11)
    assert whole["xx"] == pytest.approx([math.fsum(x * x) for x in plain["x"]], rel=1e-14)
    assert whole["low"].tolist() == plain["x"].list.min().to_list()
