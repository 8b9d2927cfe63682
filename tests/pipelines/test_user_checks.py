"""`[[checks]]` in the settings."""

import json

import pytest

from methods.errors import InputError
from pipelines import user_checks
from pipelines.building import published_checks
from transforms.home import Home
from transforms.home.failure import last_failure
from transforms.settings import parse_settings
from transforms.warehouse import open_warehouse, published

BETWEEN = "expect_column_values_to_be_between"


def settings(table="records", expect=BETWEEN, rest='column = "error"\nmax_value = 1'):
    return f'[[checks]]\ntable = "{table}"\nexpect = "{expect}"\n{rest}\n'


@pytest.fixture(scope="module")
def applied(all_campaigns):
    def apply(text):
        with open_warehouse(all_campaigns) as database:
            validations, rows = user_checks.apply(parse_settings(text).checks, database)
        return validations.row(0, named=True), rows

    return apply


def test_a_new_check_sees_old_rows_and_blocks_or_warns(home, campaign_rows, command, query):
    """No model is computed again, and the rows beyond the bound are found from the file itself."""
    beyond = [place + 2 for place, row in enumerate(campaign_rows[1]) if row[7] > 0.8]
    check = settings(rest='column = "error"\nmax_value = 0.8')
    (home / "metrolife.toml").write_text(check)
    with pytest.raises(InputError, match=f"campaign-1.csv, row {beyond[0]}, model A") as refusal:
        command("run", home=home)
    assert query(home, "SELECT build FROM builds") == [(1,)]
    failure = last_failure(Home.open(home))
    assert failure.message == str(refusal.value)
    assert [check["unexpected"] for check in failure.checks] == [len(beyond)]
    assert sorted(json.loads(row["content"])["row"] for row in failure.rows) == beyond

    (home / "metrolife.toml").write_text(f"{check}blocking = false")
    assert command("run", home=home) == 0
    assert last_failure(Home.open(home)) is None
    validations, rows = published_checks(published(home))
    broken = validations.filter(passed=False)["checked", "unexpected", "blocking"]
    assert broken.rows() == [(sum(map(len, campaign_rows[:2])), len(beyond), False)]
    assert sorted(json.loads(row)["row"] for row in rows["content"]) == beyond
    assert validations.filter(table_name="records", from_settings=False)["checked"].max() == 0


def test_dates_conditions_pairs_and_shares(applied, campaign_rows):
    rows = [row for campaign in campaign_rows for row in campaign]
    late = sum(row[5].year >= 2020 for row in rows)
    for bound in ("2019-12-31", '"2019-12-31"'):
        found, named = applied(settings(rest=f'column = "verified_on"\nmax_value = {bound}'))
        assert (found["unexpected"], named.height) == (late, late)

    found, _ = applied(settings() + "row_condition = 'model == \"A\"'")
    assert found["unexpected"] == sum(row[0] == "A" and row[7] > 1 for row in rows) > 0

    pair = 'column_A = "verified_on"\ncolumn_B = "commissioned_on"'
    found, _ = applied(
        settings(expect="expect_column_pair_values_a_to_be_greater_than_b", rest=pair)
    )
    assert found["unexpected"] == len(campaign_rows[0])

    found, named = applied(settings() + "mostly = 0.5")
    assert (found["passed"], named.height) == (True, 0)
    assert found["unexpected"] == sum(row[7] > 1 for row in rows)


def test_checks_of_whole_tables_and_of_results(applied):
    found, _ = applied(settings("batches", "expect_table_row_count_to_equal", "value = 7"))
    assert (found["passed"], found["unexpected"], found["observed"]) == (False, 1, "6")

    found, named = applied(settings("batches", rest='column = "tested"\nmin_value = 1'))
    assert sorted(named["place"]) == ["model C, batch 2008", "model C, batch 2009"]
    assert set(named["value"]) == {"tested = 0"}

    found, _ = applied(settings("quarantine", rest='column = "row"\nmax_value = 0'))
    assert (found["passed"], found["checked"]) == (True, 0)


def test_a_check_given_twice_blocks_if_either_does(applied):
    found, _ = applied(f"{settings()}\n{settings()}blocking = false")
    assert found["blocking"]


def test_a_check_that_cannot_be_evaluated_is_an_error(applied):
    with pytest.raises(InputError, match=r"checks\.1.*cannot be applied to records.*same type"):
        applied(settings(rest='column = "serial"\nmax_value = 3\nblocking = false'))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (settings(table="record"), 'no table "record"; the nearest is "records"'),
        (settings(rest='column = "eror"'), 'records has no column "eror"; the nearest is "error"'),
        (settings(rest='column_list = ["model", "zz"]'), 'no column "zz"; choose from model, '),
        (settings(expect=BETWEEN[:-1]), f'Did you mean "{BETWEEN}"'),
        (settings() + "maximum = 2", "maximum: it takes no such argument"),
        (settings(rest='column = "error"'), "cannot both be None"),
        (settings(rest="max_value = 2"), "column: field required"),
    ],
)
def test_a_mistake_is_named(text, said):
    with pytest.raises(InputError, match=said) as refusal:
        user_checks.try_out(parse_settings(text).checks)
    assert "checks.1" in str(refusal.value)
