import json
import tomllib
from importlib.resources import files

import numpy as np
import pytest
from typer.testing import CliRunner

from methods.errors import InputError
from methods.lot import lot
from methods.lot_plans import estimated_bad_share, plans_for
from methods.lot_schemes import shipped
from pipelines.cli import build_app
from transforms.settings import parse_settings

LIMITS = "--lower-limit 98 --upper-limit 102"
OWN = """
[schemes.mine]
extension_years = 4
single = [
    { lot_from = 100, lot_to = 500, sample = 30, accept = 0, spares = 3 },
    { lot_from = 501, lot_to = 5000, sample = 60, accept = 2 },
]
"""


def plan(scheme, size, **choices):
    return plans_for(scheme, shipped()[scheme], size, **choices)[0]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("es-water 2500 --failed 3", {"sample": 80, "accept": 3, "decision": "accept"}),
        ("es-water 2500 --failed 4", {"sample": 80, "accept": 3, "decision": "reject"}),
        ("es-gas 5000 --double --failed 3", {"sample": 80, "decision": "second_sample"}),
        ("es-gas 5000 --double --failed 3 --failed-second 3", {"sample": 80, "decision": "accept"}),
        ("es-gas 5000 --double --failed 3 --failed-second 4", {"sample": 80, "decision": "reject"}),
        (
            "at-electricity 20000 --double --failed 7 --failed-second 6",
            {"sample": 125, "decision": "reject"},
        ),
        ("z1.4 5000 --failed 10", {"sample": 200, "accept": 10, "decision": "accept"}),
        ("z1.4 5000 --failed 11", {"sample": 200, "accept": 10, "decision": "reject"}),
        (
            f"z1.9 5000 --mean 99.4 --sd 0.9 {LIMITS}",
            {"sample": 75, "bad_share": pytest.approx(0.0605093, rel=1e-6), "decision": "reject"},
        ),
        (
            f"z1.9 1000 --mean 100 --sd 1.0 {LIMITS}",
            {"sample": 35, "bad_share": pytest.approx(0.0405029, rel=1e-6), "decision": "accept"},
        ),
        ("z1.4 2000 --aql 10 --failed 21", {"sample": 125, "decision": "accept"}),
        ("z1.4 2000 --aql 10 --failed 22", {"decision": "reject"}),
        ("z1.4 3", {"sample": 3, "accept": 0, "decision": None}),
        ("z1.9 10 --aql 1", {"sample": 4, "max_bad_share": 0.0149}),
        ("at-water 900 --failed 1", {"spares": 10, "extension_years": 5}),
        ("at-water 900 --failed 3 --failed-wide 1", {"decision": "accept", "extension_years": 3}),
        ("at-water 900 --failed 3", {"decision": "reject", "extension_years": None}),
    ],
)
def test_worked_cases_through_calc(flags, expected):
    scheme, size, *rest = flags.split()
    line = ["calc", "lot", "--scheme", scheme, "--lot-size", size, *rest]
    done = CliRunner().invoke(build_app("calc"), line, catch_exceptions=False)
    answer = json.loads(done.stdout)
    assert {name: answer[name] for name in expected} == expected


@pytest.mark.parametrize("scheme", ["es-water", "es-gas", "at-water", "at-electricity"])
@pytest.mark.parametrize(
    ("size", "double", "chances", "limiting_percent"),
    [
        (1200, False, (0.911, 0.736, 0.279, 0.083), 7.56),
        (1201, False, (0.991, 0.923, 0.428, 0.109), 8.16),
        (10000, False, (0.998, 0.960, 0.401, 0.059), 7.29),
        (10001, False, (1.000, 0.997, 0.583, 0.069), 7.60),
        (64, True, (0.895, 0.703, 0.257, 0.083), 7.50),
        (3200, True, (0.996, 0.952, 0.482, 0.132), 8.55),
        (3201, True, (0.998, 0.955, 0.362, 0.052), 7.08),
        (35000, True, (1.000, 0.998, 0.581, 0.075), 7.65),
    ],
)
def test_the_operating_characteristics_of_spain_and_austria(
    scheme, size, double, chances, limiting_percent
):
    taken = plan(scheme, size, double=double)
    assert taken.chance([0.01, 0.02, 0.05, 0.08]) == pytest.approx(chances, abs=5e-4)
    assert 100 * taken.share_passed(0.1) == pytest.approx(limiting_percent, abs=0.005)


