"""One spelling for each name: the commonest of those that the user wrote."""

from collections.abc import Mapping

import polars as pl

from transforms.identity import fold, fold_column


def unify_spellings(records: pl.DataFrame, manufacturers: Mapping[str, str]) -> pl.DataFrame:
    """The records with one spelling per name, and `serial_key`, the folded serial.

    `manufacturers` gives the spelling under each folded name, since models share them.
    """
    records = _commonest(records, "model", [])
    for column in ("batch", "variant", "test_point", "failure_cause", "manufacturer"):
        records = _commonest(records, column, ["model"])
    written = records["manufacturer"].unique().drop_nulls().cast(pl.String)
    shared = {name: manufacturers.get(fold(name), name) for name in written}
    if any(name != spelling for name, spelling in shared.items()):
        respelt = pl.col("manufacturer").cast(pl.String).replace(shared).cast(pl.Categorical)
        records = records.with_columns(respelt)
    serials = records["serial"]
    keys = fold_column(serials)
    if keys is not serials:
        records = _commonest(records, "serial", ["model"])
    return records.with_columns(serial_key=keys)


def _commonest(records: pl.DataFrame, column: str, within: list[str]) -> pl.DataFrame:
    if records[column].null_count() == records.height:
        return records
    written = records[column].unique().drop_nulls().cast(pl.String)
    if _key(written, column).n_unique() == len(written):
        return records
    counts = records.group_by(*within, column).len().drop_nulls(column)
    text = counts[column].cast(pl.String)
    counts = counts.with_columns(text=text, key=_key(text, column))
    rivals = counts.filter(pl.len().over(*within, "key") > 1)
    if rivals.is_empty():
        return records
    chosen = rivals.sort("len", "text", descending=[True, False]).select(
        *within, column, chosen=pl.col(column).first().over(*within, "key")
    )
    return (
        records.join(chosen, on=[*within, column], how="left", maintain_order="left")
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
