"""`python -m benchmarks.speed`"""

import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.speed.bench import Bench
from benchmarks.speed.report import report
from benchmarks.speed.scenarios import SCENARIOS, Figure


def main(
    work: Annotated[
        Path, typer.Option(file_okay=False, help="A folder of its own, where the data is kept.")
    ],
    scenario: Annotated[
        list[str] | None,
        typer.Option(help=f"One of {', '.join(SCENARIOS)}; may be repeated. By default all."),
    ] = None,
    scale: Annotated[float, typer.Option(min=0.0001, help="1 is ten million rows.")] = 1,
    config: Annotated[
        Path | None, typer.Option(exists=True, help="Settings for every run, as an executor.")
    ] = None,
    keep: Annotated[bool, typer.Option(help="Keep the full run's home, for profiling.")] = False,
) -> None:
    """Time `metrolife run` on simulated fleets. Exits with 1 if a target is missed."""
    if unknown := sorted(set(scenario or ()) - set(SCENARIOS)):
        raise typer.BadParameter(f"no scenario {unknown[0]!r}; choose from {', '.join(SCENARIOS)}")
    bench = Bench(work.resolve(), scale, config)
    figures: list[Figure] = []
    try:
        for name, measured in SCENARIOS.items():
            if name in (scenario or SCENARIOS):
                figures.extend(measured(bench))
    except RuntimeError as error:
        sys.exit(str(error))
    finally:
        # What was measured before a failure took minutes, and still stands.
        print(report(scale, figures, bench.runs))
        if not keep:
            shutil.rmtree(bench.scratch_root, ignore_errors=True)
    if not all(figure.met for figure in figures):
        raise typer.Exit(1)


if __name__ == "__main__":
    typer.run(main)
