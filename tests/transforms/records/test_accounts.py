from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from transforms.history import account_tables


def test_failures_scrapped_without_a_test_are_missing(meters, seen):
    lot = meters(2000)
    lost = (lot.life < 8) & lot.some(0.9)
    rows = lot.tests(8, ~lost), lot.inventory(lot.life < 8, np.where(lost, lot.life, 8))
    found = seen(*rows)
    assert found.account == {"known": 2000, "tested": (~lost).sum(), "removed_untested": lost.sum()}
    assert found.missing["count"].sum() == lost.sum()
    assert found.missing["span_years"].to_numpy() == pytest.approx(8, abs=0.01)
    assert f"{lost.sum()} were removed with no test" in found.warnings["missing_meters"]

    unrelated = seen(*rows, settings='models.M.removals = "unrelated"')
    assert unrelated.account == found.account
    assert unrelated.missing.is_empty() and not unrelated.warnings


def test_failures_on_a_complaint_are_missing_whatever_is_said_of_removals(meters, seen):
    lot = meters(2000)
    lost = lot.life < 7.5
    complaints = lot.tests(lot.life, lost, kind="complaint")
    found = seen(lot.tests(8, ~lost), complaints, settings='models.M.removals = "unrelated"')
    assert found.account["failed_on_complaint"] == found.missing["count"].sum() == lost.sum()
    assert set(found.warnings) == {"missing_meters"}


def test_complaints_count_in_the_share_that_was_tested(meters, seen):
    lot = meters(4000)
    lost = lot.life < 5
    drawn = lot.some(0.1) & ~lost
    complaints = lot.tests(lot.life, lost, kind="complaint")
    found = seen(lot.tests(8, drawn, kind="check"), complaints, lot.inventory())
    assert found.missing["count"].sum() == round(lost.sum() * drawn.sum() / (~lost).sum())


@pytest.mark.parametrize(("share", "counts"), [(0.01, False), (0.1, True)])
def test_complaints_after_a_campaign_count_if_they_break_the_target(meters, seen, share, counts):
    lot = meters(1000, true_years=100)
    lost = lot.some(share) & (lot.life > 8)
    found = seen(lot.tests(8), lot.tests(10, lost, kind="complaint", result="fail"))
    assert found.missing["count"].sum() == counts * lost.sum()
    assert found.missing["span_years"].to_numpy() == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("rollout", [0, 0.3, 3])
def test_a_register_that_leaves_out_failures_has_missed_them(meters, seen, rollout):
    lot = meters(2000, rollout=rollout)
    lost = lot.life < 8
    found = seen(lot.tests(0, kind="primary"), lot.tests(8, ~lost))
    assert found.account["missed"] == pytest.approx(lost.sum(), rel=0.03)
    assert found.account["known"] == 2000


def test_a_small_batch_called_in_all_at_once_can_be_missed(meters, seen):
    lot = meters(200, rollout=2)
    lost = lot.some(0.15) & (lot.start > 0.1) & (lot.start < 1.9)
    assert seen(lot.tests(9 - lot.start, ~lost), lot.inventory()).account["missed"] == lost.sum()


def test_meters_can_escape_a_second_campaign(meters, seen):
    lot = meters(1000, true_years=10)
    lost, pulled = (lot.life > 8) & (lot.life < 16), lot.some(0.5)
    found = seen(lot.tests(8), lot.tests(16, lot.life > 16), lot.inventory(lost & pulled, 13))
    assert found.account == {
        "known": 1000,
        "tested": (~lost).sum(),
        "removed_untested": (lost & pulled).sum(),
        "missed": (lost & ~pulled).sum(),
    }
    assert found.missing["span_years"].to_numpy() == pytest.approx(8, abs=0.01)
    assert found.missing["wear_years"].to_numpy() == pytest.approx(16, abs=0.01)


def test_a_campaign_misses_nobody_until_it_is_over(meters, seen):
    lot = meters(1000, rollout=0)
    age = lot.rng.uniform(7.8, 8.5, 1000)
    rows = lot.tests(age, age < 8.3), lot.inventory()
    now, later = seen(*rows, as_of=date(2018, 5, 1)), seen(*rows, as_of=date(2019, 5, 1))
    assert set(now.account) == {"known", "tested", "not_due"} and not now.warnings
    assert later.account["missed"] == now.account["not_due"]
    reused = account_tables([now.history], later.as_of)
    assert_frame_equal(reused["batch_accounts"], later.accounts["batch_accounts"])


def test_one_months_export_misses_nobody_and_is_no_sample(meters, seen):
    lot = meters(3000, rollout=1)
    month = (lot.start > 0.5) & (lot.start < 0.58)
    found = seen(lot.tests(16, month), lot.inventory(lot.life < 16, 16))
    assert found.missing.is_empty() and not found.warnings
    assert found.history.spans["span_years"].unique().to_list() == [8]


def test_new_meters_are_not_missed_by_the_tests_of_their_own_month(meters, seen):
    lot = meters(100, rollout=0.05)
    new = lot.some(0.2)
    rows = lot.tests(8, ~new, kind="periodic"), lot.tests(8, new, kind="primary", result="pass")
    found = seen(*(each.drop("commissioned_on") for each in rows))
    assert found.account == {"known": 100, "tested": (~new).sum(), "not_due": new.sum()}


def test_replacing_a_whole_batch_is_not_suspect(meters, seen):
    lot = meters(1000)
    assert seen(lot.tests(8, lot.some(0.1)), lot.inventory(True, 8)).missing.is_empty()
    assert seen(lot.tests(8), lot.inventory(True, 12)).account == {"known": 1000, "tested": 1000}


@pytest.mark.parametrize("returned", [False, True])
@pytest.mark.parametrize(
    ("interval", "ages"),
    [(1.0, range(6, 17)), (8.0, range(6, 17)), (8.0, (12, 15)), (None, (9, 14))],
)
def test_a_sampled_lot_is_given_no_passes(meters, seen, interval, ages, returned):
    lot = meters(2000, true_years=10)
    gone, ever, samples = np.zeros(2000), np.zeros(2000, bool), []
    for age in ages:
        drawn = lot.some(0.03) & (gone == 0)
        samples.append(lot.tests(age, drawn, interval_years=interval))
        gone[drawn & ((lot.life < age) | (not returned))] = age
        ever |= drawn
    found = seen(*samples, lot.inventory(gone > 0, gone))
    firsts = found.history.spans.unique("instrument", keep="first")
    assert firsts["from_new"].all() and (firsts["span_years"] == firsts["age_years"]).all()
    untested = found.history.instruments.filter(pl.col("last_verified_on").is_null())
    assert (untested["sound_on"] == untested["born_on"]).all()
    assert found.account == {"known": 2000, "tested": ever.sum(), "not_due": (~ever).sum()}
    assert not found.warnings


def test_a_single_sample_is_known_by_its_kind_or_its_scheme(meters, seen):
    lot = meters(1000)
    drawn = lot.some(0.1)
    for kind, settings in (("check", ""), ("periodic", 'models.M.scheme = "es-water"')):
        found = seen(lot.tests(15, drawn, kind=kind), lot.inventory(), settings=settings)
        assert found.history.spans["from_new"].all()


def test_a_share_of_a_regular_cycle_is_no_sample(meters, seen):
    lot = meters(500, true_years=100)
    ours = lot.some(0.2)
    found = seen(
        *(lot.tests(age, ours, interval_years=1.0) for age in (9, 10, 11)), lot.inventory()
    )
    assert found.history.spans["span_years"].to_numpy() == pytest.approx(1, abs=0.01)
