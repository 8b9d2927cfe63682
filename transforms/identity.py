"""When two spellings name the same thing.

Case, spaces, kinds of dash and Cyrillic letters that look like Latin ones never tell two models,
batches, serials or test points apart. Leading zeros do.
"""

import re
import unicodedata

import numpy as np
import polars as pl

_LOOK_ALIKES = dict(zip("АВЕЁКМНОРСТУХІ‐‑‒–—−", "ABEEKMHOPCTYXI------", strict=True))
_TRANSLATION = str.maketrans(_LOOK_ALIKES)
_INVISIBLE = "[\\s\u00ad\u200b-\u200f\u2060\ufeff]+"


def fold(text: str) -> str:
    """The key under which spellings of one name meet."""
    upper = unicodedata.normalize("NFKC", text).upper()
    return re.sub(_INVISIBLE, "", upper).translate(_TRANSLATION)


def fold_column(values: pl.Series) -> pl.Series:
    """`fold` for a column of text; one that is already plain costs a single scan."""
    codes = np.frombuffer(values.str.join("").item().encode(), np.uint8)
    if codes.min(initial=255) > ord(" ") and (highest := codes.max(initial=0)) <= ord("~"):
        return values if highest < ord("a") else values.str.to_uppercase()
    upper = values.str.normalize("NFKC").str.to_uppercase()
    return upper.str.replace_all(_INVISIBLE, "").str.replace_many(_LOOK_ALIKES)