@pytest.mark.parametrize(
    ("scheme", "sizes", "chances", "limiting_percents", "rounding"),
    [
        (
            "z1.4",
            (25, 50, 90, 150, 280, 500, 1200, 3200, 10000, 35000, 150000, 500000, 500001),
            (881, 881, 912, 912, 955, 964, 985, 986, 987, 986, 991, 991, 991),
            (36.9, 36.9, 18.1, 18.1, 15.8, 12.9, 11.3, 9.2, 7.6, 6.3, 5.6, 5.6, 5.6),
            0.5,
        ),
        (
            "z1.9",
            (15, 25, 50, 90, 150, 280, 400, 500, 1200, 3200, 10000, 35000, 150000, 150001),
            (890, 900, 900, 900, 900, 910, 920, 930, 940, 950, 960, 970, 980, 990),
            (49.3, 41.1, 35.1, 27.5, 21.4, 16.7, 14.2, 12.8, 10.8, 9.2, 7.8, 7.1, 6.3, 5.95),
            5,
        ),
    ],
)
def test_the_operating_characteristics_at_aql_2_5(
    scheme, sizes, chances, limiting_percents, rounding
):
    """The chances are in thousandths, for a lot with 2.5% out of limits."""
    plans = [plan(scheme, size) for size in sizes]
    assert [1000 * p.chance(0.025) for p in plans] == pytest.approx(chances, abs=rounding)
    assert [100 * p.share_passed(0.1) for p in plans] == pytest.approx(limiting_percents, abs=0.05)
    for each in plans:
        curve = each.chance(np.linspace(0, 1, 501))
        assert curve[0] == pytest.approx(1) and curve[-1] == pytest.approx(0, abs=1e-9)
        assert np.diff(curve).max() < 1e-9


@pytest.mark.parametrize(("tested", "failed"), [(0, 0), (30, 1), (79, 3), (10, 5)])
def test_a_double_plan_and_what_is_left_of_it_match_a_simulation(tested, failed):
    rng, taken = np.random.default_rng(3), plan("es-gas", 5000, double=True)
    first = failed + rng.binomial(80 - tested, 0.04, 200_000)
    again = (first > 2) & (first < 5)
    passed = (first <= 2) | (again & (first + rng.binomial(80, 0.04, first.size) <= 6))
    left = taken.after(tested, failed)
    assert left.chance(0.04) == pytest.approx(passed.mean(), abs=0.004)
    assert left.expected_tests(0.04) == pytest.approx(80 - tested + 80 * again.mean(), abs=0.3)


def test_the_chance_by_variables_matches_a_simulation():
    samples = np.random.default_rng(4).normal(size=(4000, 35))
    # 5% of a normal lot lies past 1.645.
    shares = [estimated_bad_share(35, s.mean(), s.std(ddof=1), None, 1.645) for s in samples]
    assert plan("z1.9", 1000).chance(0.05) == pytest.approx(
        np.mean(np.array(shares) <= 0.0558), abs=0.025
    )


@pytest.mark.parametrize(("method", "expected"), [(1, 99.72), (2, 98.70), (3, 100.4), (4, 99.23)])
def test_average_registration(method, expected):
    found = lot(scheme="z1.9", lot_size=900, average=method, registrations=[100.4, 97, 99])
    assert found.registration == pytest.approx(expected, abs=0.005)


def test_a_lot_may_take_only_the_larger_plans_that_it_can_fill():
    def samples(scheme, size):
        return [(p.sample, p.spares) for p in plans_for(scheme, shipped()[scheme], size)]

    assert samples("es-water", 2500) == [(80, 16), (125, 25), (200, 40)]
    assert samples("es-water", 90) == [(50, 10), (80, 10)]
    assert samples("z1.4", 2500) == [(125, 0)]


