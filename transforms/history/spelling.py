"""One spelling for each name: the commonest of those that the user wrote."""

from collections.abc import Mapping

import polars as pl

from transforms.identity import fold, fold_column

# In order: the others are chosen within a model, once its own spelling is settled.
_NAMES = (
    *("model", "batch", "variant", "test_point"),
    *("failure_cause", "manufacturer", "region", "bench"),
)

#: Under a column's name, its rival spellings, each beside the one `chosen`.
Spellings = Mapping[str, pl.DataFrame]


def count_names(records: pl.LazyFrame) -> pl.DataFrame:
    """The combinations of names in some rows, with `times`. It stands for them in a choice."""
    return records.group_by(_NAMES).agg(times=pl.len().cast(pl.Int64)).collect()


def choose_spellings(names: pl.DataFrame) -> Spellings:
    """The spellings of whole models, from all their rows or from `count_names` of all."""
    chosen = {}
    for column in _NAMES:
        if (rivals := _rivals(names, column)) is not None:
            chosen[column] = rivals
            if column == "model":
                names = _respelt(names, column, rivals)
    return chosen


def unify_spellings(
    records: pl.DataFrame, spellings: Spellings, manufacturers: Mapping[str, str]
) -> pl.DataFrame:
    """The records with one spelling per name, and `serial_key`, the folded serial.

    `manufacturers` gives the spelling under each folded name, since models share them.
    """
    for column, rivals in spellings.items():
        records = _respelt(records, column, rivals)
    written = records["manufacturer"].unique().drop_nulls().cast(pl.String)
    shared = {name: manufacturers.get(fold(name), name) for name in written}
    if any(name != spelling for name, spelling in shared.items()):
        respelt = pl.col("manufacturer").cast(pl.String).replace(shared).cast(pl.Categorical)
        records = records.with_columns(respelt)
    serials = records["serial"]
    keys = fold_column(serials)
    # All the spellings of a serial lie in one part, so these rows are enough to choose from.
    if keys is not serials and (rival_serials := _rivals(records, "serial")) is not None:
        records = _respelt(records, "serial", rival_serials)
    return records.with_columns(serial_key=keys)


def _rivals(names: pl.DataFrame, column: str) -> pl.DataFrame | None:
    if names[column].null_count() == names.height:
        return None
    written = names[column].unique().drop_nulls().cast(pl.String)
    if _key(written, column).n_unique() == len(written):
        return None
    within = [] if column == "model" else ["model"]
    times = pl.col("times").sum() if "times" in names.columns else pl.len()
    counts = names.group_by(*within, column).agg(times=times).drop_nulls(column)
    text = counts[column].cast(pl.String)
    counts = counts.with_columns(text=text, key=_key(text, column))
    rivals = counts.filter(pl.len().over(*within, "key") > 1)
    if rivals.is_empty():
        return None
    return rivals.sort("times", "text", descending=[True, False]).select(
        *within, column, chosen=pl.col(column).first().over(*within, "key")
    )


def _respelt(records: pl.DataFrame, column: str, rivals: pl.DataFrame) -> pl.DataFrame:
    return (
        records.join(rivals, on=rivals.drop("chosen").columns, how="left", maintain_order="left")
        .with_columns(pl.coalesce("chosen", column).alias(column))
        .drop("chosen")
    )


def _key(names: pl.Series, column: str) -> pl.Series:
    """A test point is mostly a number, whose decimal mark follows the bench's locale."""
    keys = fold_column(names)
    return keys.str.replace_all(",", ".", literal=True) if column == "test_point" else keys


def ranks(names: pl.Series) -> pl.Series:
    """Each categorical name's place in the alphabet, from 1; 0 for null."""
    known = names.unique().drop_nulls().sort()
    if known.is_empty():
        return pl.zeros(len(names), pl.UInt32, eager=True)
    codes = known.to_physical()
    table = pl.zeros(int(codes.to_numpy().max()) + 1, pl.UInt32, eager=True)
    table.scatter(codes, pl.int_range(1, len(known) + 1, dtype=pl.UInt32, eager=True))
    return table.gather(names.to_physical()).fill_null(0)
