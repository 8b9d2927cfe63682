"""A block of the user's cells as a frame of our columns."""

from collections.abc import Callable, Iterator
from functools import partial

import polars as pl

from methods.errors import InputError
from transforms.identity import fold
from transforms.reading.formats.grid import Grid
from transforms.reading.layouts import INCIDENTAL, Mapping
from transforms.reading.remarks import Remarks
from transforms.reading.spellings.calendar import DAY_NUMBERS, DAYS_TO_1904
from transforms.reading.spellings.cells import Parsed, ValueReader, distinct, tidy
from transforms.reading.spellings.dates import Dates
from transforms.reading.spellings.fields import Field
from transforms.reading.spellings.numbers import Numbers
from transforms.reading.spellings.texts import TextColumn, as_text
from transforms.reading.spellings.words import read_word
from transforms.reading.stacking import stacked
from transforms.reading.wide import LIMITS
from transforms.settings.sources import INPUT_COLUMNS, Source

Reader = Callable[[pl.Series], Parsed]


class Columns:
    """Reads the blocks of one table.

    A frame has the columns that the table or the constants give, `place` (the row's position in its
    block), `row`, `problem` (the first value that cannot be read) and `error_problem`.
    """

    def __init__(self, grid: Grid, mapping: Mapping, source: Source) -> None:
        self._grid, self._mapping = grid, mapping
        self._maps = {
            column: {fold(theirs): str(ours) for theirs, ours in values.items()}
            for column, values in source.values.items()
        }
        fields = mapping.all_fields
        self.dates = Dates(
            [found for found in fields if self._meaning(found.column) == "date"],
            self._blocks,
            source.date_format,
            grid.remarks,
        )
        self.numbers = Numbers(
            [found for found in fields if self._meaning(found.column) == "number"],
            self._blocks,
            decimal=source.decimal,
            typed=grid.typed,
            delimiter=grid.delimiter,
        )
        self._readers = {found: self._reader(found) for found in fields}
        self._constants = {
            name: constant
            for column, value in source.constants.items()
            for name, constant in _constant(column, value, source).items()
        }

    def read(self, block: pl.DataFrame) -> pl.DataFrame:
        """The values of a block; in a wide layout, one row for each stage and test point."""
        block = self._mapped(block)
        values: dict[str, pl.Series] = {"row": block["row"]}
        problems = [block["fault"]] if "fault" in block.columns else []
        for column, fields in self._mapping.fields.items():
            parts = [self._field(block, found) for found in fields]
            problems += [part.pop("problem") for part in parts if "problem" in part]
            for name, value in parts[0].items():
                if len(parts) > 1:
                    value = _combined(column, [part[name] for part in parts])
                if name == "result" and name in values:  # a column of passes and one of fails
                    clash = pl.lit("it is marked as both passed and failed")
                    problems.append(
                        pl.select(pl.when(value != values[name]).then(clash)).to_series()
                    )
                values[name] = value.fill_null(values[name]) if name in values else value
        frame = pl.DataFrame(values).with_row_index("place")
        frame = frame.with_columns(problem=pl.coalesce(*problems, pl.lit(None, pl.String)))
        if self._mapping.wide:
            frame = stacked(frame, self._mapping.wide, partial(self._field, block))
        return self._with_constants(frame)

    def _field(self, block: pl.DataFrame, found: Field) -> dict[str, pl.Series]:
        """A field as our columns, with `problem` or `error_problem` if a cell cannot be read."""
        cells = found.cells(block)
        parsed = self._readers[found](cells)
        asked = found.column in _ASKED and self._meaning(found.column) == "word"
        columns = {"result" if asked else found.column: parsed.values}
        problems = parsed.problems
        if problems is not None and found.column == "limit":
            others = pl.select(pl.when(problems.is_not_null()).then(as_text(cells))).to_series()
            lower, upper = self.numbers.sides(found, others)
            columns |= {"lower_limit": lower.values, "upper_limit": upper.values}
            problems = lower.problems
        if problems is not None and found.column not in INCIDENTAL:
            measured = found.column in ("error", "registration")
            columns["error_problem" if measured else "problem"] = problems
        return columns

    def _with_constants(self, frame: pl.DataFrame) -> pl.DataFrame:
        """A constant limit applies only where a row has no limit of either sort."""
        stated = [pl.col(name).is_not_null() for name in LIMITS if name in frame.columns]
        filled = {}
        for column, value in self._constants.items():
            if stated and column in LIMITS and (column == "limit" or "limit" in frame.columns):
                value = pl.when(~pl.any_horizontal(stated)).then(value)
            filled[column] = pl.col(column).fill_null(value) if column in frame.columns else value
        return frame.with_columns(**filled)

    def _meaning(self, column: str) -> str:
        if column in _ASKED and self._mapping.layout == "records":
            return "word"
        return INPUT_COLUMNS.get(column, "text")

    def _blocks(self) -> Iterator[pl.DataFrame]:
        for block in self._grid.blocks(self._mapping.header.row):
            yield self._mapped(block)

    def _reader(self, found: Field) -> Reader:
        meaning = self._meaning(found.column)
        if meaning == "date":
            return partial(self.dates.read, found)
        if meaning == "number":
            return partial(self.numbers.read, found)
        if meaning == "word":
            label = "result" if found.column in _ASKED else found.column
            words = ValueReader(label, partial(read_word, found.column), pl.String)
            return lambda cells: words(as_text(cells))
        column = "certificate" if found.column == "notice" else found.column
        if len(self._mapping.fields[found.column]) > 1 and column == "serial":
            column = "batch"  # a part of a serial, such as the region NA, is no stand-in
        return TextColumn(column, lambda: map(found.cells, self._blocks()))

    def _dated(self, block: pl.DataFrame) -> list[pl.Series]:
        fields = self._mapping.all_fields
        dated = [f for f in fields if self._meaning(f.column) == "date" or f.column == "year_made"]
        return list({found.cells(block).name: found.cells(block) for found in dated}.values())

    def _mapped(self, block: pl.DataFrame) -> pl.DataFrame:
        """The block with the settings' `values` put in, and no cells that may have shifted."""
        if "fault" in block.columns:
            sound = pl.when(pl.col("fault").is_null())
            block = block.with_columns(sound.then(pl.exclude("row", "fault", "line")))
        if self._grid.from_1904:
            block = block.with_columns(map(_from_1900, self._dated(block)))
        for found in self._mapping.all_fields:
            asked = found.column in _ASKED and self._meaning(found.column) == "word"
            if table := self._maps.get("result" if asked else found.column):
                cells = as_text(found.cells(block)).fill_null("").alias(found.cells(block).name)
                keys = {text: fold(tidy(text)) for text in distinct(cells)}
                changes = {text: table[key] for text, key in keys.items() if key in table}
                block = block.with_columns(cells.replace(changes) if changes else cells)
        return block


