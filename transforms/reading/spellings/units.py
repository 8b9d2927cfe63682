"""Units, as they stand in headers and after numbers."""

import re
import unicodedata

_YEARS = {
    1.0: "y yr yrs year years г год года годы годах годов лет "
    "jahr jahre jahren año años ano anos an ans année années",
    1 / 12: "mo mos mon mth mths month months мес месяц месяца месяцы месяцах месяцев "
    "monat monate monaten mes meses mês mois",
    7 / 365.25: "wk week weeks нед недель недели",
    1 / 365.25: "d day days дн день дня дни дней днях сут суток сутки "
    "tag tage día días dia dias jour jours",
}
YEARS_IN = {name: years for years, names in _YEARS.items() for name in names.split()}

PIECES = frozenset(
    {"шт", "штук", "ед", "pcs", "pc", "units", "count", "n", "qty", "meters", "stk", "stück", "uds"}
)

# Each unit of measure, under its first spelling. Case is lost, so mW and MW are not told apart.
_MEASURES = (
    "% pct percent perc prozent проц процент проценты процентах, ppm, ‰, v в, mv мв, kv кв, "
    "a а, ma ма, gal gallons, ft3 cf cuft, ccf, mcf, mwh, "
    "w вт, kw квт, wh втч, kwh квтч, ohm ом ω, hz гц, pa па, kpa кпа, mpa мпа, bar бар, psi, "
    "°c °с degc, k, mm мм, μm um мкм, m м, g, kg кг, mg мг, l л, m3 м3, l/h л/ч, m3/h м3/ч, "
    "l/min л/мин, s с, db дб"
)
MEASURES = {name: group.split()[0] for group in _MEASURES.split(", ") for name in group.split()}

_DATE_ORDERS = {
    "dmy": r"[dдtj]+\W?[mм]+\W?[yгja]+",
    "mdy": r"[mм]+\W?[dдt]+\W?[yгa]+",
    "ymd": r"[yгja]+\W?[mм]+\W?[dдt]+",
}


def unit_key(text: str) -> str:
    """A unit without brackets, case, spaces, `±` or the word "in"."""
    plain = unicodedata.normalize("NFKC", text).lower().strip(" ([")
    return re.sub(r"^(in|en|em|в)\s+(?=\S)|\+/?-|[\s()\[\].·*±]", "", plain)


def date_order(unit: str) -> str | None:
    """The order that a hint such as `dd/mm/yyyy` gives."""
    return next((order for order, hint in _DATE_ORDERS.items() if re.fullmatch(hint, unit)), None)


def is_unit(unit: str) -> bool:
    """Whether a `unit_key` is any known unit or date hint."""
    return unit in YEARS_IN or unit in PIECES or unit in MEASURES or bool(date_order(unit))
