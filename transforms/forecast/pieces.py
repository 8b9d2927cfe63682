"""A history cut into runs of whole models, small enough to work on in the processor's cache."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import polars as pl

from transforms.forecast.units import numbers
from transforms.history.frames import History

_ROWS = 600_000
_ROWS_PER_BATCH = 100  # what a fit's curves take, in rows of readings


def in_pieces(history: History) -> Iterator[History]:
    """Each run, with its batches and models numbered from 0."""
    batches, model = history.batches, numbers(history.batches, "model_id")
    firsts = np.flatnonzero(np.diff(model, prepend=-1, append=-1))
    frames = [history.spans, history.readings, history.instruments]
    owners = [batches["model_id"].gather(frame["batch_id"]) for frame in frames]
    if not owners[0].is_sorted():
        order = owners[0].arg_sort()
        frames[0], owners[0] = frames[0][order], owners[0].gather(order)
    wanted = pl.Series(np.arange(len(firsts)), dtype=owners[0].dtype)
    edges = np.array([owner.search_sorted(wanted, "left") for owner in owners], np.intp)
    size = edges.max(axis=0) + _ROWS_PER_BATCH * firsts
    cuts = np.unique([*np.flatnonzero(np.diff(size // _ROWS, prepend=-1)), len(firsts) - 1])

    for start, stop in pairwise(cuts):
        batch, first_model = int(firsts[start]), int(model[firsts[start]])
        renumbered = pl.col("batch_id") - batch
        some = batches[batch : firsts[stop]].with_columns(
            renumbered, pl.col("model_id") - first_model
        )
        spans, readings, instruments = (
            frame[rows[start] : rows[stop]].with_columns(renumbered)
            for frame, rows in zip(frames, edges, strict=True)
        )
        yield History(some, spans, readings, instruments, history.names)
