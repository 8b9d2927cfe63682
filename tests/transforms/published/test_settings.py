"""The sections that follow from the methods' signatures."""

import pickle

import pytest

from methods.errors import InputError
from transforms.settings import parse_settings
from transforms.settings.method_inputs import section_class

RELEASED = {
    "attribute": "fan_growth",
    "primary": "mtbf_hours reliability at_hours usage metrological_share self_checked "
    "characteristics",
    "test_error": "test_ratio guard law reference_limit limit coverage influence_sds",
    "stationary": "evident_mtbf_years change_limit",
    "cost": "evident_mtbf_hours verification_hours wait_hours repair_hours missed false_reject "
    "faulty_after_repair owning_per_hour verification_per_hour repair_per_hour loss_per_hour "
    "min_trust min_availability",
    "checks": "downtime_years checks availability shrink",
    "margin": "adjusted floor_margin upper_margin assume_sd",
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_section_has_its_released_keys_and_none_that_the_records_give(name):
    assert list(section_class(name).model_fields) == RELEASED[name].split()


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("margin.upper_margin = 0", "models.M.margin.upper_margin = 0: .*greater than 0"),
        ("margin.upper_margin = nan", "finite"),
        ("attribute.tested = 5", 'models.M.attribute: unknown setting "tested". Known: fan_growth'),
        ("margin = 5", "models.M.margin = 5"),
    ],
)
def test_the_signatures_ranges_hold(toml, message):
    with pytest.raises(InputError, match=message):
        parse_settings(f"models.M.{toml}")


def test_settings_can_be_dumped_and_pickled():
    settings = parse_settings("models.M.test_error.test_ratio = 0.3")
    assert settings.model_dump()["models"]["M"]["test_error"]["guard"] == 1
    assert pickle.loads(pickle.dumps(settings)).model("M").test_error.test_ratio == 0.3
