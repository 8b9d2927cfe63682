"""Keeping users' text as text when a spreadsheet opens our CSV."""

import polars as pl

# Spreadsheets skip leading spaces, and take the full-width signs as the plain ones.
_FORMULA = r"^(?:[\s\x00-\x1f]*[=+\-@＝＋－＠]|[\t\r\n])"
_NUMBER = r"^[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?$"


def safe_for_csv(frame: pl.DataFrame) -> pl.DataFrame:
    """The frame with an apostrophe before each text, or column name, that could run as a formula.

    Numeric columns are untouched, and so is text that is only a signed number, such as the test
    point -10. The reader drops the apostrophe again.
    """
    texts = [
        _guarded(column.cast(pl.String))
        for column in frame.iter_columns()
        if column.dtype == pl.String or isinstance(column.dtype, pl.Categorical | pl.Enum)
    ]
    names = _guarded(pl.Series(frame.columns, dtype=pl.String))
    return frame.with_columns(texts).rename(dict(zip(frame.columns, names, strict=True)))


def _guarded(texts: pl.Series) -> pl.Series:
    risky = texts.str.contains(_FORMULA)
    if not risky.any():
        return texts
    risky &= ~texts.str.contains(_NUMBER)
    return ("'" + texts).zip_with(risky.fill_null(False), texts).alias(texts.name)
