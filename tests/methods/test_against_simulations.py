"""Methods against simulations that follow their assumptions and share none of their formulas."""

import numpy as np
import pytest

from methods.bench_error import bench_error
from methods.cost import cost
from methods.errors import InputError
from methods.instability import Walk
from methods.registry import METHODS
from methods.stationary import Fleets, stationary

UPKEEP = METHODS["cost"].example
SLOPPY = UPKEEP | {"missed": 0.4, "false_reject": 0.1, "faulty_after_repair": 0.2}


def simulated_upkeep(case, cycles=400_000):
    """Each instrument serves from one repair until it breaks or is rejected."""
    rng, interval = np.random.default_rng(1), case["interval_hours"]
    breaks = rng.exponential(case.get("evident_mtbf_hours") or 1e30, cycles)
    drifts = rng.exponential(case["hidden_mtbf_hours"], cycles)
    drifts[rng.random(cycles) < case["faulty_after_repair"]] = 0
    used, serving, verifications = np.zeros(cycles), np.arange(cycles), 0
    while len(serving):
        used[serving] = np.minimum(used[serving] + interval, breaks[serving])
        serving = serving[used[serving] < breaks[serving]]
        verifications += len(serving)
        passes = np.where(drifts[serving] < used[serving], case["missed"], 1 - case["false_reject"])
        serving = serving[rng.random(len(serving)) < passes]
    in_use, sound = used.sum(), np.minimum(used, drifts).sum()
    verifying = verifications * case["verification_hours"]
    away = cycles * (case["wait_hours"] + case["repair_hours"])
    spent = (
        (in_use + verifying + away) * case["owning_per_hour"]
        + verifying * case["verification_per_hour"]
        + cycles * case["repair_hours"] * case["repair_per_hour"]
        + (in_use - sound) * case["loss_per_hour"]
    )
    return {
        "cost_per_hour": spent / in_use,
        "utilisation": in_use / (in_use + verifying + away),
        "availability": sound / (in_use + away),
        "trust": sound / in_use,
    }


def settled_share(rng, new, change, limit, kept=1.0, change_limit=np.inf, size=20_000):
    """Verify a fleet again and again, replacing those that fail or break."""
    errors, shares = new(size), []
    for _ in range(250):
        step = change(size)
        errors = errors + step
        passed = (np.abs(errors) <= limit) & (np.abs(step) <= change_limit)
        shares.append(passed.mean())
        errors = np.where(passed & (rng.random(size) < kept), errors, new(size))
    return np.mean(shares[100:])


@pytest.mark.parametrize("case", [UPKEEP, SLOPPY, SLOPPY | {"evident_mtbf_hours": None}])
def test_cost(case):
    found = vars(cost(**case))
    for name, value in simulated_upkeep(case).items():
        assert found[name] == pytest.approx(value, rel=0.002), name


@pytest.mark.parametrize(
    "floors", [{}, {"min_trust": 0.96}, {"min_availability": 0.96}, {"min_trust": 0.5}]
)
@pytest.mark.parametrize("verification_per_hour", [20, 0])
def test_the_cheapest_interval_beats_a_scan(floors, verification_per_hour):
    case = UPKEEP | floors | {"verification_per_hour": verification_per_hour}
    best = cost(**case | {"interval_hours": cost(**case).cheapest_hours})
    least_trust, least_availability = floors.get("min_trust", 0), floors.get("min_availability", 0)
    assert best.trust >= least_trust - 1e-6
    assert best.availability >= least_availability - 1e-6
    for hours in np.geomspace(50, 50_000, 13):
        other = cost(**case | {"interval_hours": hours})
        if other.trust >= least_trust and other.availability >= least_availability:
            assert best.cost_per_hour <= other.cost_per_hour


