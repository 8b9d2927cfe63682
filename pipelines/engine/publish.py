"""Making a finished build the one that readers see."""

import json
import shutil
from contextlib import suppress
from pathlib import Path

from pipelines.engine import staging
from pipelines.engine.draft import Draft
from pipelines.engine.fingerprints import seal
from pipelines.engine.plan import Plan
from pipelines.engine.warnings import RAISED
from transforms.home import durable
from transforms.home.builds import (
    MODELS,
    SEAL,
    TIMINGS,
    WAREHOUSE,
    BuildRecord,
    build_folders,
    folder_of,
)

# The build before stays, for a reader that found its path just as the new one was published.
_WAREHOUSES_KEPT = 2


def publish(draft: Draft) -> Path:
    """One rename makes the finished build the current one. Gives its folder."""
    finished = draft.finished
    seal(finished)
    (finished / TIMINGS).write_text(json.dumps(draft.timings(), indent=1))
    folder = folder_of(draft.home, BuildRecord.read(finished).build)
    durable.commit(finished, folder)
    return folder


def prune(draft: Draft) -> None:
    """Drop what the published build has made needless. Its failure harms nothing."""
    builds = build_folders(draft.home)
    for build in builds[:-_WAREHOUSES_KEPT]:
        for name in (WAREHOUSE, SEAL, MODELS, RAISED):
            with suppress(OSError):  # Windows keeps a file that a reader has open.
                (build / name).unlink()
    needed = {folder.name for _, folder, _ in draft.staged}
    needed |= {str(state.history) for state in Plan.read(builds[-1] / MODELS).models.values()}
    for folder in list(draft.home.cache.glob("*/*")):
        if folder.name not in needed:
            with suppress(OSError):
                staging.discard(folder, draft.scratch)
    shutil.rmtree(draft.folder, ignore_errors=True)
