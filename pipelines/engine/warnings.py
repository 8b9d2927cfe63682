"""The `warnings` table, to which every step may add.

A build keeps its warnings beside the warehouse, with the step that raised each. The next build
takes over those of the steps that it does not run again for a model, and no others.
"""

import polars as pl

from pipelines.engine.draft import Draft
from pipelines.engine.frames import scan_frame, write_frame
from transforms.producers import ASSEMBLY, PRODUCERS, Frames, as_warnings
from transforms.tables.inputs import WARNINGS

#: In a build's folder, and in a draft's once it is known to start from that build.
RAISED = "warnings.arrow"


def write_made(draft: Draft, step: str, frames: Frames, part: str) -> None:
    """Add a step's rows to the tables. Its warnings wait for `gather_warnings`."""
    draft.write({name: rows for name, rows in frames.items() if name != WARNINGS.name}, part)
    if WARNINGS.name in frames:
        raised = as_warnings(frames[WARNINGS.name]).with_columns(step=pl.lit(step))
        write_frame(raised, draft.folder / "warnings" / f"{step}.{part}")


def gather_warnings(draft: Draft) -> None:
    """Write the table, once every step has had its say."""
    pieces = [scan_frame(path) for path in sorted((draft.folder / "warnings").iterdir())]
    if (earlier := draft.folder / RAISED).exists():
        steps = {ASSEMBLY: False, **{producer.name: producer.dated for producer in PRODUCERS}}
        pieces += [
            scan_frame(earlier).filter(
                pl.col("model").is_in(pl.Series(models, dtype=pl.String).implode()), step=step
            )
            for step, dated in steps.items()
            for models in [draft.plan.unchanged(dated=dated)]
        ]
    raised = pl.concat(pieces).collect().sort("model", "step", maintain_order=True)
    write_frame(raised, draft.finished / RAISED)
    draft.write({WARNINGS.name: raised})
