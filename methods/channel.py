"""`channel`: Arbuzov and Berezhna 2012, equations 2 and 7 to 9."""

import math
from dataclasses import dataclass
from typing import Annotated

from methods.arrays import HOURS_PER_YEAR
from methods.channel_rule import READY_MADE, Rule
from methods.errors import InputError
from methods.inputs import Part, Target, Warnings, about, checked

STAGE_HOURS = 10_000


class Element(Part):
    """One element of a channel."""

    rate_per_hour: Annotated[float, about("Its failure rate.", "1/hour", ge=0)]
    probability: Annotated[
        float | None,
        about("The chance that it is true; by default exp(−rate × 10,000 hours).", ge=0, le=1),
    ] = None

    @property
    def chance(self) -> float:
        """The probability, given or derived."""
        if self.probability is None:
            return math.exp(-self.rate_per_hour * STAGE_HOURS)
        return self.probability


@dataclass(frozen=True)
class Gain:
    """A channel's interval against a variant's."""

    ratio: float
    hours: float


@dataclass(frozen=True)
class ChannelResult:
    """A channel's reliability and interval."""

    availability: Annotated[float, about("The chance that the rule holds.")]
    mtbf_hours: Annotated[float, about("The mean time between failures.", "hours")]
    interval_hours: Annotated[float, about("The interval.", "hours")]
    interval_years: Annotated[float, about("The same, at 8,760 hours a year.", "years")]
    significance: Annotated[
        dict[str, float], about("For each element, availability's derivative by its probability.")
    ]
    gain: Annotated[float | None, about("The interval over the variant's.")]
    gain_hours: Annotated[float | None, about("The interval less the variant's.", "hours")]
    gains: Annotated[
        dict[str, Gain],
        about("For a ready-made channel, the ratio and hours over each lesser one."),
    ]
    warnings: Warnings


def _solve(rule: Rule, elements: dict[str, Element]) -> tuple[float, dict[str, float], float]:
    """Availability, significances and MTBF; the MTBF is NaN where it has no meaning."""
    availability, significance = rule.chance({name: elements[name].chance for name in rule.names})
    terms = [
        slope * elements[name].rate_per_hour * elements[name].chance
        for name, slope in significance.items()
    ]
    flow = math.fsum(terms)
    positive = flow > 1e-12 * sum(map(abs, terms))
    return availability, significance, availability / flow if positive else math.nan


def _no_mtbf(what: str) -> InputError:
    return InputError(
        f"{what}: the sum of significance × rate × probability is not positive, so the channel has "
        "no MTBF. Check that each name is true when its element works, and that a rate is over 0."
    )


@checked
def channel(
    *,
    works_when: Annotated[
        str,
        about(
            "A rule of and, or, not and brackets over the elements; or a ready-made channel: "
            f"{', '.join(READY_MADE)}."
        ),
    ],
    elements: Annotated[dict[str, Element], about("The elements, by name.", min_length=1)],
    variant: Annotated[str | None, about("The rule of a channel to compare with.")] = None,
    variant_elements: Annotated[
        dict[str, Element] | None, about("The elements that differ in that channel.")
    ] = None,
    target: Target = 0.95,
) -> ChannelResult:
    """The interval of a measuring channel, from a rule that says when it works.

    The ready-made channels use the elements meter, accurate, spare, observer, dispatcher and
    recovery.
    """
    rule, scale = Rule(works_when, elements), -math.log(target)
    availability, significance, mtbf = _solve(rule, elements)
    if math.isnan(mtbf):
        raise _no_mtbf("works_when")

    def over(other: Rule, parts: dict[str, Element]) -> Gain:
        baseline = _solve(other, parts)[2]
        return Gain(mtbf / baseline, (mtbf - baseline) * scale)

    gain = None
    if variant is not None or variant_elements:
        changed = elements | (variant_elements or {})
        other = rule if variant is None else Rule(variant, changed, "variant")
        if unused := set(variant_elements or ()) - set(other.names):
            raise InputError(f'variant_elements has "{min(unused)}", which its rule does not use.')
        gain = over(other, changed)
        if math.isnan(gain.ratio):
            raise _no_mtbf("variant")
    lesser = {"full": list(READY_MADE)[1:], "without-both": []}.get(works_when, ["without-both"])
    ready = works_when in READY_MADE and works_when not in elements
    gains = {name: over(Rule(name, elements), elements) for name in lesser if ready}
    warnings = [
        f'"{name}" has a negative significance: the channel works less often when it is true.'
        for name, slope in significance.items()
        if slope < -1e-15
    ]
    return ChannelResult(
        availability=availability,
        mtbf_hours=mtbf,
        interval_hours=mtbf * scale,
        interval_years=mtbf * scale / HOURS_PER_YEAR,
        significance=dict.fromkeys(elements, 0.0) | significance,
        gain=gain.ratio if gain else None,
        gain_hours=gain.hours if gain else None,
        gains={name: each for name, each in gains.items() if not math.isnan(each.ratio)},
        warnings=tuple(warnings),
    )
