"""`python -m benchmarks.lifetime`"""

from typing import Annotated

import typer

from benchmarks.figures import missed
from benchmarks.lifetime.cases import draw_cases
from benchmarks.lifetime.policies import POLICIES
from benchmarks.lifetime.scoring import FIGURES, courses, report, score
from transforms.simulation import KINDS


def main(
    batches: Annotated[int, typer.Option(min=1, help="How many batches to simulate.")] = 72,
    seed: Annotated[int, typer.Option(min=0, help="Tune on seeds under 1000 only.")] = 0,
    kind: Annotated[
        list[str] | None, typer.Option(help="Only this kind of ageing; may be repeated.")
    ] = None,
    policy: Annotated[
        list[str] | None, typer.Option(help="Only this policy and the oracle; may be repeated.")
    ] = None,
    details: Annotated[bool, typer.Option(help="Show each batch's course.")] = False,
) -> None:
    """Live simulated batches through their years. Exits with 1 if the plan misses a target."""
    for what, given, known in (("kind", kind, KINDS), ("policy", policy, POLICIES)):
        if unknown := sorted(set(given or ()) - set(known)):
            raise typer.BadParameter(f"no {what} {unknown[0]!r}; choose from {', '.join(known)}")
    chosen = {name: POLICIES[name] for name in (*(policy or POLICIES), "oracle")}
    scores = score(draw_cases(batches, seed, tuple(dict.fromkeys(kind or KINDS))), chosen, seed)
    if details:
        print(courses(scores), end="\n\n")
    print(report(scores, seed))
    if "plan" in chosen and missed(FIGURES, scores.filter(policy="plan")):
        raise typer.Exit(1)


if __name__ == "__main__":
    typer.run(main)
