"""A program written against an earlier release keeps working."""

import json

from tests.released.surface import RELEASED, broken_promises, surface


def test_nothing_released_is_removed_or_newly_required():
    assert list(broken_promises(json.loads(RELEASED.read_bytes()), surface())) == []


def test_a_removal_or_a_new_demand_is_noticed_and_an_addition_is_not():
    released = {
        "command run": {"offers": ["--home VALUE", "--config VALUE"], "demands": []},
        "command sql": {"offers": ["argument 1"], "demands": ["argument 1"]},
        "table plan": {"offers": ["model VARCHAR"], "demands": []},
    }
    present = {
        "command run": {"offers": ["--home VALUE", "--to VALUE"], "demands": ["--to VALUE"]},
        "command sql": {"offers": ["argument 1", "--bom"], "demands": []},
        "command plan": {"offers": [], "demands": []},
    }
    assert list(broken_promises(released, present)) == [
        "command run lost --config VALUE",
        "command run needs --to VALUE",
        "table plan is gone",
    ]
