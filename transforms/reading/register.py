"""The layouts of Russia's state register (FGIS Arshin) that have no header: cards and the dump."""

import re
from typing import Any

from transforms.reading.spellings.dates import is_date

#: The bulk dump's 16 columns. Those with names that are not ours are not read.
DUMP_HEADER = [
    *("record_id", "bench", "model", "mit_title", "model_name", "variant", "serial"),
    *("verified_on", "valid_until", "certificate", "passed", "entered at", "annulled_on"),
    *("record before", "record after", "reason for annulling"),
]

_KINDS = {"1": "primary", "2": "periodic"}
# A card is about one instrument, a standard, or a lot that was verified under one record.
_SUBJECTS = ("singleMI", "etaMI", "partyMI")


def dump_start(rows: list[list[str]]) -> int | None:
    """Where the bulk dump's records start among a table's first rows; None for another table."""

    def fits(cells: list[str]) -> bool:
        row = dict(zip(DUMP_HEADER, map(str.strip, cells), strict=False))
        if "entered at" not in row or any(map(str.strip, cells[len(DUMP_HEADER) :])):
            return False
        coded = re.fullmatch(r"(?i)[01](\.0+)?|t|f|true|false", row["passed"])
        return bool(coded) and is_date(row["verified_on"]) and is_date(row["entered at"])

    # A sheet drops the empty columns at its end, and a title has few cells.
    wide = (
        at for at, cells in enumerate(rows[:20]) if len(cells) > DUMP_HEADER.index("entered at")
    )
    start = next((at for at in wide if any(map(is_date, rows[at][1:50]))), None)
    first = [] if start is None else rows[start : start + 20]
    return start if sum(map(fits, first)) > len(first) / 2 else None


def _part(item: Any, key: str) -> dict[str, Any]:
    value = item.get(key) if isinstance(item, dict) else None
    return value if isinstance(value, dict) else {}


def card_row(reply: Any) -> dict[str, Any] | None:
    """The row in a reply about one verification; None for any other value.

    The card's `means` are the standards that were used, and have types and numbers of their own.
    """
    card = _part(reply, "result") or reply
    if not (isinstance(card, dict) and "miInfo" in card and "vriInfo" in card):
        return None
    subjects = (_part(card["miInfo"], key) for key in _SUBJECTS)
    instrument: dict[str, Any] = next(filter(None, subjects), {})
    test, publication = _part(card, "vriInfo"), _part(card, "publication")
    verdicts = [
        verdict
        for key, verdict in (("applicable", "pass"), ("inapplicable", "fail"))
        if test.get(key) not in (None, False)
    ]
    annulled = str(publication.get("status")).lower().startswith("аннулир")
    return {
        "model": instrument.get("mitypeNumber"),
        "model_name": instrument.get("mitypeType"),
        "mit_title": instrument.get("mitypeTitle"),
        "variant": instrument.get("modification"),
        "serial": instrument.get("manufactureNum") or instrument.get("inventoryNum"),
        "year_made": instrument.get("manufactureYear"),
        "bench": test.get("organization"),
        "verified_on": test.get("vrfDate"),
        "valid_until": test.get("validDate"),
        "kind": _KINDS.get(str(test.get("vriType")), test.get("vriType")),
        "result": " and ".join(verdicts) or None,
        "certificate": _part(test, "applicable").get("certNum")
        or _part(test, "inapplicable").get("noticeNum"),
        "annulled_on": (publication.get("date") or test.get("vrfDate")) if annulled else None,
    }
