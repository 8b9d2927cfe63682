"""`lot`: the plan that a regulator's scheme sets for a lot, and its decision on a sample."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from methods.errors import InputError
from methods.inputs import Warnings, about, applying, at_most, checked
from methods.lot_plans import Decision, LotPlan, estimated_bad_share, plans_for
from methods.lot_schemes import Scheme, chosen_weights, find_scheme

_AS_MEAN = "as the mean"
SECONDARY = "This scheme's table comes from a secondary copy. Check it against the standard."
WHOLE_LOT = "The sample takes the whole lot."


@dataclass(frozen=True)
class LotResult:
    """A lot's plan, and the decision if results were given."""

    sample: Annotated[int, about("How many meters to test; in each sample of a double plan.")]
    accept: Annotated[
        int | None, about("The most failures with which the first, or only, sample passes.")
    ]
    spares: Annotated[int, about("How many more to draw, in case some cannot be tested.")]
    bad_share: Annotated[
        float | None,
        about("The share out of limits: of those tested, or as estimated from mean and sd."),
    ]
    decision: Annotated[
        str | None, about("accept, reject or second_sample; null if no result was given.")
    ]
    extension_years: Annotated[
        float | None,
        about("What the lot gains, or would if accepted; null if it gains no term.", "years"),
    ]
    reject: Annotated[int | None, about("The fewest failures that reject it on the first sample.")]
    total_accept: Annotated[
        int | None, about("The most failures in both samples of a double plan.")
    ]
    max_bad_share: Annotated[float | None, about("By variables, the most `bad_share` may be.")]
    chance: Annotated[float | None, about("The chance of passing a lot with `true_bad_share`.")]
    registration: Annotated[float | None, about("The average of `registrations`.", "%")]
    source: Annotated[str, about("Where the scheme's figures come from.")]
    leaves_out: Annotated[tuple[str, ...], about("The scheme's rules that are not applied here.")]
    warnings: Warnings


@checked
def lot(
    *,
    scheme: Annotated[
        str,
        about("es-water, es-gas, at-water, at-electricity, z1.4, z1.9, or one of `schemes`."),
    ],
    lot_size: Annotated[int, about("How many meters the lot has.", ge=1, le=10**9)],
    double: Annotated[bool | None, about("Take the double plan, not the single one.")] = None,
    aql: Annotated[
        float | None,
        about(
            "The acceptable quality level, if the scheme has several; by default 2.5.", "%", gt=0
        ),
    ] = None,
    failed: Annotated[int | None, about("The failures in the first sample.", ge=0)] = None,
    failed_second: Annotated[int | None, about("Those in the second sample.", ge=0)] = None,
    failed_wide: Annotated[
        int | None, about("Those of `failed` that are past the wider tier's limits too.", ge=0)
    ] = None,
    failed_wide_second: Annotated[int | None, about("Likewise of `failed_second`.", ge=0)] = None,
    mean: Annotated[float | None, about("By variables, the sample's mean.", "any unit")] = None,
    sd: Annotated[float | None, about("Its sample standard deviation.", _AS_MEAN, ge=0)] = None,
    lower_limit: Annotated[float | None, about("The least permitted value.", _AS_MEAN)] = None,
    upper_limit: Annotated[float | None, about("The greatest permitted value.", _AS_MEAN)] = None,
    true_bad_share: Annotated[
        float | None, about("A share out of limits at which to give `chance`.", ge=0, le=1)
    ] = None,
    average: Annotated[
        int | None, about("Which of the scheme's averages: ANSI C12.1's method, 1 to 4.")
    ] = None,
    registrations: Annotated[
        list[float] | None,
        about("One meter's results to average: at full load, light load, power factor.", "%"),
    ] = None,
    schemes: Annotated[
        dict[str, Scheme] | None, about("Your own schemes by name, as under [schemes].")
    ] = None,
) -> LotResult:
    """The sample that a regulator's scheme asks of a lot, and whether the lot passes.

    With only `scheme` and `lot_size` it gives the plan. Add `failed` for the decision, or under a
    scheme by variables `mean`, `sd` and one or both limits.
    """
    rules = find_scheme(scheme, schemes or {})
    plan = plans_for(scheme, rules, lot_size, double, aql)[0]
    measured = {"mean": mean, "sd": sd, "lower_limit": lower_limit, "upper_limit": upper_limit}
    wide = {"failed_wide": failed_wide, "failed_wide_second": failed_wide_second}
    counted = {"failed": failed, "failed_second": failed_second, **wide}
    share, decision, years = None, None, rules.extension_years

    if plan.max_percent is not None:
        _refuse(counted, f'"{scheme}" judges by variables. Give mean, sd and the limits')
        if any(value is not None for value in measured.values()):
            share = _measured_share(plan, mean, sd, lower_limit, upper_limit)
            decision = "accept" if share <= plan.max_percent / 100 else "reject"
    else:
        _refuse(measured, f'"{scheme}" counts failures. Give failed')
        if rules.wider_tier is None:
            _refuse(wide, f'"{scheme}" has no wider tier. Give failed alone')
        if failed is None:
            _refuse(counted, "It follows the failures in the first sample. Give failed too")
        else:
            counts = [(failed, failed_second), _wide(failed, failed_second, *wide.values())]
            _check_counts(rules, plan, counts)
            decision, years = decide_tiers(rules, plan, counts)
            taken = [count for count in counts[0] if count is not None]
            share = sum(taken) / (plan.sample * len(taken))

    cautions = {
        SECONDARY: rules.standing == "secondary copy",
        WHOLE_LOT: plan.sample == lot_size,
        "The lot may still earn the shorter extension. Give failed_wide to see.": (
            rules.wider_tier and decision == "reject" and failed_wide is None
        ),
    }
    return LotResult(
        sample=plan.sample,
        accept=plan.accept,
        spares=plan.spares,
        bad_share=share,
        decision=decision,
        extension_years=years if decision in (None, "accept") else None,
        reject=None if plan.accept is None else plan.reject or plan.accept + 1,
        total_accept=plan.total_accept,
        max_bad_share=plan.max_percent and round(plan.max_percent / 100, 12),
        chance=None if true_bad_share is None else float(plan.chance(true_bad_share)),
        registration=_registration(scheme, rules, average, registrations),
        source=rules.source + (f" ({rules.standing})" if rules.standing else ""),
        leaves_out=rules.leaves_out,
        warnings=applying(cautions),
    )


