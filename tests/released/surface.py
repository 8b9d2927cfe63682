"""What users' programs may rely on: commands, settings, tables, methods, assets, Python names.

Each of these is an entry with two lists: what it `offers`, which may only grow, and what it
`demands` of a caller, which may only shrink. `surface.json` holds the entries as released.
At a release, add the new ones with `python -m tests.released.surface`.
"""

import dataclasses
import inspect
import json
from enum import EnumType
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from typer.main import get_command

from methods.registry import METHODS
from pipelines.cli import build_app
from transforms.settings import Settings
from transforms.settings.method_inputs import InputsExcept, section_class
from transforms.tables import TABLES

RELEASED = Path(__file__).with_name("surface.json")

# Every name in these modules' `__all__` is public.
EXPORTING = (
    "metrolife",
    "transforms.forecast",
    "transforms.history",
    "transforms.home",
    "transforms.published",
    "transforms.reading.files",
    "transforms.reviews",
    "transforms.settings",
    "transforms.simulation",
    "transforms.tables",
)
# Public names of modules that have no `__all__`.
NAMED = {
    "methods.errors": ("InputError",),
    "methods.registry": ("METHODS", "Method", "run"),
    "transforms.warehouse": ("OFFLINE", "connect", "open_warehouse", "published", "spilling"),
}


def surface():
    """Every entry of the present code, under its name."""
    found = [*commands(), *settings(), *_tables(), *_methods(), *_dagster(), *_python_names()]
    return {
        name: {"offers": list(offers), "demands": list(demands)} for name, offers, demands in found
    }


def broken_promises(released, present):
    """What would stop a program that was written against `released`."""
    for name, was in released.items():
        if name not in present:
            yield f"{name} is gone"
            continue
        now = present[name]
        yield from (f"{name} lost {each}" for each in was["offers"] if each not in now["offers"])
        yield from (f"{name} needs {each}" for each in now["demands"] if each not in was["demands"])


def commands():
    """An entry for each command."""
    program = get_command(build_app())
    for name, command in {"metrolife": program, **program.commands}.items():
        offers, demands, place = [], [], 0
        for parameter in command.params:
            if parameter.param_type_name == "argument":
                place += 1
                spellings = [f"argument {place}"]
                offers += [f"several of argument {place}"] * (parameter.nargs == -1)
            else:
                value = "" if parameter.is_flag else " VALUE"
                spellings = [flag + value for flag in (*parameter.opts, *parameter.secondary_opts)]
            offers += spellings
            if isinstance(choices := parameter.type_descriptor.annotation, EnumType):
                offers += [f"{spellings[0]} = {choice}" for choice in choices]
            demands += spellings[:1] * parameter.required
        yield f"command {name}", offers, demands


def settings(section=Settings, place="settings"):
    """An entry for each table of metrolife.toml."""
    offers, demands = [], []
    for key, field in section.model_fields.items():
        offers.append(key)
        demands += [key] * field.is_required()
        derived = any(isinstance(mark, InputsExcept) for mark in field.metadata)
        for kind in _types_in(section_class(key) if derived else field.annotation):
            if get_origin(kind) is Literal:
                offers += [f"{key} = {choice}" for choice in get_args(kind)]
            elif inspect.isclass(kind) and issubclass(kind, BaseModel):
                yield from settings(kind, f"{place}.{key}")
    yield place, offers, demands


def _types_in(annotation):
    yield annotation
    for inner in get_args(annotation):
        yield from _types_in(inner)


def _tables():
    for name, table in TABLES.items():
        yield f"table {name}", [f"{column.name} {column.type}" for column in table.columns], []


def _methods():
    for name, method in METHODS.items():
        offers = [*_quantities("input ", method.inputs), *_quantities("output ", method.outputs)]
        yield f"method {name}", offers, [each.name for each in method.inputs if each.required]
        function = method.function
        yield from _described(f"{function.__module__}.{function.__name__}", function)


def _quantities(prefix, quantities):
    for each in quantities:
        yield prefix + each.name
        yield from (f"{prefix}{each.name} = {choice}" for choice in each.choices)
        yield from _quantities(f"{prefix}{each.name}.", each.parts)


def _dagster():
    """`serve` keeps its history under these keys and names."""
    defs = import_module("pipelines.definitions").defs
    keys = sorted(key.to_user_string() for key in defs.resolve_all_asset_keys())
    yield "dagster assets", keys, []
    for kind in ("jobs", "sensors", "schedules"):
        yield f"dagster {kind}", [each.name for each in getattr(defs, kind)], []


def _python_names():
    exported = {module: import_module(module).__all__ for module in EXPORTING}
    for module, names in (exported | NAMED).items():
        for name in names:
            yield from _described(f"{module}.{name}", getattr(import_module(module), name))


def _described(name, value):
    """A value, a function with its parameters, or a class with its members."""
    if not inspect.isclass(value):
        yield f"python {name}", *(_parameters(value) if inspect.isfunction(value) else ([], []))
        return
    offers, demands = _parameters(value) if dataclasses.is_dataclass(value) else ([], [])
    # What a class inherits from a library is that library's promise.
    ours = [base for base in value.__mro__ if base.__module__.split(".")[0] == name.split(".")[0]]
    for key, member in {k: v for base in ours[::-1] for k, v in vars(base).items()}.items():
        member = getattr(member, "__func__", member)
        generated = key == "__init__" and dataclasses.is_dataclass(value)
        if generated or (key.startswith("_") and key not in ("__init__", "__iter__")):
            continue
        if inspect.isfunction(member):
            yield from _described(f"{name}.{key}", member)
        elif isinstance(member, property | cached_property):
            offers.append(key)
    yield f"python {name}", offers, demands


def _parameters(function):
    """A caller may give a parameter by name, and by its place unless it is keyword-only."""
    offers, demands = [], []
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        gathers = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        offers.append(parameter.name)
        if parameter.kind is not parameter.KEYWORD_ONLY:
            offers.append(f"{parameter.name} at {place}")
        if parameter.default is parameter.empty and not gathers:
            demands.append(parameter.name)
    return offers, demands


if __name__ == "__main__":
    entries = surface()
    if RELEASED.exists() and (
        broken := list(broken_promises(json.loads(RELEASED.read_bytes()), entries))
    ):
        raise SystemExit("\n".join(["Not written, since promises are broken:", *broken]))
    lines = [f" {json.dumps(name)}: {json.dumps(entries[name])}" for name in sorted(entries)]
    RELEASED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
