from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from transforms.history import history_of
from transforms.lots import lot_terms
from transforms.settings import parse_settings

BORN, TESTED, TODAY = date(2015, 3, 1), date(2026, 3, 2), date(2026, 4, 1)


def inventory(size, **more):
    meters = [f"S{n:05}" for n in range(size)]
    return pl.DataFrame({"serial": meters}).with_columns(**more)


def results(tested, failed, on=TESTED, first=0):
    return pl.DataFrame(
        {
            "serial": [f"S{n:05}" for n in range(first, first + tested)],
            "result": ["fail"] * failed + ["pass"] * (tested - failed),
            "verified_on": on,
        }
    )


def measured(meters, limits, **more):
    """Tests with the errors of each meter at the test points of `limits`."""
    rows = [
        {"serial": f"S{n:05}", "test_point": point, "error": float(error), "limit": float(limit)}
        for n, errors in enumerate(meters)
        for (point, limit), error in zip(limits.items(), errors, strict=False)
    ]
    return pl.DataFrame(rows).with_columns(verified_on=TESTED, **more)


def history(frames, settings, as_of):
    rows = pl.concat(frames, how="diagonal_relaxed").with_columns(
        model=pl.lit("M"), batch=pl.lit("B"), commissioned_on=BORN
    )
    if "serial" in rows.columns:
        rows = rows.with_columns(serial_key="serial")
    return history_of(rows, settings, as_of)


def judge(scheme, *frames, options="", as_of=TODAY):
    settings = parse_settings(f'[models.M]\nscheme = "{scheme}"\nscheme_options = {{{options}}}')
    return lot_terms([history(frames, settings, as_of)], settings, as_of)


def told(lots, *columns):
    return lots.tables["lot_decisions"].select(columns).rows()


def kinds(lots):
    return lots.tables["warnings"]["kind"].to_list()


@pytest.mark.parametrize(
    ("tested", "failed", "sample", "decision", "until"),
    [
        (80, 3, 80, "accept", date(2032, 3, 1)),
        (80, 4, 80, "reject", None),
        (79, 0, 80, "incomplete", None),
        (50, 0, 80, "incomplete", None),  # It would fill the first sample of the double plan.
        (96, 4, 80, "reject", None),  # Testing the spares too buys no further failure.
        (125, 5, 125, "accept", date(2032, 3, 1)),  # The plan of a larger lot.
        (110, 5, 125, "incomplete", None),  # That plan, under way.
        (2500, 30, 200, "incomplete", None),  # Everything was verified: no sample at all.
    ],
)
def test_a_spanish_lot(tested, failed, sample, decision, until):
    lots = judge("es-water", inventory(2500), results(tested, failed))
    columns = ("lot_size", "tested", "failed", "sample", "decision", "valid_until")
    assert told(lots, *columns) == [(2500, tested, failed, sample, decision, until)]
    assert lots.terms[0].valid_until == (until or date(2027, 3, 1))
    assert lots.terms[0].remove_by == (TESTED if decision == "reject" else None)


def test_the_lot_is_as_large_as_it_was_when_sampled():
    gone = pl.when(pl.int_range(pl.len()) > 1000).then(date(2026, 3, 20))
    lots = judge("es-water", inventory(1201, removed_on=gone), results(50, 1))
    assert told(lots, "lot_size", "sample", "decision") == [(1201, 80, "incomplete")]
    assert lots.tables["lot_changes"].height == 201


def test_an_unfinished_sample_can_be_finished_until_a_pause():
    frames = inventory(2500), results(60, 2)
    terms = judge("es-water", *frames).terms[0]
    assert (terms.outstanding, terms.outstanding_accept) == (20, 1)
    assert terms.finishing.chance(0.1) == pytest.approx(0.9**20 + 2 * 0.9**19)
    assert judge("es-water", *frames, as_of=TESTED + timedelta(90)).terms[0].outstanding == 0
    for pause, expected in ((89, ["accept"]), (90, ["incomplete", "incomplete"])):
        rest = results(20, 1, TESTED + timedelta(pause), first=60)
        lots = judge("es-water", *frames, rest, as_of=date(2027, 1, 1))
        assert lots.tables["lot_decisions"]["decision"].to_list() == expected


def test_a_meter_tested_twice_counts_once_and_keeps_its_failure():
    again = results(5, 0, TESTED + timedelta(3))
    assert told(judge("es-water", inventory(2500), results(75, 4), again), "tested", "failed") == [
        (75, 4)
    ]


@pytest.mark.parametrize("pause", [7, 120])
@pytest.mark.parametrize(("failed", "decision"), [(3, "accept"), (4, "reject")])
def test_a_second_sample_decides_however_soon_it_comes(pause, failed, decision):
    second = results(80, failed, TESTED + timedelta(pause), first=80)
    frames = inventory(5000), results(80, 3), second
    lots = judge("es-gas", *frames, options="double = true", as_of=date(2027, 1, 1))
    assert told(lots, "stage", "seed", "tested", "accept", "decision") == [
        (1, 0, 80, 2, "second_sample"),
        (2, 80, 80, 3, decision),
    ]
    assert lots.tables["lot_tests"]["number"].to_list() == [1] * 80 + [2] * 80


