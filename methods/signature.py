"""What a method's signature says of its inputs and outputs, for help, forms and docs."""

import dataclasses
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from methods.inputs import input_model

Kind = Literal["number", "integer", "boolean", "text", "choice", "list", "json"]

_SCALARS: dict[Any, Kind] = {float: "number", int: "integer", bool: "boolean", str: "text"}
_BOUNDS = {"gt": "over", "ge": "at least", "lt": "under", "le": "at most"}


@dataclass(frozen=True)
class Quantity:
    """An input or an output.

    A "list" holds scalars of the type `item`; "json" is anything nested, and `parts` are the keys
    of the objects in it. `bounds` reads like "over 0, under 1".
    """

    name: str
    type: Kind
    meaning: str
    unit: str = ""
    required: bool = False
    default: Any = None
    choices: tuple[str, ...] = ()
    item: Kind | None = None
    bounds: str = ""
    parts: tuple["Quantity", ...] = ()

    @property
    def terms(self) -> str:
        """An input's unit, range and default in a few words: "[years; over 0; required]"."""
        form = {"list": "a list", "json": "JSON", "boolean": "true or false"}.get(self.type, "")
        default = "optional" if self.default is None else f"default {str(self.default).lower()}"
        need = "required" if self.required else default.removesuffix(".0")
        terms = (form, " | ".join(self.choices), self.unit, self.bounds, need)
        return f"[{'; '.join(filter(None, terms))}]"


def inputs_of(function: Callable[..., Any]) -> tuple[Quantity, ...]:
    """A method's inputs, in the order of its signature."""
    return _quantities(input_model(inspect.unwrap(function)))


def outputs_of(function: Callable[..., Any]) -> tuple[Quantity, ...]:
    """The fields of a method's result."""
    result = inspect.signature(function, eval_str=True).return_annotation
    types = inspect.get_annotations(result, eval_str=True)
    return tuple(
        _quantity(field.name, FieldInfo.from_annotation(types[field.name]))
        for field in dataclasses.fields(result)
    )


def _quantities(model: type[BaseModel]) -> tuple[Quantity, ...]:
    return tuple(_quantity(name, field) for name, field in model.model_fields.items())


def _quantity(name: str, field: FieldInfo) -> Quantity:
    shape = _bare(field.annotation)
    inner = [_bare(each) for each in get_args(shape)]
    item = _SCALARS.get(inner[0]) if get_origin(shape) in (list, tuple, Sequence) else None
    choices = get_args(shape) if get_origin(shape) is Literal else ()
    models = [t for t in (shape, *inner) if isinstance(t, type) and issubclass(t, BaseModel)]
    extra = field.json_schema_extra
    return Quantity(
        name=name,
        type="choice" if choices else "list" if item else _SCALARS.get(shape, "json"),
        meaning=field.description or "",
        unit=str(extra.get("unit", "")) if isinstance(extra, dict) else "",
        required=field.is_required(),
        default=None if field.is_required() else field.default,
        choices=choices,
        item=item,
        bounds=", ".join(
            f"{words} {getattr(rule, key):g}"
            for rule in field.metadata
            for key, words in _BOUNDS.items()
            if hasattr(rule, key)
        ),
        parts=_quantities(models[0]) if models else (),
    )


def _bare(annotation: Any) -> Any:
    """A type without its annotations and without `| None`."""
    if get_origin(annotation) in (Annotated, Union, UnionType):
        return _bare(next(each for each in get_args(annotation) if each is not NoneType))
    return annotation
