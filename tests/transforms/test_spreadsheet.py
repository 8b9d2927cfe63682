import polars as pl
import pytest

from transforms.spreadsheet import safe_for_csv


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
def test_formulas_become_text(dtype):
    risky = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t1", "＝1"]
    harmless = ["EM-301", "-10", "007", "", None]
    found = safe_for_csv(pl.DataFrame({"model": pl.Series(risky + harmless, dtype=dtype)}))
    assert found["model"].to_list() == [f"'{text}" for text in risky] + harmless


def test_numbers_stay_numbers_and_names_stay_text():
    found = safe_for_csv(pl.DataFrame({"error": [-0.5], "=name": [-1]}))
    assert found.write_csv() == "error,'=name\n-0.5,-1\n"
