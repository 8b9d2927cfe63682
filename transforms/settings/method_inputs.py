"""What the published methods need and records cannot give.

A section, `[models.NAME.SECTION]`, is named after its method. Its keys, with their types, ranges
and defaults, are that method's inputs in `metrolife calc`, less those that the pipeline supplies.
A section's class is made when it is first needed: the methods import SciPy, which would double the
time of a run that finds nothing new.
"""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, create_model, field_validator, model_validator
from pydantic.alias_generators import to_pascal, to_snake

from transforms.settings.section import Probability, Section

Amount = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]


class InputsExcept:
    """Marks a section whose keys are its method's inputs, except `target` and those named here.

    `check` is given the section, and raises ValueError if its keys do not go together.
    """

    def __init__(self, supplied: str = "", check: Callable[[Any], object] | None = None) -> None:
        self.supplied, self.check = {"target", *supplied.split()}, check


def ratio_of_bench(section: Any) -> float:
    """The test ratio of a `test_error` section, given or derived."""
    from methods.bench_error import bench_ratio

    parts = (section.reference_limit, section.limit, section.coverage, section.influence_sds or ())
    return bench_ratio(section.test_ratio, *parts)


def _data_sheet_is_complete(section: Any) -> None:
    from methods.primary import primary

    primary(**section.model_dump())


def _checks_have_a_goal(section: Any) -> None:
    if section.checks is None and section.availability is None:
        raise ValueError("set checks, availability or both")


class HiddenFailures(Section):
    """`[models.NAME.hidden_failures]`: each cause's weight, and the causes that are hidden."""

    weights: dict[str, Share]
    hidden: Annotated[tuple[str, ...], Field(min_length=1)]

    @property
    def share(self) -> float:
        """The hidden share of all failures."""
        from methods.hidden_failures import hidden_share

        return hidden_share(list(self.weights.values()), [c in self.hidden for c in self.weights])

    @model_validator(mode="after")
    def _weighed(self) -> Self:
        for cause in self.hidden:
            if cause not in self.weights:
                raise ValueError(f'hidden names "{cause}", which has no weight; add it to weights')
        if not self.share:
            raise ValueError("the hidden causes weigh 0, so no failure would count; weigh one")
        return self


_WALK = (
    "limit interval_years drift_per_year variance_per_year sd_new verification_limit mean_new "
    "new_histogram change_histogram"
)
_PROJECTED = "spans_years changes start_value start_uncertainty lower_limit upper_limit confidence"
_PRICED = "revenue_per_year replacement loss_new loss_per_year max_life_years"


class MethodInputs(Section):
    """The keys of `[models.NAME]` that feed the published methods, a line for each method."""

    attribute: Annotated[Any, InputsExcept("tested failed age_years")] = None
    primary: Annotated[Any, InputsExcept(check=_data_sheet_is_complete)] = None
    test_error: Annotated[Any, InputsExcept("observed_share", ratio_of_bench)] = None
    hidden_failures: HiddenFailures | None = None  # by the causes' names, where `calc` takes lists
    stationary: Annotated[Any, InputsExcept(_WALK)] = None
    cost: Annotated[Any, InputsExcept("interval_hours hidden_mtbf_hours")] = None
    checks: Annotated[Any, InputsExcept("rate ageing solver", _checks_have_a_goal)] = None
    margin: Annotated[Any, InputsExcept("errors limit elapsed_years interval_years")] = None
    interval_test: Annotated[Any, InputsExcept("tested failed interval_years")] = None
    binomial: Annotated[Any, InputsExcept("ages_years tested failed confidence")] = None
    variables: Annotated[Any, InputsExcept(_PROJECTED)] = None
    replacement_age: Annotated[Any, InputsExcept(_PRICED)] = None

    @field_validator("*")
    @classmethod
    def _read_section(cls, keys: Any, info: ValidationInfo) -> Any:
        name = str(info.field_name)
        if keys is None or not (mark := _marks().get(name)):
            return keys
        known = list(section_class(name).model_fields)
        if isinstance(keys, dict) and (unknown := [key for key in keys if key not in known]):
            from methods.inputs import suggestion

            hint = suggestion(unknown[0], known)
            raise ValueError(f'unknown setting "{unknown[0]}". {hint} Correct or remove it')
        section = section_class(name).model_validate(keys)
        if mark.check:
            mark.check(section)
        return section


@cache
def section_class(name: str) -> type[Section]:
    """The keys of `[models.NAME.name]`, from the signature of the method of that name."""
    import inspect

    from methods.inputs import input_model
    from methods.registry import METHODS

    inputs = input_model(inspect.unwrap(METHODS[name.replace("_", "-")].function))
    keys: dict[str, Any] = {
        key: (field.annotation, field)
        for key, field in inputs.model_fields.items()
        if key not in _marks()[name].supplied
    }
    return create_model(to_pascal(name), __base__=Section, __module__=__name__, **keys)


def __getattr__(name: str) -> Any:
    """A section's class under its name, such as `Checks`, for imports and for pickle."""
    if name[:1].isupper() and to_snake(name) in _marks():
        return section_class(to_snake(name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


@cache
def _marks() -> dict[str, InputsExcept]:
    fields = MethodInputs.model_fields.items()
    return {name: m for name, f in fields for m in f.metadata if isinstance(m, InputsExcept)}


class Element(Section):
    """An element of a channel, with a rate of its own or that of a model."""

    rate_per_hour: Amount | None = None
    model: str | None = None
    probability: Share | None = None

    @model_validator(mode="after")
    def _has_one_rate(self) -> Self:
        if (self.rate_per_hour is None) == (self.model is None):
            raise ValueError("set exactly one of rate_per_hour and model")
        return self


class Channel(Section):
    """`[channels.NAME]`: a measuring channel."""

    works_when: str
    elements: Annotated[dict[str, Element], Field(min_length=1)]
    variant: str | None = None
    variant_elements: dict[str, Element] = Field(default_factory=dict)
    target: Probability | None = None

    @model_validator(mode="after")
    def _rules_parse(self) -> Self:
        from methods.channel_rule import Rule

        Rule(self.works_when, self.elements)
        if self.variant is not None:
            Rule(self.variant, self.elements | self.variant_elements, "variant")
        return self
