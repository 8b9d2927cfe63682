"""Proof that each piece of a build was done, and done once.

An executor's word is not enough. Dask starts a step though the one before it failed, and starts it
again if a worker dies. So each piece leaves a mark in the draft, and later steps ask for the marks.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from methods.errors import InputError
from pipelines.engine.draft import Draft
from pipelines.engine.failures import noting_failure


class AbandonedError(InputError):
    """A step was not begun, since another step of its build had failed."""


def once(draft: Draft, piece: str, work: Callable[[], object]) -> None:
    """Do a piece of a build, unless it is done. Half-done work is never taken up again."""
    marks = draft.folder / "proofs"
    if (marks / f"{piece}.done").exists():
        return
    try:
        (marks / f"{piece}.begun").touch(exist_ok=False)
    except FileExistsError:
        raise RuntimeError(f"{piece} was cut short; its process may have been killed.") from None
    work()
    (marks / f"{piece}.begun").rename(marks / f"{piece}.done")


def require(draft: Draft, pieces: Iterable[str]) -> None:
    """Refuse to go on unless these pieces are done."""
    done = {mark.stem for mark in (draft.folder / "proofs").glob("*.done")}
    if missing := [piece for piece in pieces if piece not in done]:
        raise InputError(
            f"Nothing was published, since {missing[0]} was not done. Run again, with every step "
            "and check, and leave [execution] in metrolife.toml as it is during the run."
        )


@contextmanager
def step_of(draft: Draft) -> Iterator[None]:
    """Around each step. The first to fail gives the reason, and no step begins after it."""
    failed = draft.folder / "proofs" / "failed"
    if failed.exists():
        raise AbandonedError("An earlier step failed, so nothing was published.")
    try:
        with noting_failure(draft.home, unless=failed.exists):
            yield
    except BaseException:
        with suppress(OSError):
            failed.touch()
        raise
