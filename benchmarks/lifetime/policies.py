"""The policies that are compared. Only the oracle sees anything but the records."""

from collections.abc import Callable, Sequence
from datetime import date

import polars as pl

from benchmarks.accuracy.cases import ASSIGNED_YEARS
from benchmarks.lifetime.cases import SAMPLED_TEST, VERIFICATION
from benchmarks.lifetime.life import Life, Policy, Step
from benchmarks.lifetime.oracle import oracle_ages
from transforms.forecast import forecast_tables
from transforms.history import history_of
from transforms.settings import ModelSettings, Settings
from transforms.settings.prices import Prices
from transforms.simulation.campaigns import day_number

# Spain's single plans for water meters (Orden ICT/155/2020, Annex III): the largest lot, its
# sample, and the most failures with which it is accepted.
_SPAIN_PLANS = ((1_200, 50, 1), (3_200, 80, 3), (10_000, 125, 5), (35_000, 200, 10))
_SPAIN_FIRST_YEARS, _SPAIN_EXTENSION_YEARS = 12, 5


def tables_on(lives: Sequence[Life], as_of: date) -> dict[str, pl.DataFrame]:
    """The product's tables, from what is on file of each model that has a batch to decide on."""
    wanted = {life.case.batch.model for life in lives if life.awaits_policy(as_of.year)}
    known = [x for x in lives if x.case.batch.model in wanted and x.age_in(as_of.year) >= 0]
    models = {
        life.case.batch.model: ModelSettings(
            interval_years=ASSIGNED_YEARS,
            prices=Prices(replacement=life.case.replacement),
            may_extend=True,
            # A batch is replaced whole, so a meter that leaves untested hides no failure.
            removals="unrelated",
        )
        for life in known
    }
    settings = Settings(
        prices=Prices(verification=VERIFICATION, sample=SAMPLED_TEST), models=models
    )
    rows = pl.concat([frame for life in known for frame in life.rows(as_of)], how="diagonal")
    return forecast_tables(history_of(rows, settings, as_of), settings, as_of)


def plan(lives: Sequence[Life], as_of: date) -> dict[Life, list[Step]]:
    """Step 1 of the product's plan."""
    first = tables_on(lives, as_of)["plan"].filter(step=1)
    columns = first.select("model", "batch", "action", "due_on", "meters")
    planned = {
        (model, batch): Step(action, day_number(due_on), meters)
        for model, batch, action, due_on, meters in columns.rows()
    }
    steps = {}
    for life in (life for life in lives if life.awaits_policy(as_of.year)):
        key = (life.case.batch.model, life.case.batch.name)
        if key not in planned:
            raise AssertionError(f"the plan of {as_of} has no step for {key}, which is in service")
        steps[life] = [planned[key]]
    return steps


def _each(steps_of: Callable[[Life], list[Step]]) -> Policy:
    """The policy that asks `steps_of` about each batch alone."""
    return lambda lives, as_of: {x: steps_of(x) for x in lives if x.awaits_policy(as_of.year)}


def _fixed(life: Life) -> list[Step]:
    return [Step("verify", life.day_at(ASSIGNED_YEARS * (len(life.course) + 1)))]


def _oracle(life: Life) -> list[Step]:
    *verified, replaced = map(life.day_at, oracle_ages(life.case))
    steps = [*(Step("verify", day) for day in verified), Step("replace", replaced)]
    return steps[len(life.course) :]


def _spain(life: Life) -> list[Step]:
    lot = life.simulated.in_service.sum()
    size, accept = next((size, accept) for most, size, accept in _SPAIN_PLANS if lot <= most)
    age = _SPAIN_FIRST_YEARS + _SPAIN_EXTENSION_YEARS * len(life.course)
    return [Step("sample", life.day_at(age), size, accept)]


POLICIES: dict[str, Policy] = {
    "plan": plan,
    "fixed": _each(_fixed),
    "spain": _each(_spain),
    "oracle": _each(_oracle),
}