def test_a_second_sample_stays_due_until_it_is_full():
    frames = [inventory(5000), results(80, 3)]
    for more, left in [(results(30, 1, date(2026, 7, 1), first=80), (50, 2)), (None, (80, 3))]:
        taken = frames if more is None else [*frames, more]
        terms = judge("es-gas", *taken, options="double = true", as_of=date(2028, 1, 1)).terms[0]
        assert (terms.outstanding, terms.outstanding_accept) == left


def test_both_samples_under_one_date_are_judged_by_their_total():
    for failed, decision in [(6, "accept"), (7, "reject")]:
        lots = judge("es-gas", inventory(5000), results(160, failed), options="double = true")
        assert told(lots, "sample", "decision") == [(160, decision)]


@pytest.mark.parametrize(("scheme", "decision"), [("es-water", "reject"), ("z1.4", "accept")])
def test_only_some_schemes_let_a_later_sample_clear_a_rejected_lot(scheme, decision):
    later = results(125, 0, date(2026, 9, 1), first=200)
    lots = judge(scheme, inventory(2500), results(125, 9), later, as_of=date(2027, 1, 1))
    assert told(lots, "decision") == [("reject",), (decision,)]
    assert (lots.terms[0].rejected_on is None) == (decision == "accept")


def test_extensions_follow_on_but_do_not_pile_up():
    years = (2026, 2027, 2028, 2031)
    samples = [results(80, 0, date(year, 3, 2), first=100 * n) for n, year in enumerate(years)]
    lots = judge("es-water", inventory(2500), *samples, as_of=date(2032, 1, 1))
    assert [until.year for (until,) in told(lots, "valid_until")] == [2032, 2032, 2033, 2038]


@pytest.mark.parametrize(
    ("errors", "limits", "fails"),
    [
        ((-6, -2.5, -2.1), (10, 4, 4), True),
        ((-6, -2.5, -1.9), (10, 4, 4), False),
        ((5, 2, 2), (10, 4, 4), True),  # Half the limit is not under half of it.
        ((6, -2.5, 2.1), (10, 4, 4), False),
        ((-6, -2.5), (10, 4, 4), False),  # The third error might have cleared it.
        ((-6, 2.5, 0), (5, 2, 2), False),  # The bench printed the limits of a new meter.
        ((-6,), (5, 2, 2), True),  # Too few errors to overrule the record.
        ((0, 4.5, 0), (10, 5, 5), True),
        ((0, 0.045, 0), (0.1, 0.04, 0.04), True),  # Fractions, not percent.
    ],
)
def test_spains_limits_and_rule_of_signs(errors, limits, fails):
    tests = measured([errors], dict(zip(("Qmin", "q2", "Q3"), limits, strict=True)))
    assert told(judge("es-water", inventory(900), tests), "failed") == [(fails,)]


def test_a_meter_that_only_the_scheme_fails_is_named_until_it_is_removed():
    tests = measured([(-6, -2.5, -2.1)], {"Q1": 10, "Q2": 4, "Q3": 4})
    [message] = judge("es-water", inventory(900), tests).tables["warnings"]["message"]
    assert "still count as in service: 1 (S00000)" in message
    removed = inventory(900, removed_on=pl.when(serial="S00000").then(TESTED))
    assert kinds(judge("es-water", removed, tests)) == []


def test_a_meter_that_failed_within_its_limits_stays_failed():
    stuck = measured([(1, -1, 1)], {"Q1": 10, "Q2": 4, "Q3": 4}, result=pl.lit("fail"))
    assert told(judge("es-water", inventory(900), stuck), "failed") == [(1,)]


def test_gas_meters_are_judged_on_the_mean_of_their_runs():
    runs = [measured([(error,)], {"Qt": 3}) for error in (2.6, 2.7, 3.1)]
    assert told(judge("es-gas", inventory(900), *runs), "failed") == [(0,)]
    assert told(judge("at-electricity", inventory(900), *runs), "failed") == [(1,)]


@pytest.mark.parametrize(
    ("errors", "decision", "until"),
    [
        ([2.5], "accept", date(2031, 12, 31)),
        ([2.5, -3, 3.5], "accept", date(2029, 12, 31)),
        ([2.5, -3.1, 3.5], "reject", None),
    ],
)
def test_austrias_two_tiers(errors, decision, until):
    tests = measured([(error,) for error in errors] + [(0,)] * (50 - len(errors)), {"Q3": 2})
    lots = judge("at-water", inventory(900), tests)
    assert told(lots, "failed", "decision", "valid_until") == [(len(errors), decision, until)]


