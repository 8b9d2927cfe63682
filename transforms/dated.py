"""Every table that moves with the as-of date: the forecasts, the plan and the lots."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import polars as pl

from methods.forecast.schedule import Outlook
from transforms.forecast import life
from transforms.forecast.cautions import forecast_warnings
from transforms.forecast.evidence import Evidence, undated_sums
from transforms.forecast.figures import figures
from transforms.forecast.fitting import Fitted
from transforms.forecast.intervals import group_rows, interval_schedule, service_lives
from transforms.forecast.plots import observed_reliability, reliability_curves
from transforms.forecast.serving import Serving
from transforms.history.frames import History
from transforms.lots import lot_terms
from transforms.parts import each_part
from transforms.plan.billing import revenue_losses
from transforms.plan.inputs import Planning, Trial
from transforms.plan.tables import plan_tables
from transforms.settings import Settings
from transforms.tables import TABLES, declared_in, forecasts, lots, plans
from transforms.tables.inputs import WARNINGS

Frames = dict[str, pl.DataFrame]
_TABLES = (*(t for module in (forecasts, plans, lots) for t in declared_in(module)), WARNINGS)


def dated_tables(history: History, settings: Settings, as_of: date) -> Frames:
    """Every table of forecasts, plans and lots for some whole models, and their warnings."""
    frames = {table.name: table.empty() for table in _TABLES}
    for some in forecast_frames([history], settings, as_of):
        frames |= some
    return frames


def forecast_frames(
    parts: Sequence[History],
    settings: Settings,
    as_of: date,
    trial: Trial | None = None,
    sums: Mapping[str, pl.DataFrame] | None = None,
) -> Iterator[Frames]:
    """The same for a history in parts: `remaining_life` part by part, and then all the rest.

    `sums` are the parts' `undated_sums`, where the caller has kept them.
    """
    evidence = Evidence.of(parts, as_of, sums or undated_sums(parts))
    if evidence.batches.is_empty():
        return
    schemes = lot_terms(parts, settings, as_of)
    losses = revenue_losses(parts, evidence.batches, settings)
    pieces: list[Mapping[str, pl.DataFrame]] = [schemes.tables, {WARNINGS.name: losses.warnings}]
    prospects, rates = [], []
    for first, piece in evidence.pieces():
        fitted = Fitted.of(piece, settings)
        batches, confidence = fitted.groups.batch_count, settings.confidence
        serving = Serving.read(piece.cohorts, fitted.tally)
        decided = figures(piece, fitted, serving, confidence, as_of)
        central = fitted.fit.curves.central()
        outlook = Outlook.of(
            fitted.fit.curves, fitted.wary, fitted.doubted, fitted.terms.target, confidence
        )
        rows = group_rows(piece, fitted, decided, central, confidence)
        terms = {n: schemes.terms[first + n] for n in range(batches) if first + n in schemes.terms}
        planned = plan_tables(
            Planning(piece, fitted, decided, serving, central, outlook, settings, as_of),
            terms,
            losses.lines[first : first + batches],
            trial,
        )
        lives = planned.pop("batch_life").with_columns(**service_lives(fitted, decided, outlook))
        pieces += [
            planned,
            {
                "forecast_intervals": rows[:batches],
                "model_intervals": rows[batches:],
                "reliability_curves": reliability_curves(fitted, decided, confidence),
                "observed_reliability": observed_reliability(fitted, decided, central),
                "interval_schedule": interval_schedule(fitted, decided, outlook),
                "batch_life": lives,
                WARNINGS.name: forecast_warnings(rows[:batches]),
            },
        ]
        known, moves = life.prospects(fitted, decided)
        prospects.append(known)
        rates.append(moves.with_columns(pl.col("batch_id") + first))

    known, moves, of_parts = life.Prospects.joined(prospects), pl.concat(rates), []
    for rows in each_part(
        parts, lambda part: life.remaining_life(part, known, moves, evidence.origins, as_of)
    ):
        of_parts.append(life.life_sums(rows))
        yield {"remaining_life": forecasts.REMAINING_LIFE.conform(rows)}
    frames = _joined(pieces)
    summed = life.batch_life(evidence.batches.height, of_parts)
    frames["batch_life"] = frames["batch_life"].with_columns(**summed)
    yield {name: TABLES[name].conform(frame) for name, frame in frames.items()}


def _joined(pieces: Sequence[Mapping[str, pl.DataFrame]]) -> Frames:
    found: dict[str, list[pl.DataFrame]] = {}
    for piece in pieces:
        for name, frame in piece.items():
            found.setdefault(name, []).append(frame)
    frames = {name: pl.concat(some, how="diagonal_relaxed") for name, some in found.items()}
    warnings = pl.concat([WARNINGS.empty(), frames[WARNINGS.name]], how="diagonal_relaxed")
    return frames | {WARNINGS.name: warnings.sort("model", "batch", "kind", "message")}
