"""How a method declares its inputs, and how they are checked.

A method is a function under `@checked` whose arguments are keyword-only, each
`Annotated[type, about(meaning, unit, bounds)]`. It returns a frozen dataclass whose fields are
annotated in the same way. A nested input is a subclass of `Part`.
"""

import difflib
import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ParamSpec, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from methods.errors import InputError

P = ParamSpec("P")
R = TypeVar("R")

TOO_EXTREME = "These inputs are too large or too small to compute with. Check their units."


class Part(BaseModel):
    """A structured input, such as a channel's element. A plain dict is accepted in its place."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def about(meaning: str, unit: str = "", **bounds: Any) -> Any:
    """An input's or output's meaning and unit. `bounds` are gt, ge, lt, le, min_length…"""
    return Field(description=meaning, json_schema_extra={"unit": unit}, **bounds)


MOST_INSTRUMENTS = 10**12
ERROR_UNIT = "as the limit"

Target = Annotated[
    float, about("The reliability that must hold at the end of the interval.", gt=0, lt=1)
]
Limit = Annotated[float, about("The permitted error, either side of zero.", "any unit", gt=0)]
Tested = Annotated[int, about("How many instruments were tested.", ge=1, le=MOST_INSTRUMENTS)]
Failed = Annotated[int, about("How many of them failed.", ge=0)]
Warnings = Annotated[tuple[str, ...], about("What to beware of in this answer.")]
NonNegative = Annotated[float, Field(ge=0)]


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Hold a method's arguments to its signature; refuse the rest with an `InputError`."""
    names = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def call(*args: Any, **given: Any) -> R:
        values = _validated(input_model(function), dict(zip(names, args, strict=False)) | given)
        try:
            with np.errstate(all="ignore"):
                return function(**values)  # type: ignore[call-arg]
        except (OverflowError, ZeroDivisionError, np.linalg.LinAlgError):
            raise InputError(TOO_EXTREME) from None

    return call


@functools.cache
def input_model(function: Callable[..., Any]) -> type[BaseModel]:
    """A function's arguments as a pydantic model."""
    fields: dict[str, Any] = {
        name: (each.annotation, ... if each.default is each.empty else each.default)
        for name, each in inspect.signature(function, eval_str=True).parameters.items()
    }
    return create_model(function.__name__, __base__=Part, **fields)


def suggestion(name: str, known: list[str]) -> str:
    """The sentence that follows "unknown name" in a message."""
    if nearest := difflib.get_close_matches(name, known, n=1):
        return f'Did you mean "{nearest[0]}"?'
    return f"Known: {', '.join(known)}."


def applying(cautions: Mapping[str, Any]) -> tuple[str, ...]:
    """The warnings whose condition holds."""
    return tuple(text for text, applies in cautions.items() if applies)


def exactly_one(**choices: object) -> None:
    """Refuse alternatives of which none or several are given."""
    if sum(value is not None for value in choices.values()) != 1:
        raise InputError(f"Give exactly one of {' and '.join(choices)}.")


def same_length(**lists: Any) -> None:
    """Refuse lists that should pair up and do not."""
    if len({len(values) for values in lists.values()}) > 1:
        sizes = ", ".join(f"{name} has {len(values)}" for name, values in lists.items())
        raise InputError(f"The lists must be equally long: {sizes}.")


def at_most(**pair: float) -> None:
    """Refuse a part that is larger than its whole, given in that order."""
    (part, size), (whole, total) = pair.items()
    if size > total:
        raise InputError(f"{part} = {size} is more than {whole} = {total}. Check both.")


def _validated(model: type[BaseModel], given: dict[str, Any]) -> dict[str, Any]:
    try:
        values = dict(model.model_validate(given))
    except ValidationError as error:
        problems = dict.fromkeys(_explain(problem, model) for problem in error.errors())
        raise InputError("\n".join(list(problems)[:10])) from None
    for name, value in given.items():
        _refuse_truth_as_number(name, value, values[name])
    return values


def _refuse_truth_as_number(name: str, given: Any, value: Any) -> None:
    """Pydantic reads true as 1, which would hide a value under the wrong key."""
    if isinstance(given, bool) and not isinstance(value, bool):
        raise InputError(f"{name} = {str(given).lower()}: should be a number.")
    if isinstance(given, dict):
        for key, each in given.items():
            _refuse_truth_as_number(f"{name}.{key}", each, dict(value).get(key, each))
    elif isinstance(given, list):
        for place, (each, read) in enumerate(zip(given, value, strict=False), 1):
            _refuse_truth_as_number(f"{name}.{place}", each, read)


def _explain(problem: Any, model: type[BaseModel]) -> str:
    place = problem["loc"]
    key = ".".join(str(step + 1 if isinstance(step, int) else step) for step in place)
    if problem["type"] == "extra_forbidden":
        owner = _part_in(model.model_fields[place[0]].annotation) if len(place) > 1 else model
        known = list((owner or model).model_fields)
        return f'Unknown input "{key}". {suggestion(str(place[-1]), known)}'
    if problem["type"] == "missing":
        meaning = model.model_fields[place[0]].description if len(place) == 1 else None
        return f"{key} is missing. {meaning or 'Add it.'}"
    message = problem["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
    return f"{key} = {problem['input']!r:.80}: {message}."


def _part_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_part_in, get_args(annotation))), None)