def test_an_unfinished_sample_may_still_pass_at_the_wider_limits():
    tests = measured([(2.5,), (2.5,), (3.5,)], {"Q3": 2})
    terms = judge("at-water", inventory(900), tests).terms[0]
    assert (terms.outstanding, terms.outstanding_accept) == (47, 0)
    assert judge("at-electricity", inventory(900), tests).terms[0].finishing.chance(0) == 0


def test_with_no_errors_the_wider_tier_cannot_be_shown():
    assert told(judge("at-water", inventory(900), results(50, 2)), "decision") == [("reject",)]


def test_a_sample_used_again_is_pointed_out_where_that_is_forbidden():
    frames = inventory(900), results(50, 0), results(50, 0, date(2031, 3, 1), first=45)
    assert kinds(judge("at-water", *frames, as_of=date(2032, 1, 1))) == ["lot_sample_reused"]
    assert kinds(judge("es-water", *frames, as_of=date(2032, 1, 1))) == []


def spread(mean, sd, size):
    """Errors with exactly this mean and sample SD; the size is odd."""
    return [mean - sd, mean + sd] * (size // 2) + [mean]


@pytest.mark.parametrize(
    ("size", "errors", "share", "decision"),
    [
        (5000, spread(-0.2, 0.6, 75), 0.00107, "accept"),
        (5000, spread(-0.6, 0.9, 75), 0.06051, "reject"),
        (1000, spread(0, 1.0, 35), 0.04050, "accept"),
        (1000, spread(0, 1.1, 35), 0.06409, "reject"),
    ],
)
def test_a_lot_by_variables(size, errors, share, decision):
    lots = judge("z1.9", inventory(size), measured([(e,) for e in errors], {"FL": 2}))
    assert told(lots, "bad_share", "decision") == [(pytest.approx(share, abs=1e-5), decision)]


def test_by_variables_the_worst_point_decides_unless_an_average_is_chosen():
    tests = measured([(0, error) for error in spread(-1, 1, 35)], {"Full load": 2, "LL": 2})
    for options, decision in [
        ("", "reject"),
        ("average = 1", "accept"),
        ("average = 4", "incomplete"),
    ]:
        assert told(judge("z1.9", inventory(1000), tests, options=options), "decision") == [
            (decision,)
        ]
    assert told(judge("z1.9", inventory(1000), results(35, 0)), "decision") == [("incomplete",)]


@pytest.mark.parametrize(("average", "fails"), [(1, 0), (2, 1), (3, 0), (4, 0)])
def test_average_registration_decides_whether_a_meter_fails(average, fails):
    # The averages are -0.28, -1.30, 0.40 and -0.77.
    tests = measured([(0.4, -3, -1)], {"FL": 1, "LL": 1, "PF": 1})
    lots = judge("z1.4", inventory(900), tests, options=f"average = {average}")
    assert told(lots, "failed") == [(fails,)]


@pytest.mark.parametrize(("size", "words"), [(35001, "outside the table"), (40, "larger than")])
def test_a_lot_with_no_plan_is_named_and_stops_nothing(size, words):
    lots = judge("es-water", inventory(size), results(30, 0))
    [(decision, reason)] = told(lots, "decision", "reason")
    assert decision == "incomplete" and words in reason and f"{size:,}" in reason
    assert lots.terms[0].permitted(size) == []
    assert kinds(lots) == kinds(judge("es-water", inventory(size))) == ["lot_outside_scheme"]


def test_counts_are_judged_where_an_inventory_gives_the_lots_size():
    counts = pl.DataFrame({"tested": 80, "failed": 3, "age_years": 11.0, "verified_on": TESTED})
    assert told(judge("es-water", inventory(2500), counts), "decision") == [("accept",)]
    assert told(judge("es-water", counts), "decision") == [("incomplete",)]


def test_tests_with_no_inventory_get_a_warning():
    assert kinds(judge("es-water", results(80, 0))) == ["lot_size_doubtful"]


def test_parts_give_what_the_whole_gives():
    settings = parse_settings('[models.M]\nscheme = "z1.9"')
    frames = inventory(1000), measured([(e,) for e in spread(0.3, 0.9, 35)], {"FL": 2})
    odd = pl.col("serial").str.slice(-1).cast(int) % 2 == 1
    parts = [history([f.filter(half) for f in frames], settings, TODAY) for half in (odd, ~odd)]
    for name, table in judge("z1.9", *frames).tables.items():
        assert_frame_equal(lot_terms(parts, settings, TODAY).tables[name], table, check_exact=True)


def test_with_no_scheme_no_part_is_read():
    lots = lot_terms([], parse_settings(""), TODAY)
    assert lots.terms == {} and all(table.is_empty() for table in lots.tables.values())


def test_a_sample_falls_due_when_it_earns_most():
    ends = date(2031, 12, 31)
    days = {
        s: judge(s, inventory(900)).terms[0].sample_by(ends, 1)
        for s in ("es-gas", "at-water", "z1.4")
    }
    assert days == {"es-gas": date(2030, 12, 31), "at-water": date(2031, 1, 1), "z1.4": ends}
