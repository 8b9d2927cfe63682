"""`metrolife.forecast`: what it takes, and what it says of what it could not use."""

import pickle
import tempfile
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

from metrolife import InputError, MetrolifeWarning, Settings, forecast
from metrolife._inputs import as_day, as_settings
from transforms.settings import load_settings
from transforms.tables import TABLES

DATA = Path(__file__).parents[2] / "data"
AS_OF = "2026-01-01"
COUNTS = {"model": ["C"], "age_years": [8], "tested": [500], "failed": [9]}


@pytest.fixture(scope="module")
def mixed():
    """A frame as `read_excel` leaves it, one that a source teaches, and one that is refused."""
    untidy = pd.DataFrame(
        {
            "serial": [101, "A-102", 103.0, "104", "105", "106"],
            "model": pd.Categorical(["<b>M</b>"] * 6),
            "batch": [2012, 2012, 2012, 2012, 2012, np.nan],
            "verified_on": [
                datetime(2020, 3, 14, 9),
                *["2020-03-15"] * 3,
                "never",
                date(2020, 3, 16),
            ],
            "error": [0.5, "-1.5", None, np.float32(0.25), 0.1, 0.2],
            "result": [None, None, "pass", np.nan, pd.NA, None],
            "limit": np.ones(6, dtype="int8"),
            7: pd.period_range("2020-01", periods=6, freq="M"),
        }
    ).set_index("serial")
    taught = pl.LazyFrame(COUNTS).rename({"failed": "n_bad"})
    frames = {"bench": untidy, "ledger": taught, "notes": pl.DataFrame({"remark": ["none"]})}
    settings = {
        "sources": [{"files": "ledger", "columns": {"failed": "n_bad"}}],
        "models": {"Cx": {"interval_years": np.int64(8)}},
        "checks": [{"table": "plan", "expect": "expect_column_to_exist", "column": "cost"}],
    }
    with pytest.warns(MetrolifeWarning) as raised:
        return forecast(frames, settings, AS_OF), raised


def test_a_pandas_frame_is_read_whatever_its_cells_types(mixed):
    records = mixed[0]["records"].filter(file="bench")
    assert records["serial", "batch", "verified_on", "error"].rows() == [
        ("101", "2012", date(2020, 3, 14), 0.5),
        ("A-102", "2012", date(2020, 3, 15), -1.5),
        ("103", "2012", date(2020, 3, 15), None),
        ("104", "2012", date(2020, 3, 15), 0.25),
        ("106", None, date(2020, 3, 16), 0.2),
    ]


def test_a_named_frame_is_read_by_its_source(mixed):
    assert mixed[0]["batches"].filter(model="C")["tested", "failed"].rows() == [(500, 9)]


def test_quarantined_rows_and_warnings_are_tables(mixed):
    [(file, row, reason)] = mixed[0]["quarantine"]["file", "row", "reason"].rows()
    assert (file, row) == ("bench", 5) and "never" in reason
    assert "unknown_model" in mixed[0]["warnings"]["kind"]


def test_a_refused_input_and_unapplied_checks_are_never_silent(mixed):
    tables, (refused, unchecked) = mixed
    assert str(refused.message).startswith("Refused, and left out: notes:")
    assert "[[checks]]" in str(unchecked.message)
    assert refused.filename == __file__
    assert tables["ingest_log"].filter(status="refused")["file"].to_list() == ["notes"]
    assert "Refused, and left out: notes" in tables.summary()


def test_the_summary_for_a_notebook_keeps_users_text_as_text(mixed):
    html = mixed[0]._repr_html_()
    assert "&lt;b&gt;M&lt;/b&gt;" in html and "<b>M" not in html
    assert "7 rows read: 6 accepted, 0 duplicate, 1 quarantined" in html
    assert "Refused, and left out: notes" in html


def test_the_result_is_a_mapping_of_every_declared_table(mixed):
    tables = pickle.loads(pickle.dumps(mixed[0]))
    assert {name: rows.schema for name, rows in tables.items()} == {
        name: table.schema for name, table in TABLES.items()
    }
    assert tables.as_of == date(2026, 1, 1)
    assert "plans" not in tables and tables.get("plans") is None
    with pytest.raises(KeyError, match='Did you mean "plan"'):
        tables["plans"]


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ([], "nothing to read"),
        ("absent.csv", "absent.csv: no such file"),
        (pl.DataFrame({"remark": ["none"]}), "^frame 1: "),
        (pd.DataFrame(), "frame 1 has no columns"),
        (pd.DataFrame([[1, 2]], columns=["error", "error"]), 'two columns "error"'),
        (COUNTS, "got list. Put your rows in a DataFrame"),
        (None, "got NoneType"),
        ({"../x": pl.DataFrame(COUNTS)}, "cannot name a frame"),
    ],
)
def test_records_that_cannot_be_used_raise_and_leave_nothing(
    records, message, tmp_path, monkeypatch
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(InputError, match=message):
        forecast(records)
    assert not list(tmp_path.iterdir())


def test_settings_mean_the_same_as_a_path_a_dict_and_an_object():
    path = DATA / "metrolife.example.toml"
    loaded = load_settings(path)
    for given in (path, str(path), loaded, {"models": loaded.models, **dict(loaded)}):
        assert as_settings(given)[1] == loaded
    one_sided = Settings.model_validate({"models": {'A "b"': {"limit": [-np.inf, 2]}}})
    assert as_settings(one_sided)[1].model('A "b"').limit == (-np.inf, 2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"targte": 0.9}, 'unknown setting "targte". Did you mean "target"'),
        ({"models": {"M": {"limit": object}}}, "settings.models.M.limit"),
        ("absent.toml", "cannot read the settings"),
        (0.95, "got float"),
    ],
)
def test_wrong_settings_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        forecast(pl.DataFrame(COUNTS), settings)


def test_the_date_may_be_of_any_usual_type():
    day = date(2026, 1, 31)
    for given in (
        day,
        "2026-01-31",
        datetime(2026, 1, 31, 23),
        pd.Timestamp(day),
        np.datetime64(day),
    ):
        assert as_day(given) == day
    with pytest.raises(InputError, match="is no date"):
        as_day("31/01/2026")
