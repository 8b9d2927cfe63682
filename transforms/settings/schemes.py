"""`[schemes.NAME]` and a model's `scheme_options`: regulators' sampling schemes."""

from collections.abc import Mapping

from methods.errors import InputError
from methods.lot_schemes import Scheme, chosen_table, chosen_weights, find_scheme
from transforms.settings.section import Positive, Section

__all__ = ["Scheme", "SchemeOptions", "check_choice"]


class SchemeOptions(Section):
    """The choices that a scheme leaves to the utility.

    `double` takes the double plans in place of the single ones. It cannot be left to the planner:
    half of a single sample would look like the first of a double plan. `larger_plans = false` keeps
    a lot to its own row of the table. `keep_sample` draws the meters of the last sample again.
    """

    double: bool | None = None
    aql: Positive | None = None
    average: int | str | None = None
    larger_plans: bool = True
    keep_sample: bool = False


def check_choice(
    model: str, name: str | None, options: SchemeOptions, own: Mapping[str, Scheme]
) -> None:
    """Raise ValueError if a model's `scheme` and `scheme_options` cannot be followed."""
    if name is None:
        if options != SchemeOptions():
            raise ValueError(f'models."{model}" has scheme_options but no scheme; name the scheme')
        return
    try:
        scheme = find_scheme(name, own)
        chosen_table(name, scheme, options.double, options.aql)
        if options.average is not None:
            chosen_weights(name, scheme, options.average)
        if options.keep_sample and scheme.reuse == "never":
            raise InputError(f'"{name}" lets no sample be used again. Leave keep_sample out.')
    except InputError as error:
        raise ValueError(f'models."{model}": {error}') from None
