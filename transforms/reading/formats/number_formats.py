"""What a spreadsheet's number format does to the meaning of a number."""

import operator
import re
from functools import lru_cache

#: Joins a cell's value and its label, where both are kept. No workbook can hold this character.
LABEL_MARK = "\x1f"

# Quoted text, an escaped character, spacing, a colour or condition or locale, or one code.
_TOKEN = re.compile(r'"[^"]*"?|\\.|[_*].|\[[^\]]*\]|general|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) ?(-?\d+(?:\.\d+)?)\]")
_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_DIGITS = ("0", "#", "?", "general")
# Decimals, thousands, percent, exponents, fractions, dates, times and text: none numbers a meter.
_NO_LABEL = frozenset(".,%/@edmyhs")


@lru_cache(maxsize=4096)
def _sections(number_format: str) -> list[list[str]]:
    """The tokens of each section: by default for positive numbers, negative ones, and zero."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append("general" if token.lower() == "general" else token)
    return [tokens for tokens in sections[:3] if "@" not in tokens] or [["general"]]


def _section(value: float, number_format: str) -> list[str]:
    """The section that shows a value."""
    sections = _sections(number_format)
    usual = (value > 0 or (value == 0 and len(sections) == 2), value < 0)
    for tokens, applies in zip(sections, usual, strict=False):
        if condition := next(filter(None, map(_CONDITION.fullmatch, tokens)), None):
            applies = _COMPARE[condition[1]](value, float(condition[2]))
        if applies:
            return tokens
    return sections[-1]


def _label(whole: int, tokens: list[str]) -> str | None:
    """A whole number as a section shows it, where that is with leading zeros or with text."""
    if any(token.lower() in _NO_LABEL for token in tokens):
        return None
    places = [at for at, token in enumerate(tokens) if token in _DIGITS]
    digits = str(whole) if whole or "general" in tokens else ""
    parts = [_literal(token) for token in tokens]
    for at in reversed(places):  # from the right; the first place takes all that are left
        taken = digits if at == places[0] else digits[-1:]
        digits = digits.removesuffix(taken)
        parts[at] = taken or ("0" if tokens[at] == "0" else "")
    label = "".join(parts).strip()
    return label if label != str(whole) and any(map(str.isalnum, label)) else None


def _literal(token: str) -> str:
    if len(token) > 1 and token[0] in "_*[":
        return ""
    return token[1:] if token[0] == "\\" else token.strip('"')


@lru_cache(maxsize=4096)
def changes_meaning(number_format: str) -> bool:
    """Whether a format may show a percentage, or a number with zeros or text as for a serial."""
    return any("%" in tokens or _label(1, tokens) for tokens in _sections(number_format))


def shown(value: float, number_format: str = "") -> str:
    """A number as the user sees it, but with all of the 15 digits that a spreadsheet keeps.

    One with more comes out with an exponent, by which a serial is known to have lost digits.
    """
    if changes_meaning(number_format):
        tokens = _section(value, number_format)
        if "%" in tokens:
            return f"{value * 100:.15g}%"
        if 0 <= value < 1e15 and value == int(value):
            return labelled(value, _label(int(value), tokens))
    return f"{value:.15g}"


def labelled(value: float, label: str | None) -> str:
    """A number, with the label that stands for it in a column of text: 7, shown as AB00007."""
    return f"{value:.15g}{LABEL_MARK}{label}" if label else f"{value:.15g}"
