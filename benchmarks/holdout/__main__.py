"""`python -m benchmarks.holdout`"""

from pathlib import Path
from typing import Annotated

import typer

from benchmarks.figures import missed
from benchmarks.holdout.case import AS_OF
from benchmarks.holdout.figures import FIGURES, report
from benchmarks.holdout.scoring import history_of_cases, read_cases, score_forecasts
from benchmarks.holdout.sources import FILES
from transforms.forecast import forecast_tables

_DATA = Path(__file__).parents[3] / "shared" / "data" / "ageing"


def main(
    data: Annotated[Path, typer.Option(help="The folder with the ageing data sets.")] = _DATA,
    details: Annotated[Path | None, typer.Option(help="Write each case's scores as CSV.")] = None,
) -> None:
    """Score the forecasts on real ageing data. Exits with 1 if a target is missed."""
    if absent := [name for name in FILES if not (data / f"{name}.csv").is_file()]:
        raise typer.BadParameter(
            f"{data} has no {absent[0]}.csv. The data sets are not part of metrolife: "
            "docs/accuracy.md lists them. Name their folder with --data."
        )
    cases = read_cases(data)
    scores = score_forecasts(cases, forecast_tables(*history_of_cases(cases), AS_OF))
    if details:
        scores.write_csv(details)
    print(report(scores))
    if missed(FIGURES, scores):
        raise typer.Exit(1)


if __name__ == "__main__":
    typer.run(main)
