"""`metrolife report`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import DEFAULT_HOME, HomeOption, say
from pipelines.cli.output import output_file


def report(
    output: Annotated[Path, typer.Option(metavar="FILE", help="A name ending in .html or .xlsx.")],
    model: Annotated[str | None, typer.Option(metavar="M", help="Only this model.")] = None,
    manufacturer: Annotated[
        str | None, typer.Option(metavar="M", help="Only this manufacturer; names no other.")
    ] = None,
    lot: Annotated[
        str | None,
        typer.Option(
            metavar="BATCH", help="The report for the regulator on this batch under a scheme."
        ),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="With --lot: your own seed, if you drew the sample with it."
        ),
    ] = None,
    home: HomeOption = DEFAULT_HOME,
) -> None:
    """Write a report that can be sent on: for the fleet, a model, a manufacturer or a lot."""
    ending = output.suffix.lower()
    if ending not in (".html", ".htm", ".xlsx"):
        raise typer.BadParameter("the name must end in .html or .xlsx.", param_hint="--output")
    if lot is None and seed is not None:
        raise typer.BadParameter("it belongs to a lot's report. Add --lot.", param_hint="--seed")
    if lot is not None and manufacturer is not None:
        raise typer.BadParameter("give --lot or --manufacturer, not both.")

    from dashboards.source import Source, scope_named
    from transforms.warehouse import spilling

    with output_file(output, home) as file, spilling(home) as warehouse:
        source = Source(warehouse)
        scope = scope_named(source, model, manufacturer)
        if lot is not None:
            from dashboards.reports.lot import lot_named, lot_page, write_lot_workbook

            scope = lot_named(source, scope.model, lot)
            if ending == ".xlsx":
                write_lot_workbook(source, scope, file, seed)
            else:
                file.write(lot_page(source, scope, seed).encode())
        elif ending == ".xlsx":
            from dashboards.reports.workbook import write_report_workbook

            write_report_workbook(source, scope, file)
        else:
            from dashboards.reports.page import report_page

            file.write(report_page(source, scope).encode())
    say(f"Wrote {output}.")


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(report)