def test_cost_without_an_answer():
    assert cost(**UPKEEP | {"loss_per_hour": 0}).cheapest_hours is None
    free = cost(**UPKEEP | {"verification_hours": 0, "false_reject": 0})
    assert (free.cheapest_hours, free.most_available_hours) == (0, 0)
    with pytest.raises(InputError, match=r"No interval holds min_availability = 0\.999"):
        cost(**UPKEEP, min_availability=0.999)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"evident_mtbf_years": 4},
        {"change_limit": 0.7},
        {"change_limit": 0.7, "evident_mtbf_years": 4, "mean_new": -0.6, "sd_new": 1.2},
        {"variance_per_year": 0},
    ],
)
def test_stationary_normal(options):
    case = {"mean_new": 0.1, "sd_new": 0.4, "drift_per_year": 0.1, "variance_per_year": 0.06}
    case |= options
    rng, years = np.random.default_rng(2), 1.5
    share = settled_share(
        rng,
        lambda n: rng.normal(case["mean_new"], case["sd_new"], n),
        lambda n: rng.normal(0.1 * years, np.sqrt(case["variance_per_year"] * years), n),
        limit=2,
        kept=np.exp(-years / case.get("evident_mtbf_years", np.inf)),
        change_limit=case.get("change_limit", np.inf),
    )
    found = stationary(limit=2, interval_years=years, **case)
    assert found.reliability == pytest.approx(share, abs=6e-4)


@pytest.mark.parametrize("change_limit", [None, 0.4])
def test_stationary_histograms(change_limit):
    rng, new, change = np.random.default_rng(3), [5, 3, 2, 0, 0], [0.7, 0.2, 0.06, 0.04]
    share = settled_share(
        rng,
        lambda n: rng.choice(5, n, p=np.divide(new, 10)),
        lambda n: rng.choice(4, n, p=change),
        limit=4,
        kept=np.exp(-0.1),
        change_limit=2 if change_limit else np.inf,
    )
    found = stationary(
        limit=1,
        interval_years=1,
        new_histogram=new,
        change_histogram=change,
        evident_mtbf_years=10,
        change_limit=change_limit,
    )
    assert found.reliability == pytest.approx(share, abs=6e-4)


def test_the_longest_interval_is_the_last_step_that_holds():
    case = {"limit": 1, "sd_new": 0.1, "drift_per_year": 0.005, "variance_per_year": 0.002}
    longest = stationary(interval_years=1, **case).longest_years
    assert stationary(interval_years=longest, **case).holds_target
    assert not stationary(interval_years=longest + 0.25, **case).holds_target
    still = case | {"drift_per_year": 0, "variance_per_year": 0}
    assert stationary(interval_years=1, **still).longest_years is None


def test_the_pipelines_coarse_grid_agrees_with_the_fine_one():
    rng, size = np.random.default_rng(4), 60
    walk = Walk(*rng.uniform([-0.2, 0.05, -0.05, 0.001], [0.2, 0.35, 0.05, 0.05], (size, 4)).T)
    mtbf, cut = rng.choice([np.inf, 20], size), rng.choice([np.inf, 0.6], size)
    years = rng.uniform(0.5, 3, size)
    fine = Fleets(walk, mtbf, cut, (200,)).reliability(years)
    assert Fleets(walk, mtbf, cut).reliability(years) == pytest.approx(fine, abs=0.002)


@pytest.mark.parametrize("law", ["normal", "uniform", "rayleigh"])
@pytest.mark.parametrize("guard", [1, 0.8])
def test_bench_error(law, guard):
    rng, size = np.random.default_rng(5), 2_000_000
    errors = {
        "normal": lambda: rng.normal(0, 0.6, size),
        "uniform": lambda: rng.uniform(-1.1, 1.1, size),
        "rayleigh": lambda: rng.rayleigh(0.45, size),
    }[law]()
    rejected, faulty = np.abs(errors + rng.normal(0, 0.2, size)) > guard, np.abs(errors) > 1
    found = bench_error(observed_share=rejected.mean(), test_ratio=0.6, guard=guard, law=law)
    assert found.true_share == pytest.approx(faulty.mean(), abs=1e-3)
    assert found.false_rejects == pytest.approx((rejected & ~faulty).mean(), abs=1e-3)
    assert found.missed_failures == pytest.approx((faulty & ~rejected).mean(), rel=0.03)
    passed = np.abs(errors[~rejected])
    assert found.worst_passed_ratio == pytest.approx(np.quantile(passed, 0.995), rel=0.003)
