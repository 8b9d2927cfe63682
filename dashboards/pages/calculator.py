"""Calculator: each method of the registry as a form, with its worked example filled in."""

import inspect
import json
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from dashboards import words
from dashboards.app.build import Build
from dashboards.app.drawing import draw
from dashboards.blocks import Cell, Figure, Figures, Record, Table, Text
from dashboards.charts.calculator import chart_of
from dashboards.source import Source
from methods.errors import InputError
from methods.inputs import input_model
from methods.registry import METHODS, Method, run
from methods.signature import Quantity

_NAME = "Element"
_HEADLINES = ("interval_years", "forecast_years", "decision", "next_decision", "law")
_UNITS = {
    "as the limit": "in the limit's unit",
    "as the cells": "in the cells' unit",
    "as the changes": "in the changes' unit",
    "as the mean": "in the mean's unit",
}


def show() -> None:
    """The page, which needs no build."""
    name = st.selectbox("Method", list(METHODS), format_func=words.named, width=420)
    method = METHODS[name]
    draw(Text(_prose(method.description)), Text(f"Source: {method.source}", "note"))
    left, right = st.columns([2, 3], gap="large")
    with left, st.form(f"form_{name}"):
        entered = {
            each.name: _field(
                each, method.example.get(each.name, each.default), f"{name}_{each.name}"
            )
            for each in method.inputs
        }
        st.form_submit_button("Calculate", type="primary")
    with right, st.container(key="answer"):
        try:
            given = {each.name: _read(each, entered[each.name]) for each in method.inputs}
            _answer(name, method, {key: value for key, value in given.items() if value is not None})
        except InputError as error:
            draw(Text(_prose(str(error)), "warning"))


def _prose(text: str) -> str:
    """The registry's words, with the names of inputs as the form spells them."""
    text = re.sub(r"(?<![.\n])\n(?!\n)", " ", text).replace("\n\n", " ").replace("`", "")
    return re.sub(r"\b[a-z]+(?:_[a-z]+)+\b", lambda name: f"“{_title(name[0])}”", text)


def _title(name: str) -> str:
    """A name without the unit that ends it."""
    return words.plain(re.sub(r"(?<!\bat)(?<!_per)_(years|hours|months)$", "", name))


def _field(quantity: Quantity, value: Any, key: str) -> Any:
    unit = f" ({_UNITS.get(quantity.unit, quantity.unit)})" if quantity.unit else ""
    label = f"**{_title(quantity.name)}**{unit}. {_prose(quantity.meaning)}"
    common: dict[str, Any] = {"key": key, "help": quantity.terms.strip("[]")}
    empty = "Required" if quantity.required else "Optional"
    if quantity.type == "boolean":
        return st.checkbox(label, bool(value), **common)
    if quantity.type == "choice":
        choices = quantity.choices
        return st.selectbox(
            label, choices, choices.index(value) if value else None, words.plain, **common
        )
    if quantity.type == "json" and quantity.parts and value:
        st.caption(label)
        return _grid(quantity, value, key)
    if quantity.type == "json":
        return st.text_area(label, placeholder=f"{empty}, as JSON", height=68, **common)
    if quantity.type == "list":
        value, empty = value and json.dumps(value)[1:-1], f"{empty}: values with commas between"
    # Text, since a number box would round 5.129e-6, and the methods read and check numbers anyway.
    text = "" if value is None else str(value).removesuffix(".0")
    return st.text_input(label, text, placeholder=empty, **common)


def _grid(quantity: Quantity, value: Any, key: str) -> Any:
    """Objects as the rows of a table; named ones have their names in its first column."""
    named = isinstance(value, dict)
    rows = pd.DataFrame(
        list(value.values()) if named else value,
        columns=[p.name for p in quantity.parts],
        dtype=float,
    )
    if named:
        rows.insert(0, _NAME, list(value))
    columns = {
        part.name: st.column_config.NumberColumn(
            words.plain(part.name), help=_prose(part.meaning), format="plain", step=None
        )
        for part in quantity.parts
    }
    edited = st.data_editor(
        rows, column_config=columns, num_rows="dynamic", hide_index=True, key=key, placeholder=""
    )
    filled = [{k: v for k, v in row.items() if pd.notna(v)} for row in edited.to_dict("records")]
    return [row for row in filled if row] if not named else {"named": filled}


