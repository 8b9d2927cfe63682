"""`python -m benchmarks.accuracy`"""

from pathlib import Path
from typing import Annotated

import typer

from benchmarks.accuracy.cases import draw_models
from benchmarks.accuracy.figures import FIGURES, overall
from benchmarks.accuracy.report import report
from benchmarks.accuracy.scoring import score
from transforms.simulation import KINDS


def main(
    batches: Annotated[int, typer.Option(min=1, help="How many batches to simulate.")] = 720,
    seed: Annotated[int, typer.Option(min=0, help="Tune on seeds under 1000 only.")] = 0,
    kind: Annotated[
        list[str] | None, typer.Option(help="Only this kind of ageing; may be repeated.")
    ] = None,
    idle_years: Annotated[
        float, typer.Option(min=0, max=20, help="Forecast this long after the last campaign.")
    ] = 0,
    published: Annotated[bool, typer.Option(help="Score the published methods too.")] = True,
    details: Annotated[Path | None, typer.Option(help="Write each batch's scores as CSV.")] = None,
) -> None:
    """Score the forecasts on simulated batches. Exits with 1 if a target is missed."""
    if unknown := sorted(set(kind or ()) - set(KINDS)):
        raise typer.BadParameter(f"no kind {unknown[0]!r}; choose from {', '.join(KINDS)}")
    models = draw_models(batches, seed, tuple(dict.fromkeys(kind or KINDS)))
    scores = score(models, seed, published=published, idle_years=idle_years)
    if details:
        scores.batches.write_csv(details)
    meters = scores.batches["meters"].sum()
    print(f"{batches:,} simulated batches, {meters:,} meters, seed {seed}.\n\n{report(scores)}")
    if not all(FIGURES[name].met(value) for name, value in overall(scores.batches).items()):
        raise typer.Exit(1)


if __name__ == "__main__":
    typer.run(main)
