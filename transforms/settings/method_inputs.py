"""What the published methods need and records cannot give.

A section is named after its method, and its keys after that method's inputs in `metrolife calc`.
Methods are imported only by the sections that are present, to keep reading the settings quick.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from transforms.settings.section import Positive, Probability, Section

Amount = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Chance = Annotated[float, Field(ge=0, lt=1)]


class Attribute(Section):
    """`[models.NAME.attribute]`."""

    fan_growth: Literal["variance", "sd"] = "variance"


class Primary(Section):
    """`[models.NAME.primary]`: the data sheet."""

    mtbf_hours: Positive | None = None
    reliability: Probability | None = None
    at_hours: Positive | None = None
    usage: Share = 1.0
    metrological_share: Annotated[float, Field(gt=0, le=1)] = 1.0
    self_checked: Annotated[int, Field(ge=0)] = 0
    characteristics: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        from methods.primary import primary

        primary(**self.model_dump())
        return self


class Bench(Section):
    """`[models.NAME.test_error]`: the test bench's accuracy."""

    test_ratio: Amount | None = None
    guard: Annotated[float, Field(gt=0, le=1)] = 1.0
    law: Literal["rayleigh", "normal", "uniform"] = "rayleigh"
    reference_limit: Positive | None = None
    limit: Positive | None = None
    coverage: Annotated[float, Field(ge=1)] = 2.3
    influence_sds: tuple[Amount, ...] = ()

    @property
    def ratio(self) -> float:
        """The test ratio, given or derived."""
        from methods.bench_error import bench_ratio

        parts = (self.reference_limit, self.limit, self.coverage, self.influence_sds)
        return bench_ratio(self.test_ratio, *parts)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        _ = self.ratio
        return self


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


class Stationary(Section):
    """`[models.NAME.stationary]`."""

    evident_mtbf_years: Positive | None = None
    change_limit: Positive | None = None


class Cost(Section):
    """`[models.NAME.cost]`."""

    evident_mtbf_hours: Positive | None = None
    verification_hours: Amount
    wait_hours: Amount = 0.0
    repair_hours: Amount = 0.0
    missed: Chance = 0.0
    false_reject: Chance = 0.0
    faulty_after_repair: Chance = 0.0
    owning_per_hour: Amount = 0.0
    verification_per_hour: Amount
    repair_per_hour: Amount = 0.0
    loss_per_hour: Amount
    min_trust: Chance = 0.0
    min_availability: Chance = 0.0


class Checks(Section):
    """`[models.NAME.checks]`, for `checks` and `checks-budget`."""

    downtime_years: Positive
    checks: Annotated[int, Field(ge=0, le=10_000)] | None = None
    availability: Probability | None = None
    shrink: Chance | None = None

    @model_validator(mode="after")
    def _has_a_goal(self) -> Self:
        if self.checks is None and self.availability is None:
            raise ValueError("set checks, availability or both")
        return self


class Margin(Section):
    """`[models.NAME.margin]`."""

    adjusted: bool = True
    floor_margin: Amount = 2.0
    upper_margin: Positive = 6.0
    assume_sd: bool = False


class MethodInputs(Section):
    """The keys of `[models.NAME]` that feed the published methods."""

    attribute: Attribute | None = None
    primary: Primary | None = None
    test_error: Bench | None = None
    hidden_failures: HiddenFailures | None = None
    stationary: Stationary | None = None
    cost: Cost | None = None
    checks: Checks | None = None
    margin: Margin | None = None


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
