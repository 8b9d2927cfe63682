"""`metrolife calc`: one method on its own.

The flags follow from the methods' signatures and a list takes any number of values, which Typer
cannot declare, so the arguments are read here.
"""

import json
import os
import re
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from methods.errors import InputError
from pipelines.cli.options import DEFAULT_HOME

if TYPE_CHECKING:
    from methods.signature import Quantity

_USAGE = """Usage: metrolife calc METHOD [--NAME VALUE]... [--input FILE]

Prints the method's outputs as JSON. --input reads a JSON object, or a list of them, from a file
(- is standard input); flags win over it. `metrolife calc METHOD --help` explains the inputs."""


def register(app: typer.Typer) -> None:
    """Add `calc`."""
    settings = {"allow_extra_args": True, "ignore_unknown_options": True}
    app.command(context_settings=settings, add_help_option=False)(calc)


def calc(context: typer.Context) -> None:
    """Run one method on figures given as flags or JSON."""
    # Imported here so that `metrolife --help` does not wait for SciPy.
    from methods.inputs import suggestion
    from methods.registry import METHODS, run

    name, *words = context.args or [""]
    if name in ("", "--help", "-h"):
        listed = "\n".join(_entry(key, method.summary) for key, method in METHODS.items())
        _finish(f"{_USAGE}\n\nMethods:\n{listed}", 0 if name else 2)
    if name not in METHODS:
        _finish(f'Unknown method "{name}". {suggestion(name, list(METHODS))}', 2)
    if not words or {"--help", "-h"} & set(words):
        _finish(method_help(name), 0 if words else 2)
    inputs = {each.name: each for each in METHODS[name].inputs}
    flags = _flags(words)
    source = flags.pop("input", None)
    if source is not None and len(source) != 1:
        _finish("--input takes one file, or - for standard input.", 2)
    defaults = _own_schemes(flags) if "schemes" in inputs else {}
    given = {}
    for key, values in flags.items():
        denied = inputs.get(key.removeprefix("no_"))
        if key in inputs:
            given[key] = _value(inputs[key], values)
        elif denied and denied.type == "boolean" and not values:
            given[denied.name] = False
        else:
            hint = suggestion(_flag(key), [*map(_flag, inputs), "--input"])
            _finish(f"{name} has no flag {_flag(key)}. {hint}", 2)
    document = _read(source[0]) if source else {}
    answers = []
    for number, case in enumerate(document if isinstance(document, list) else [document], 1):
        place = f"Item {number}: " if isinstance(document, list) else ""
        if not isinstance(case, dict):
            raise InputError(f'{place}--input takes JSON objects, such as {{"limit": 1}}.')
        try:
            answers.append(run(name, defaults | case | given))
        except InputError as error:
            raise InputError(f"{place}{error}") from None
        for warning in answers[-1].get("warnings", ()):
            typer.echo(f"{place}{warning}", err=True)
    typer.echo(json.dumps(answers if isinstance(document, list) else answers[0], indent=2))


def _own_schemes(flags: dict[str, list[str]]) -> dict[str, Any]:
    """The schemes of the settings that --settings or --home name, or else of the usual home."""
    file, home = flags.pop("settings", None), flags.pop("home", None)
    named = [values for values in (file, home) if values is not None]
    if [len(values) for values in named] not in ([], [1]):
        _finish("Give either --settings with one file, or --home with one folder.", 2)
    folder = home[0] if home else os.environ.get("METROLIFE_HOME") or DEFAULT_HOME
    path = Path(file[0] if file else Path(folder, "metrolife.toml")).expanduser()
    if not (file or path.is_file()):
        return {}
    from transforms.settings import load_settings

    return {"schemes": load_settings(path).schemes}


def method_help(name: str) -> str:
    """A method's inputs, outputs and example."""
    from methods.registry import METHODS

    method = METHODS[name]
    inputs = [
        _entry(label, f"{quantity.meaning} {quantity.terms}")
        for each in method.inputs
        for label, quantity in [(_flag(each.name), each), *((f"  {p.name}", p) for p in each.parts)]
    ]
    outputs = [
        _entry(each.name, each.meaning + (f" [{each.unit}]" if each.unit else ""))
        for each in method.outputs
    ]
    if any(each.name == "schemes" for each in method.inputs):
        inputs.append(_entry("--settings FILE", "Take the schemes from these settings."))
        inputs.append(_entry("--home DIR", "Or from this home's; by default, the usual home's."))
    sections = [
        _USAGE.replace("METHOD", name).partition("\n")[0],
        f"{method.description}\n\nSource: {method.source}",
        "Inputs (in JSON, the same names with underscores):\n" + "\n".join(inputs),
        "Outputs (null: never reached, or not asked for):\n" + "\n".join(outputs),
        f"Example:\n  {method.command(name)}",
    ]
    return "\n\n".join(sections)


def _entry(label: str, text: str) -> str:
    return textwrap.fill(text, 100, initial_indent=f"  {label:<25} ", subsequent_indent=" " * 28)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _finish(message: str, status: int) -> NoReturn:
    typer.echo(message, err=bool(status))
    raise typer.Exit(status)


def _flags(words: list[str]) -> dict[str, list[str]]:
    """The values that follow each flag."""
    flags: dict[str, list[str]] = {}
    values = None
    for word in words:
        if word.startswith("--"):
            key, equals, value = word[2:].partition("=")
            values = flags.setdefault(key.replace("-", "_"), [])
            values.extend([value] if equals else [])
        elif values is None:
            _finish(f'"{word}" follows no flag. Write --NAME VALUE, or --input FILE.', 2)
        else:
            values.append(word)
    return flags


def _value(quantity: "Quantity", values: list[str]) -> Any:
    """A flag's value. Numbers stay text: the method's own checks read them."""
    flag = _flag(quantity.name)
    if not values:
        return True if quantity.type == "boolean" else _finish(f"{flag} needs a value.", 2)
    if quantity.type == "list":
        text = " ".join(values).strip()
        if text.startswith("["):
            return _parse(text, flag)
        # "0,1 0,2" could be two decimals or four whole numbers.
        if re.search(r"\d,\d", text) and re.search(r"[^,\s]\s+[^,\s]", text):
            raise InputError(
                f"{flag} {text}: separate the values with commas or with spaces, not both, and "
                "write decimals with a point."
            )
        return re.split(r"\s*,\s*|\s+", text)
    if len(values) > 1:
        _finish(f"{flag} takes one value, not {len(values)}. Quote a value that has spaces.", 2)
    return _parse(values[0], flag) if quantity.type == "json" else values[0]


def _read(source: str) -> Any:
    if source == "-":
        return _parse(sys.stdin.buffer.read(), "standard input")
    return _parse(Path(source).read_bytes(), source)


def _parse(text: str | bytes, origin: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin}: not valid JSON ({error}). Correct it there.") from None