def test_each_shipped_scheme_is_a_users_declaration_and_gives_its_source():
    assert set(shipped()) == {"es-water", "es-gas", "at-water", "at-electricity", "z1.4", "z1.9"}
    for name, scheme in shipped().items():
        text = (files("methods") / "schemes" / f"{name}.toml").read_text("utf-8")
        assert parse_settings(text).schemes == {name: scheme}
        assert scheme.source and scheme.standing and scheme.leaves_out


def test_a_users_own_scheme():
    found = lot(scheme="mine", lot_size=501, failed=2, schemes=tomllib.loads(OWN)["schemes"])
    assert (found.sample, found.decision, found.extension_years) == (60, "accept", 4)
    with pytest.raises(InputError, match='lot of 99 is outside the table of "mine"'):
        lot(scheme="mine", lot_size=99, schemes=parse_settings(OWN).schemes)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"scheme": "es-watter"}, 'Unknown scheme "es-watter". Did you mean "es-water"'),
        ({"lot_size": 35001}, "35,001 is outside the table .* 1 to 35,000"),
        ({"lot_size": 49}, "sample of 50, larger than the lot of 49"),
        ({"lot_size": 63, "double": True}, "two samples of 32, larger than the lot of 63"),
        ({"failed": 81}, "failed = 81 is more than sample = 80"),
        ({"failed": 3, "failed_second": 0}, "needs a double plan"),
        ({"double": True, "failed": 4, "failed_second": 0}, "enough to reject"),
        ({"double": True, "failed_second": 0}, "Give failed too"),
        ({"mean": 100}, "counts failures"),
        ({"aql": 4}, "Leave aql out"),
        ({"failed": 4, "failed_wide": 1}, "no wider tier"),
        ({"scheme": "z1.4", "aql": 0.025}, "in percent, to one of 1, 2.5, 4, 10"),
        ({"scheme": "z1.4", "double": True}, "no double plans"),
        ({"scheme": "z1.9", "failed": 1}, "judges by variables"),
        ({"scheme": "z1.9", "mean": 100, "sd": 1}, "lower_limit or upper_limit"),
        ({"scheme": "z1.9", "mean": 0, "sd": 1, "lower_limit": 2, "upper_limit": -2}, "Swap"),
        ({"scheme": "z1.9", "average": 4, "registrations": [100]}, "at FL, LL, PF"),
    ],
)
def test_bad_input_is_named(inputs, message):
    with pytest.raises(InputError, match=message):
        lot(**{"scheme": "es-water", "lot_size": 2500} | inputs)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (OWN.replace("501", "601"), "schemes.mine: single has a gap: .* 501 to 600"),
        (OWN.replace("501", "500"), "schemes.mine: .* overlap"),
        (OWN.replace("sample = 30", "sample = 600"), "sample of 600 is larger than any such lot"),
        (OWN.replace("accept = 2", "accept = 60"), "accept must be under sample"),
        (OWN.replace("accept = 2", "accept = [1, 2]"), "one for each of the aql list"),
        (OWN.replace(", accept = 2", ""), r"schemes.mine.single.2.accept.* is missing"),
        (OWN.replace("extension_years = 4", ""), "extension_years or resample_years"),
        (OWN.replace("spares", "spare"), 'Did you mean "spares"'),
        ("[schemes.mine]\nextension_years = 4", "give a table of plans"),
        (OWN + '[models.M]\nscheme = "mime"', 'models."M": Unknown scheme "mime".*"mine"'),
        ('[models.M]\nscheme = "z1.9"\nscheme_options.average = 5', "one of 1, 2, 3, 4"),
        ('[models.M]\nscheme = "at-water"\nscheme_options.keep_sample = true', "used again"),
        ("[models.M]\nscheme_options.double = true", "no scheme"),
    ],
)
def test_bad_settings_are_named(text, message):
    with pytest.raises(InputError, match=message):
        parse_settings(text)