def _read(quantity: Quantity, entered: Any) -> Any:
    if isinstance(entered, dict):
        rows = [row for row in entered["named"] if row]
        by_name = {row.pop(_NAME, ""): row for row in rows}
        if "" in by_name or len(by_name) < len(rows):
            raise InputError(f"Give each row of {words.plain(quantity.name)} a name of its own.")
        return by_name
    if not isinstance(entered, str):
        return entered
    if not (text := entered.strip()):
        return None
    if quantity.type == "list":
        # "0,1 0,2" could be two decimals or four whole numbers.
        if re.search(r"\d,\d", text) and re.search(r"[\s;]", text):
            raise InputError(
                f"{words.plain(quantity.name)}: write decimals with a point, and a comma and a "
                "space between the values."
            )
        return re.split(r"\s*[,;]\s*|\s+", text)
    if quantity.type == "json":
        try:
            return json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{words.plain(quantity.name)} is not valid JSON: {error}.") from None
    return text


def _answer(name: str, method: Method, given: Record) -> None:
    schemes = _own_schemes() if any(each.name == "schemes" for each in method.inputs) else {}
    result = run(name, schemes | given)
    nested = [each for each in method.outputs if _is_table(result[each.name])]
    outputs = [each for each in method.outputs if each.name != "warnings" and each not in nested]
    known = [each for each in outputs if result[each.name] not in (None, {}, [])]
    headlines = [each for each in known if each.name in _HEADLINES]
    draw(
        Figures(
            [
                Figure(
                    _title(each.name),
                    _shown(result[each.name], each.unit),
                )
                for each in headlines or known[:1]
            ]
        ),
        *(Text(_prose(warning), "warning") for warning in result.get("warnings", ())),
    )
    checked = input_model(inspect.unwrap(method.function)).model_validate(given)
    if chart := chart_of(
        name, checked.model_dump() | (schemes if "schemes" not in given else {}), result
    ):
        draw(chart)
    rows = [
        (Cell(_title(each.name), _prose(each.meaning)), _shown(result[each.name], each.unit))
        for each in outputs
    ]
    unknown = "A dash is a time never reached, or a figure not asked for. " * (known != outputs)
    draw(Table(("Result", "Value"), rows))
    for each in nested:
        draw(_table(_title(each.name), result[each.name]), Text(_prose(each.meaning), "note"))
    draw(Text(f"{unknown}The same as a command:", "note"))
    example = checked.model_dump(mode="json", exclude_unset=True)
    st.code(replace(method, example=example).command(name), language=None, wrap_lines=True)


def _own_schemes() -> Record:
    """The schemes in the build's settings, as an input. The page also works with no build."""
    with suppress(InputError, OSError):
        if build := Build.current():
            return {"schemes": build.ask(_schemes)}
    return {}


def _schemes(source: Source) -> Record:
    return source.settings.schemes


def _is_table(value: Any) -> bool:
    return isinstance(value, dict) and any(isinstance(row, dict) for row in value.values())


def _table(title: str, rows: dict[str, Record]) -> Table:
    """An output that has the same figures under each of several names."""
    header = (title, *map(words.plain, next(iter(rows.values()))))
    return Table(header, [(words.plain(k), *map(_shown, row.values())) for k, row in rows.items()])


def _shown(value: Any, unit: str = "") -> str:
    if isinstance(value, dict):
        return ", ".join(f"{k}: {_shown(v)}" for k, v in value.items()) or words.UNKNOWN
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if value is None or value == []:
        return words.UNKNOWN
    if isinstance(value, str):
        return words.plain(value) if re.fullmatch(r"[a-z_-]+", value) else value
    values = value if isinstance(value, list) else [value]
    if isinstance(values[0], str):
        return " ".join(values)
    text = ", ".join(words.number(each, 4) for each in values[:40]) + ", …" * (len(values) > 40)
    unit = _UNITS.get(unit, unit)
    return f"{text} ({unit})" if "unit" in unit else f"{text} {unit}".strip()
