import itertools
import math

import numpy as np
import pytest

from methods.channel import channel
from methods.channel_rule import Rule
from methods.errors import InputError
from methods.registry import METHODS

NAMES = "abcde"
METER = METHODS["channel"].example["elements"]


def random_rule(rng, depth):
    """A rule's text, and its truth as a function of the elements' states."""
    if not depth:
        name = rng.choice(list(NAMES))
        return name, lambda state: state[name]
    (left, f), (right, g) = random_rule(rng, depth - 1), random_rule(rng, rng.integers(depth))
    return [
        (f"({left} and {right})", lambda state: f(state) and g(state)),
        (f"({left} or {right})", lambda state: f(state) or g(state)),
        (f"(not {left} or {right} and a)", lambda s: not f(s) or (g(s) and s["a"])),
    ][rng.integers(3)]


def enumerated(truth, p):
    states = (dict(zip(NAMES, s, strict=True)) for s in itertools.product([0, 1], repeat=5))
    return sum(math.prod(p[n] if s[n] else 1 - p[n] for n in NAMES) for s in states if truth(s))


@pytest.mark.parametrize("seed", range(30))
def test_any_rule_agrees_with_listing_every_state(seed):
    rng = np.random.default_rng(seed)
    (text, truth), p = random_rule(rng, 4), dict(zip(NAMES, rng.random(5), strict=True))
    chance, slopes = Rule(text, p).chance(p)
    assert chance == pytest.approx(enumerated(truth, p))
    for name, slope in slopes.items():
        expected = enumerated(truth, p | {name: 1}) - enumerated(truth, p | {name: 0})
        assert slope == pytest.approx(expected, abs=1e-12)


def test_sixty_elements_in_redundant_pairs():
    rule = " and ".join(f"(main{n} or spare{n})" for n in range(30))
    part = {"rate_per_hour": 1e-5, "probability": 0.9}
    elements = {f"{kind}{n}": part for n in range(30) for kind in ("main", "spare")}
    found = channel(works_when=rule, elements=elements)
    assert found.availability == pytest.approx(0.99**30)
    assert found.mtbf_hours == pytest.approx(0.99 / (60 * 0.1 * 1e-5 * 0.9))


def test_ready_made_channels_and_their_gains():
    full = channel(works_when="full", elements=METER)
    plain = channel(works_when="without-both", elements=METER)
    assert plain.mtbf_hours == pytest.approx(1 / (5.129e-6 + 1.054e-5))
    assert plain.availability == pytest.approx(0.95 * 0.9, rel=1e-4)
    acts = "dispatcher and recovery"
    for name, rule in {
        "without-spare": f"meter and (accurate or observer and {acts})",
        "without-observer": f"(meter or spare and {acts}) and accurate",
        "without-both": "meter AND accurate",
    }.items():
        hours = channel(works_when=rule, elements=METER).interval_hours
        assert full.gains[name].ratio == pytest.approx(full.interval_hours / hours)
        assert full.gains[name].hours == pytest.approx(full.interval_hours - hours)
        compared = channel(works_when="full", elements=METER, variant=rule)
        assert compared.gain == pytest.approx(full.interval_hours / hours)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("meter and obsrver", '"obsrver", which is not an element. Did you mean "observer"'),
        ("print('meter')", '"print", which is not an element'),
        ("meter.real", "has '.' where"),
        ("meter + spare", "has '+' where"),
        ("meter or True", '"True", which is not an element'),
        ("(meter or spare", 'ends where ")" should be'),
        ("meter and", "ends where an element's name"),
        ("", "ends where an element's name"),
        ("(" * 5000 + "meter" + ")" * 5000, "nested over 100 deep"),
        ("not meter", "not positive"),
        ("meter or not meter", "not positive"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_rules(rule, message):
    with pytest.raises(InputError) as refusal:
        channel(works_when=rule, elements=METER)
    assert message in str(refusal.value)
