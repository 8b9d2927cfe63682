"""PTB's Digital Calibration Certificate, versions 3.x: a row for each point of each stage."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

from methods.errors import InputError
from transforms.reading.formats.containers import Member
from transforms.reading.formats.dcc_points import VERDICTS, points, tagged, text_of
from transforms.reading.formats.grid import Grid, IncompleteTableError
from transforms.reading.formats.json_items import Item, items_grid
from transforms.reading.formats.safe_xml import parse_xml
from transforms.reading.remarks import Remarks, quoted

# The path from the results down to their quantities.
_CONTAINERS = ("measurementResult", "results", "result", "data", "list")
_STAGES = {"before": "as_found", "after": "as_left"}
_SIDES = ("lower_limit", "upper_limit")
_SERIAL = re.compile(r"seri|s/n|fabri", re.IGNORECASE)
_PERIOD = re.compile(r"P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?")


@dataclass(frozen=True)
class _Scope:
    """What holds for the quantities under an element: their stage, items and measurement."""

    stage: str = "as_found"
    items: tuple[str, ...] = ()
    measurement: str = ""


def dcc_grid(member: Member, remarks: Remarks) -> Grid:
    """The grid of a certificate."""
    root = parse_xml(member)
    version = root.get("schemaVersion", "")
    if not version.startswith("3."):
        raise InputError(
            f"it is a Digital Calibration Certificate of version {quoted(version)}, and only "
            "versions 3.x can be read. Ask the laboratory for one of those."
        )
    remarks.note(f"A Digital Calibration Certificate, version {quoted(version)}.")
    items = root.findall("administrativeData/items//item")
    if not items:
        raise IncompleteTableError("the certificate names no item. Ask for a complete one.")
    by_id = {item.get("id", ""): item for item in items if item.get("id")}
    measured: dict[Element, list[Item]] = {}
    results = root.find("measurementResults")
    for scope, table in _tables(results, _Scope(), set(by_id)) if results is not None else ():
        rows = [row | {"stage": scope.stage} for row in points(table, scope.measurement, remarks)]
        if rows:
            measured.setdefault(by_id[scope.items[0]] if scope.items else items[0], []).extend(rows)
    measured = measured or {items[0]: []}
    if others := [quoted(_model(item)) for item in items if item not in measured]:
        remarks.warn(
            "certificate_items",
            f"The certificate gives no results of their own for {', '.join(others[:10])}. Results "
            f"that name no item count once, for the first: {quoted(_model(items[0]))}.",
        )
    rows = [
        _instrument(item, root) | _certificate(root) | row
        for item, own in measured.items()
        for row in _with_overall_result(_with_shared_limits(own), root, remarks) + _withdrawal(root)
    ]
    return items_grid(list(enumerate(rows, 1)), remarks)


def _tables(element: Element, scope: _Scope, ids: set[str]) -> Iterator[tuple[_Scope, Element]]:
    """Each element that holds quantities.

    Values from before an adjustment or repair lie apart, in an influence condition. The results
    beside such a condition are then as left. One with no values tells the stage of the results.
    """
    if named := tuple(name for name in element.get("refId", "").split() if name in ids):
        scope = replace(scope, items=named)
    apart, told = set(), set()
    for condition in element.iterfind("influenceConditions/influenceCondition"):
        status = re.match("before|after", text_of(condition, "status"))
        if status and _has_values(condition):
            apart.add(_STAGES[status[0]])
            yield from _tables(condition, replace(scope, stage=_STAGES[status[0]]), ids)
        elif status:
            told.add(_STAGES[status[0]])
    if "as_found" in apart or (told == {"as_left"} and not apart):
        scope = replace(scope, stage="as_left")
    if element.find("quantity") is not None:
        yield scope, element
    inner = [child for child in element if child.tag in _CONTAINERS]
    # Points of two measurements, such as two channels, must not pass for repeats of one.
    several = len({_name(child) for child in inner if not _is_staged(child)}) > 1
    for child in inner:
        apart_by_name = several and child.tag == "measurementResult"
        yield from _tables(
            child, replace(scope, measurement=_name(child)) if apart_by_name else scope, ids
        )


def _is_staged(element: Element) -> bool:
    """Whether a measurement is wholly of one stage, and its name so says no more than that."""
    conditions = element.iterfind("influenceConditions/influenceCondition[status]")
    return any(not _has_values(condition) for condition in conditions)


def _has_values(condition: Element) -> bool:
    return bool(tagged(condition, ".//quantity", "measurementError", "measuredValue"))


def _with_shared_limits(rows: list[Item]) -> list[Item]:
    """A point with no limits as found takes those that it has as left, and the reverse."""
    limited = [row for row in rows if any(map(row.get, _SIDES))]
    known = {row["test_point"]: {side: row[side] for side in _SIDES} for row in limited}
    return [
        row if any(map(row.get, _SIDES)) else row | known.get(row["test_point"], {}) for row in rows
    ]


def _with_overall_result(rows: list[Item], root: Element, remarks: Remarks) -> list[Item]:
    """The certificate's own verdict is on the instrument as it left the laboratory."""
    statements = tagged(root, "administrativeData/statements/statement", "conformity")
    verdicts = {VERDICTS.get(text_of(statement, "conformity")) for statement in statements}
    overall = "fail" if "fail" in verdicts else "pass" if "pass" in verdicts else None
    stages = {row["stage"] for row in rows}
    last = "as_left" if "as_left" in stages else "as_found"
    if stages == {"as_left"}:
        remarks.warn(
            "no_as_found",
            "The instrument was adjusted or repaired, and the certificate has no values from "
            "before. It shows nothing of how the instrument served; ask for the as-found values.",
        )
    if not rows and overall is None:
        raise IncompleteTableError(
            "the certificate has neither errors nor a statement of conformity, so it gives no "
            "verdict. Ask the laboratory for either."
        )
    final = [row for row in rows if row["stage"] == last]
    for row in final:
        if row["result"] is None and (overall == "pass" or not any(map(row.get, _SIDES))):
            row["result"] = overall
    shown = overall == "pass" or any(row["result"] == "fail" for row in final)
    if overall and not (final and shown):
        return [*rows, {"stage": last, "result": overall}]
    return rows