# Columns that give the verdict by answering a question, in a table of records.
_ASKED = ("passed", "failed")


def _from_1900(cells: pl.Series) -> pl.Expr:
    """Day numbers that count from 1904, as they would be in any other workbook."""
    number = pl.col(cells.name).cast(pl.Float64, strict=False)
    shifted = (number + DAYS_TO_1904).cast(pl.String)
    return pl.when(number.is_between(*DAY_NUMBERS)).then(shifted).otherwise(cells.name)


def _combined(column: str, parts: list[pl.Series]) -> pl.Series:
    frame = pl.DataFrame({str(index): part for index, part in enumerate(parts)})
    if column == "model_name":
        return frame.select(pl.coalesce(pl.all())).to_series()
    joined = pl.concat_str(pl.all().fill_null(""), separator="-")
    return frame.select(pl.when(pl.any_horizontal(pl.all().is_not_null())).then(joined)).to_series()


def _constant(column: str, value: object, source: Source) -> dict[str, pl.Expr]:
    """A constant is read as a cell would be."""
    found = Field(column, f"constants.{column}", 0)
    block = pl.DataFrame({"0": [str(value)], "row": [1]})
    meaning = INPUT_COLUMNS[column]
    if meaning == "date":
        dates = Dates([found], lambda: iter([block]), source.date_format, Remarks())
        parsed = dates.read(found, block["0"])
    elif meaning == "number":
        numbers = Numbers([found], lambda: iter([block]), decimal=None, typed=True, delimiter=None)
        parsed = numbers.read(found, block["0"])
        if column == "limit" and parsed.problems is not None:
            parsed, upper = numbers.sides(found, block["0"])
            if parsed.problems is None:
                sides = {"lower_limit": parsed.values[0], "upper_limit": upper.values[0]}
                return {name: pl.lit(side) for name, side in sides.items()}
    else:
        read = partial(read_word, column) if meaning == "word" else lambda text: tidy(text) or None
        parsed = ValueReader(column, read, pl.String)(block["0"])
    if parsed.problems is not None:
        raise InputError(f"the constant {parsed.problems[0]}. Correct it in metrolife.toml.")
    return {column: pl.lit(parsed.values[0], parsed.values.dtype)}
