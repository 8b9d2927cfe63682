"""`[schemes.NAME]` and a model's `scheme_options`: regulators' sampling schemes."""

from collections.abc import Mapping

from transforms.settings.section import Positive, Section


class Scheme(Section):
    """A sampling scheme."""

    source: str = ""


class SchemeOptions(Section):
    """The choices that a scheme leaves to the utility."""

    double: bool | None = None
    aql: Positive | None = None


def check_choice(
    model: str, name: str | None, options: SchemeOptions, own: Mapping[str, Scheme]
) -> None:
    """Raise ValueError if a model's `scheme` and `scheme_options` cannot be followed."""
    if name is None and options.model_fields_set:
        raise ValueError(f'models."{model}" has scheme_options but no scheme; name the scheme')
