"""`python -m benchmarks.accuracy`"""

from pathlib import Path
from typing import Annotated

import typer

from benchmarks.accuracy.cases import ALL_KINDS, draw_models
from benchmarks.accuracy.figures import all_met
from benchmarks.accuracy.report import report
from benchmarks.accuracy.scoring import score
from transforms.simulation.hard_ageing import HELD_OUT_KINDS


def main(
    batches: Annotated[int, typer.Option(min=1, help="How many, shared among the kinds.")] = 900,
    seed: Annotated[int, typer.Option(min=0, help="Tune on seeds under 1000 only.")] = 0,
    kind: Annotated[
        list[str] | None, typer.Option(help="Only this kind of ageing; may be repeated.")
    ] = None,
    held_out: Annotated[bool, typer.Option(help="Run the kinds that no tuning may see.")] = False,
    idle_years: Annotated[
        float, typer.Option(min=0, max=20, help="Forecast this long after the last campaign.")
    ] = 0,
    published: Annotated[bool, typer.Option(help="Score the published methods too.")] = True,
    details: Annotated[Path | None, typer.Option(help="Write each batch's scores as CSV.")] = None,
) -> None:
    """Score the forecasts on simulated batches. Exits with 1 if a target is missed."""
    offered = [name for name in ALL_KINDS if held_out or name not in HELD_OUT_KINDS]
    for name in kind or ():
        if name not in ALL_KINDS:
            raise typer.BadParameter(f"no kind {name!r}; choose from {', '.join(offered)}")
        if name not in offered:
            raise typer.BadParameter(f"{name!r} is kept out of tuning; add --held-out to run it")
    models = draw_models(batches, seed, tuple(dict.fromkeys(kind or offered)))
    scores = score(models, seed, published=published, idle_years=idle_years)
    if details:
        scores.batches.write_csv(details)
    print(report(scores, seed))
    if not all_met(scores.batches):
        raise typer.Exit(1)


if __name__ == "__main__":
    typer.run(main)
