"""The quantities of a certificate's table, as a row for each point."""

import re
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from xml.etree.ElementTree import Element

from methods.errors import InputError
from transforms.reading.formats.json_items import Item
from transforms.reading.remarks import Remarks, quoted

#: A conditional verdict is one within the uncertainty of its limit. It counts as its side does.
VERDICTS = {
    **dict.fromkeys(("pass", "conditionalPass", "noFail"), "pass"),
    **dict.fromkeys(("fail", "conditionalFail", "noPass"), "fail"),
}

# A quantity's values in each of its units. The first unit is the SI's.
Values = dict[str, list[str]]

# What a difference in the second unit is multiplied by, to be one in the first.
_FACTORS = {
    ("\\kelvin", "\\degreecelsius"): Decimal(1),
    ("\\degreecelsius", "\\kelvin"): Decimal(1),
    ("\\percent", "\\one"): Decimal(100),
    ("\\one", "\\percent"): Decimal("0.01"),
}


def text_of(element: Element, path: str) -> str:
    """The text at a path; empty if there is none."""
    return (element.findtext(path) or "").strip()


def tagged(element: Element, path: str, *roles: str) -> list[Element]:
    """The elements at a path whose `refType` has one of some roles among its tokens."""
    wanted = {f"basic_{role}" for role in roles}
    return [
        found for found in element.iterfind(path) if wanted & {*found.get("refType", "").split()}
    ]


def points(table: Element, measurement: str, remarks: Remarks) -> Iterator[Item]:
    """The rows of an element that holds quantities. With no errors, the differences stand in."""
    errors, readings, references = (
        tagged(table, "quantity", role)
        for role in ("measurementError", "measuredValue", "referenceValue")
    )
    for place, quantity in enumerate(errors or readings):
        reading, reference = (
            found[min(place, len(found) - 1)] if found else None for found in (readings, references)
        )
        shown, true = _values(reading), _values(reference)
        values = _values(quantity) if errors else _differences(shown, true)
        if not values:
            continue
        unit, listed = next(iter(values.items()))
        count = len(listed)
        verdicts, lower, upper = _conformity(quantity, unit, None if errors else true, remarks)
        if errors and reading is not None and not (verdicts or lower or upper):
            verdicts, lower, upper = _conformity(reading, unit, true, remarks)
        names = [f"{measurement} {name}".strip() for name in _point_names(reference)]
        same_unit = unit in shown and unit in true
        columns = {
            "test_point": names or [measurement],
            "error": listed,
            "lower_limit": lower,
            "upper_limit": upper,
            "result": verdicts,
            "reading": shown[unit] if same_unit else [],
            "reference": true[unit] if same_unit else [],
        }
        for row in zip(*(_each(cells, count) for cells in columns.values()), strict=True):
            yield dict(zip(columns, row, strict=True))


def _each(values: list[str], count: int) -> list[str | None]:
    """A value for each point. A list of one applies to all."""
    if len(values) not in (0, 1, count):
        raise InputError(
            f"a list in it has {len(values):,} values, beside {count:,} points. "
            "Ask the laboratory to correct the certificate."
        )
    return [*values] if len(values) == count else [values[0] if values else None] * count


def _values(quantity: Element | None) -> Values:
    found: Values = {}
    for holder in [] if quantity is None else quantity.findall("hybrid/*") or list(quantity):
        if holder.tag == "realListXMLList":
            values, units = (
                text_of(holder, tag).split() for tag in ("valueXMLList", "unitXMLList")
            )
        elif holder.tag in ("real", "constant", "realList", "list"):
            values = [(value.text or "").strip() for value in holder.iter("value")]
            units = [text_of(holder, ".//unit") or text_of(holder, "listUnit")]
        else:
            continue
        if values:
            found.setdefault(" ".join(dict.fromkeys(units)), values)
    return found


def _decimal(text: str | None) -> Decimal:
    try:
        return Decimal(text or "NaN")
    except InvalidOperation:
        raise InputError(
            f"its value {quoted(text)} is not a number. Ask for a correction."
        ) from None


def _differences(values: Values, references: Values) -> Values:
    """Values less their references, in each unit that both have."""
    found = {}
    for unit in (unit for unit in values if unit in references):
        count = max(len(values[unit]), len(references[unit]))
        pairs = zip(_each(values[unit], count), _each(references[unit], count), strict=True)
        found[unit] = [str(_decimal(value) - _decimal(reference)) for value, reference in pairs]
    return found


def _conformity(
    quantity: Element, unit: str, references: Values | None, remarks: Remarks
) -> tuple[list[str], list[str], list[str]]:
    """The verdicts, and the lower and upper limits of error in a unit.

    A tolerance wins over an acceptance limit, which is tighter by the laboratory's uncertainty.
    With `references`, the limits stand beside a measured value, and may be set on that value.
    """
    for data in tagged(quantity, "measurementMetaData/metaData", "conformity"):
        words = (text_of(data, "conformityXMLList") or text_of(data, "conformity")).split()
        sides = []
        for side in ("Lower", "Upper"):
            roles = (f"toleranceLimit{side}", f"acceptanceLimit{side}")
            found = [limit for role in roles for limit in tagged(data, "data//quantity", role)]
            sides.append(_values(found[0]) if found else {})
        if references is not None and not _enclose_zero(*sides):
            sides = [_differences(side, references) for side in sides]
        lower, upper = (_in_unit(side, unit, remarks) for side in sides)
        return [VERDICTS.get(word, word) for word in words], lower, upper
    return [], [], []


def _enclose_zero(lower: Values, upper: Values) -> bool:
    lows, highs = (list(map(_decimal, next(iter(side.values()), []))) for side in (lower, upper))
    return (
        bool(lows and highs)
        and all(low.is_signed() for low in lows)
        and not any(high.is_signed() for high in highs)
    )


def _in_unit(limits: Values, unit: str, remarks: Remarks) -> list[str]:
    if unit in limits or not limits:
        return limits.get(unit, [])
    for other, values in limits.items():
        if factor := _FACTORS.get((unit, other)):
            return [str(_decimal(value) * factor) for value in values]
    remarks.warn(
        "limits_not_read",
        f"Limits in {quoted(next(iter(limits)))} stand beside errors in {quoted(unit)}, and were "
        "left out. Set limit for the model in metrolife.toml, in the errors' unit.",
    )
    return []


def _point_names(reference: Element | None) -> list[str]:
    """The nominal values. Failing those, the references to 3 digits, which recur year by year."""
    if reference is None:
        return []
    stated = tagged(reference, "measurementMetaData/metaData", "calibrationValue")
    nominal = _values(stated[0].find("data//quantity")) if stated else {}
    for unit, values in (nominal or _values(reference)).items():
        label = re.sub(r"\\one|\\", " ", unit).strip()
        digits = 15 if nominal else 3
        return [f"{float(f'{_decimal(value):.{digits}g}'):g} {label}".strip() for value in values]
    return []
