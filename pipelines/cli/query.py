"""`metrolife export` and `metrolife sql`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import DEFAULT_HOME, BomOption, HomeOption, say
from pipelines.cli.output import STANDARD_OUTPUT, output_file


class Format(StrEnum):
    """What `export` writes."""

    CSV = "csv"
    JSON = "json"
    PARQUET = "parquet"
    XLSX = "xlsx"


def export(
    table: Annotated[
        str, typer.Argument(metavar="TABLE", help="A table's name, such as forecast_intervals.")
    ],
    format: Annotated[
        Format | None,
        typer.Option(case_sensitive=False, help="By default the ending of --output, else csv."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default standard output.")
    ] = None,
    home: HomeOption = DEFAULT_HOME,
    bom: BomOption = False,
) -> None:
    """Write one table of the published warehouse."""
    from transforms.exporting import formats
    from transforms.exporting.rows import table_named, table_rows
    from transforms.warehouse import spilling

    ending = output.suffix.lower().removeprefix(".") if output else ""
    format = format or (Format(ending) if ending in list(Format) else Format.CSV)
    if output is None and format in (Format.PARQUET, Format.XLSX):
        raise typer.BadParameter(f"{format} is not text. Add --output FILE.", param_hint="--format")
    if bom and format != Format.CSV:
        raise typer.BadParameter(f"it is for CSV only, and this is {format}.", param_hint="--bom")
    name = table_named(table)
    with (
        output_file(output or STANDARD_OUTPUT, home) as file,
        spilling(home, lean=True) as warehouse,
    ):
        if format == Format.XLSX:
            from transforms.exporting.workbook import SHEET_ROWS, Sheet, write_workbook

            if (count := len(warehouse.table(name))) > SHEET_ROWS:
                say(
                    f"{name} has {count:,} rows, and a sheet holds {SHEET_ROWS:,}: the rest go on "
                    "further sheets. This takes minutes; CSV and Parquet are much quicker."
                )
            write_workbook([Sheet(name, table_rows(warehouse, name))], file)
        elif format == Format.PARQUET:
            formats.write_parquet(table_rows(warehouse, name), file)
        elif format == Format.JSON:
            formats.write_json(table_rows(warehouse, name), file)
        else:
            formats.write_csv(table_rows(warehouse, name), file, bom=bom)


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="In DuckDB's SQL.")],
    home: HomeOption = DEFAULT_HOME,
    bom: BomOption = False,
) -> None:
    """Print the result of a read-only query on the published warehouse, as CSV."""
    from transforms.exporting.formats import write_csv
    from transforms.exporting.rows import query_rows
    from transforms.warehouse import spilling

    with output_file(STANDARD_OUTPUT, home) as file, spilling(home) as warehouse:
        names, rows = query_rows(warehouse, query)
        write_csv(rows, file, names, bom=bom)


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(export)
    app.command()(sql)