def _withdrawal(root: Element) -> list[Item]:
    """A row that annuls the certificate which this one stands in for."""
    change = "administrativeData/coreData/reportAmendedSubstituted"
    replaced, own = text_of(root, f"{change}/replacedUniqueIdentifier"), _certificate(root)
    if text_of(root, f"{change}/typeOfChange") != "substituted" or replaced in (
        "",
        own["certificate"],
    ):
        return []
    return [{"certificate": replaced, "annulled_on": own["verified_on"]}]


def _certificate(root: Element) -> Item:
    data = "administrativeData"
    row: Item = {
        "certificate": text_of(root, f"{data}/coreData/uniqueIdentifier"),
        "verified_on": text_of(root, f"{data}/coreData/endPerformanceDate")
        or text_of(root, f"{data}/coreData/beginPerformanceDate"),
        "bench": _name(root.find(f"{data}/calibrationLaboratory/contact")),
    }
    for statement in tagged(root, f"{data}/statements/statement", "recalibration"):
        row["valid_until"] = text_of(statement, "date")
        if period := _PERIOD.match(text_of(statement, "period")):
            years, months, days = map(int, period.groups(default="0"))
            row["interval_years"] = years + months / 12 + days / 365.25 or None
    return row


def _instrument(item: Element, root: Element) -> Item:
    def rank(mark: Element) -> tuple[bool, bool]:
        is_serial = _SERIAL.search(f"{mark.get('refType')} {_name(mark)}")
        return not is_serial, text_of(mark, "issuer") != "manufacturer"

    marks = sorted(item.iterfind("identifications/identification"), key=rank)
    shared = root.find("administrativeData/items/manufacturer")
    return {
        "model": _model(item),
        "serial": text_of(marks[0], "value") if marks else None,
        "manufacturer": _name(item.find("manufacturer")) or _name(shared),
    }


def _model(item: Element) -> str:
    return text_of(item, "model") or _name(item)


def _name(element: Element | None) -> str:
    """An element's name: in English, where it has several."""
    if element is None:
        return ""
    return text_of(element, "name/content[@lang='en']") or text_of(element, "name/content")
