"""`metrolife sample`: which meters to call in for a sampling plan."""

import sys
from typing import Annotated

import typer

from pipelines.cli.options import DEFAULT_HOME, HomeOption

_CONFIDENCE = 0.9


def register(app: typer.Typer) -> None:
    """Add `sample`."""
    app.command()(sample)


def sample(
    model: Annotated[str, typer.Option(metavar="M", help="The model.")],
    batch: Annotated[
        str | None, typer.Option(metavar="B", help="The batch; by default the whole model.")
    ] = None,
    size: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="How many; by default as many as the plan needs."),
    ] = None,
    accept: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="The failures that the plan allows; by default 0."),
    ] = None,
    confidence: Annotated[
        float | None,
        typer.Option(
            metavar="P", help=f"How surely the plan shows the target; by default {_CONFIDENCE}."
        ),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="One seed always draws one sample. By default it is the number of the lot's tests "
            "on record, so that each sample is a fresh draw.",
        ),
    ] = None,
    home: HomeOption = DEFAULT_HOME,
) -> None:
    """Draw a random sample of a batch's meters in service, as CSV.

    A larger sample with the same seed continues a smaller one, so its further rows are reserves.
    """
    if size is not None and (accept is not None or confidence is not None):
        raise typer.BadParameter("give --size, or a plan with --accept and --confidence, not both")

    from dashboards.source import Source
    from transforms.lots.draws import LotRecord, next_draws
    from transforms.reviews.lots import draw, find_lot, size_needed
    from transforms.spreadsheet import safe_for_csv
    from transforms.warehouse import open_warehouse

    notes = []
    with open_warehouse(home) as warehouse:
        lot = find_lot(warehouse, model, batch)
        settings = Source(warehouse).settings
        [due] = next_draws(warehouse, settings, [(lot.model, lot.batch)])
        seed = due.seed if seed is None else seed
        scheme = settings.model(lot.model).scheme
        if scheme and lot.batch is not None and (size, accept, confidence) == (None, None, None):
            record = LotRecord.read(warehouse, settings, lot.model, lot.batch)
            size, spares = record.next_size(lot.in_service)
            notes.append(
                f'That is the sample which "{scheme}" asks for. '
                + f"For its {spares:,} spares too, give --size {size + spares}." * bool(spares)
            )
        elif size is None:
            accept, confidence = accept or 0, _CONFIDENCE if confidence is None else confidence
            size = size_needed(lot, accept, confidence)
            notes.append(
                f"If at most {accept:,} of them fail, the lot meets its target of {lot.target:g} "
                f"with confidence {confidence:g}."
            )
        drawn = draw(warehouse, lot, size, seed, due.barred, due.kept)
    if lot.named < lot.in_service:
        notes.append(f"{lot.in_service - lot.named:,} have no serial and could not be drawn.")
    sys.stdout.buffer.write(safe_for_csv(drawn).write_csv().encode())
    sys.stdout.buffer.flush()
    summary = f"{lot}: drew {size:,} of {lot.in_service:,} in service, with seed {seed}."
    print(summary, *notes, file=sys.stderr)
