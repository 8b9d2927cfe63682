"""Lengths of time in words."""

import math


def in_words(years: float, *, down: bool = False) -> str:
    """In the unit that reads best. With `down`, as for a lower bound, never more than it is."""
    if years >= 0.9995 or years == 0:
        size, unit, digits = years, "year", 2 if years < 2 or years * 4 % 2 == 1 else 1
    elif years * 12 >= 0.995:
        size, unit, digits = years * 12, "month", 1
    else:
        size, unit, digits = years * 365.25, "day", 0
    size = math.floor(size * 10**digits + 0.01) / 10**digits if down else round(size, digits)
    if years and not size:
        return "under a day"
    return f"{size:,g} {unit}{'' if size == 1 else 's'}"