Counts = tuple[int, int | None]


def decide_tiers(
    scheme: Scheme, plan: LotPlan, counts: list[Counts]
) -> tuple[Decision, float | None]:
    """The decision and extension of the best tier that has not rejected the lot.

    `counts` has the failures in the first and second sample at the limits, then at the wider ones.
    """
    wider = [scheme.wider_tier.extension_years] if scheme.wider_tier else []
    for years, failures in zip([scheme.extension_years, *wider], counts, strict=False):
        if (decision := plan.decide(*failures)) != "reject":
            return decision, years
    return "reject", None


def _wide(failed: int, second: int | None, wide: int | None, wide_second: int | None) -> Counts:
    """Failures of which no more is said count as past the wider limits too."""
    if second is None and wide_second is not None:
        raise InputError("failed_wide_second is a part of failed_second. Give that too.")
    at_most(failed_wide=wide or 0, failed=failed)
    at_most(failed_wide_second=wide_second or 0, failed_second=second or 0)
    return failed if wide is None else wide, second if wide_second is None else wide_second


def _check_counts(scheme: Scheme, plan: LotPlan, counts: list[Counts]) -> None:
    failed, second = counts[0]
    at_most(failed=failed, sample=plan.sample)
    if second is None:
        return
    if plan.reject is None:
        raise InputError("failed_second needs a double plan. Give double too, or leave it out.")
    at_most(failed_second=second, sample=plan.sample)
    first, _ = decide_tiers(scheme, plan, [(count, None) for count, _ in counts])
    if first != "second_sample":
        raise InputError(
            f"With failed = {failed} the first sample is enough to {first} the lot, so no second "
            "one counts. Leave failed_second out."
        )


def _measured_share(
    plan: LotPlan, mean: float | None, sd: float | None, lower: float | None, upper: float | None
) -> float:
    if mean is None or sd is None or (lower is None and upper is None):
        raise InputError("A decision by variables needs mean, sd, and lower_limit or upper_limit.")
    if lower is not None and upper is not None and lower >= upper:
        raise InputError(
            f"lower_limit = {lower:g} is not under upper_limit = {upper:g}. Swap them."
        )
    return estimated_bad_share(plan.sample, mean, sd, lower, upper)


def _registration(
    name: str, scheme: Scheme, average: int | str | None, values: list[float] | None
) -> float | None:
    if average is None:
        _refuse({"registrations": values}, "Say by which method to average them, with average")
        return None
    weights = chosen_weights(name, scheme, average)
    if values is None:
        return None
    if len(values) < len(weights):
        raise InputError(
            f"Average {average} needs registrations at {', '.join(weights)}, in order."
        )
    return sum(weight * value for weight, value in zip(weights.values(), values, strict=False))


def _refuse(inputs: Mapping[str, object], why: str) -> None:
    for name, value in inputs.items():
        if value is not None:
            raise InputError(f"{name} cannot be used here. {why}.")
