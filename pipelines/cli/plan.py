"""`metrolife plan`: what falls due, and the work orders for it."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from methods.errors import InputError
from pipelines.cli.options import DEFAULT_HOME, HomeOption, say
from pipelines.cli.output import STANDARD_OUTPUT, output_file


def plan(
    until: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"],
            metavar="YYYY-MM-DD",
            help="The end of the period; by default twelve months from the build's date.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write the work orders, a row for each meter to visit, as .csv or .xlsx.",
        ),
    ] = None,
    home: HomeOption = DEFAULT_HOME,
) -> None:
    """Show what to sample, verify and replace, by when and at what cost."""
    ending = output.suffix.lower() if output else ""
    if ending not in ("", ".csv", ".txt", ".xlsx"):
        raise typer.BadParameter("the name must end in .csv or .xlsx.", param_hint="--output")

    from dashboards.planning.agenda import a_year_on
    from dashboards.planning.orders import orders_summary
    from dashboards.source import Source
    from dashboards.words import NO_PLAN, counted
    from transforms.exporting.formats import write_csv
    from transforms.lots.orders import work_orders
    from transforms.warehouse import spilling

    with spilling(home, lean=True) as warehouse:
        source = Source(warehouse)
        if "plan" in source.lacking:
            if output:
                raise InputError(f"No work orders were written. {NO_PLAN}")
            typer.echo(NO_PLAN)
            return
        as_of = source.build["as_of"]
        end = until.date() if until else a_year_on(as_of)
        if end < as_of:
            raise InputError(
                f"--until {end} is before the build's date, {as_of}. Give a later day."
            )
        orders = work_orders(warehouse, source.settings, end)
        totals = orders.totals()
        typer.echo(orders_summary(source, orders, totals), err=output == STANDARD_OUTPUT)
        meters = sum(map(sum, totals["planned", "spares", "unplanned"].rows()))
        if output is None:
            if meters:
                typer.echo("\nAdd `--output orders.csv` for the list of meters to visit.")
            return
        with output_file(output, home) as file:
            if ending == ".xlsx":
                from transforms.exporting.workbook import Sheet, write_workbook

                write_workbook([Sheet("Work orders", orders.rows())], file)
            else:
                write_csv(orders.rows(), file)
    say(f"\nWrote the work orders for {counted(meters, 'meter')} to {output}.")


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(plan)
