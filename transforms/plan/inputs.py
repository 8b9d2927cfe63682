"""The batches and their meters as `methods.plan` takes them."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from methods.forecast.arrays import Flags, Floats, Ints, ratio, total
from methods.forecast.curves import Curves
from methods.forecast.decision import ENOUGH_TESTED
from methods.forecast.schedule import Outlook
from methods.plan import tuned
from methods.plan.costs import Economy, cheapest_life, paying_age, practical_interval
from methods.plan.fleet import Batches, Cohorts
from transforms.forecast.evidence import Evidence
from transforms.forecast.figures import Figures
from transforms.forecast.fitting import Fitted
from transforms.forecast.serving import Serving, years_since_1970
from transforms.groups import floats, greatest, integers, least, numbered
from transforms.history.frames import DAYS_PER_YEAR
from transforms.settings import Settings
from transforms.settings.prices import Prices, prices_of

# Where neither the records nor the settings give an interval, the plan takes a yearly one. None is
# taken as shorter than a month.
_UNKNOWN_INTERVAL, _SHORTEST_INTERVAL = 1.0, 1 / 12


@dataclass(frozen=True)
class Trial:
    """A user's own choice of the first sample's size, or of prices, in place of the settings."""

    sample: int | None = None
    prices: Prices | None = None


@dataclass(frozen=True)
class Planning:
    """What the forecast has found for some models. `central` is the median curve of each fit."""

    evidence: Evidence
    fitted: Fitted
    figures: Figures
    serving: Serving
    central: Curves
    outlook: Outlook
    settings: Settings
    as_of: date

    @property
    def fit(self) -> Ints:
        """The row of each batch's curves; -1 where it has no forecast."""
        following = self.figures.next
        return np.where(following.rules.enough, following.row, -1)[: self.fitted.groups.batch_count]

    def prices(self, trial: Trial) -> dict[str, Floats]:
        """Each batch's prices by name. An unknown `revenue` is 0."""
        groups, layers = self.fitted.groups, (self.settings.prices, trial.prices or Prices())
        table = pl.DataFrame([dict(prices_of(*layers))], dict.fromkeys(Prices.model_fields, float))
        values = np.repeat(table.fill_null(0).to_numpy(), len(groups) - groups.batch_count, axis=0)
        for number, model in groups.configured.items():
            values[number] = [
                price or 0 for _, price in prices_of(layers[0], model.prices, layers[1])
            ]
        return dict(
            zip(table.columns, values[groups.model_id[: groups.batch_count]].T, strict=True)
        )


@dataclass(frozen=True)
class Stock:
    """The batches with meters in service: their `number`s among all, and what the reasons need.

    A batch is `dated` if its meters have an assigned due date, and ends `by_revenue` if that and
    not its legal life sets `Batches.end`.
    """

    number: Ints
    batches: Batches
    cohorts: Cohorts
    dated: Flags
    by_revenue: Flags


def stock(planning: Planning, prices: dict[str, Floats], losses: Floats, terms: Floats) -> Stock:
    """`losses` [batch, 2] is the share of its revenue that a meter loses when new, and more a year.

    `terms` [batch] is the period that a scheme gives a lot, or NaN. It stands in for an interval.
    """
    groups, tally, serving = planning.fitted.groups, planning.fitted.tally, planning.serving
    number, batch = numbered(serving.batch)
    today, fit = years_since_1970(planning.as_of), planning.fit[number]
    seen = np.fmax(tally.longest_span[number], terms[number])
    known = np.where(np.isnan(groups.assigned[number]), seen, groups.assigned[number])
    interval = np.maximum(np.nan_to_num(known, nan=_UNKNOWN_INTERVAL), _SHORTEST_INTERVAL)
    cohorts = _cohorts(replace(serving, batch=batch), interval, today)

    births = planning.evidence.births.drop_nulls()
    owner, born = integers(births["batch_id"]), floats(births["born"]) / DAYS_PER_YEAR
    # With no age on record, a meter is at least as old as its last pass.
    eldest = np.minimum(
        least(owner, born, len(groups))[number], least(batch, serving.first_sound, len(number))
    )
    eldest = np.where(np.isfinite(eldest), eldest, today)
    count = floats(births["count"])
    usual = ratio(total(owner, born * count, len(groups)), total(owner, count, len(groups)), np.nan)
    usual = np.where(np.isnan(usual[number]), eldest, usual[number])

    economy = Economy(
        prices["verification"][number],
        prices["replacement"][number],
        (prices["revenue"] * losses[:, 0])[number],
        (prices["revenue"] * losses[:, 1])[number],
        np.maximum(groups.by_model(lambda m: m.max_interval_years, np.inf), _SHORTEST_INTERVAL)[
            number
        ],
        groups.by_model(lambda model: model.max_life_years, np.inf)[number],
    )
    ageing = tally.ageing[number] * 1.0
    # Where young meters were never seen, only their assigned interval says how new ones would do.
    seen_new = (tally.from_new | ~tally.ageing)[planning.figures.next.source[number]]
    rate, life = cheapest_life(
        planning.outlook, np.where(seen_new, fit, -1), ageing, interval, economy
    )
    legal, paying = eldest + economy.longest, usual + paying_age(rate, economy)
    # A laboratory's standards are adjusted one by one, and each needs its own certificate.
    sampled = (groups.by_model(lambda model: model.sampling, 1) > 0) & ~tally.renewed
    batches = Batches(
        fit=fit,
        own=tally.proven[number] >= ENOUGH_TESTED,
        tried=(2 * tally.tested[number] >= total(batch, serving.count, len(number)))
        | ~planning.figures.next.borrowed[number],
        measured=np.append(planning.fitted.fit.measured, False)[fit],
        held=planning.figures.doubt.is_not_null().to_numpy()[planning.figures.next.source[number]]
        | planning.figures.doubt.is_not_null().to_numpy()[number],
        lot=np.zeros(len(number), dtype=bool),
        ageing=ageing,
        target=groups.target[number],
        born=usual,
        end=np.minimum(legal, paying),
        interval=interval,
        ceiling=economy.ceiling,
        practical=practical_interval(interval),
        rested=np.where(
            sampled[number], _last_tested(planning.evidence)[number] + tuned.REST_YEARS, np.inf
        ),
        verification=economy.verification,
        sample=prices["sample"][number],
        replacement=economy.replacement,
        rate=rate,
        life=np.where(ageing > 0, life, np.minimum(economy.longest, tuned.LONGEST_SERVICE)),
        loss_new=economy.loss_new,
        loss_slope=economy.loss_slope,
    )
    dated = total(batch, ~np.isnan(serving.due), len(number)) > 0
    return Stock(number, batches, cohorts, dated, paying < legal)


def _last_tested(evidence: Evidence) -> Floats:
    """The latest date since which each batch has had enough tests to be a sample."""
    since = pl.col("tested").cum_sum(reverse=True).over("batch_id")
    months = evidence.tests.drop_nulls("max_day").filter(since >= ENOUGH_TESTED)
    days = greatest(
        integers(months["batch_id"]), floats(months["max_day"]), evidence.batches.height
    )
    return np.maximum(days / DAYS_PER_YEAR, -1e4)


def _cohorts(serving: Serving, interval: Floats, today: float) -> Cohorts:
    """Cohorts by the calendar years of their passes and due dates, and by broad bands of wear.

    Meters with no date at all are taken to be like the rest of their batch, or else due today.
    """
    batch, count, dated = serving.batch, serving.count, ~np.isnan(serving.sound)
    passes = total(batch, count * np.nan_to_num(serving.sound), len(interval))
    usual = ratio(passes, total(batch, count * dated, len(interval)), np.nan)
    sound = np.where(
        dated, serving.sound, np.where(np.isnan(usual), today - interval, usual)[batch]
    )
    first_sound = np.where(dated, serving.first_sound, sound)
    own = np.where(np.isnan(serving.interval), interval[batch], serving.interval)
    own = np.maximum(own, _SHORTEST_INTERVAL)
    first_due = np.where(np.isnan(serving.due), first_sound + own, serving.first_due)
    last_due = np.where(np.isnan(serving.due), sound + own, serving.last_due)

    years = (
        np.clip(np.floor(day + 2e-3) + 512, 0, 1023).astype(np.int64) for day in (sound, last_due)
    )
    band = np.rint(3 * np.log1p(serving.wear)).astype(np.int64)
    keys, cohort = numbered(((batch * 1024 + next(years)) * 1024 + next(years)) * 32 + band)
    size = total(cohort, count, 0)
    sound, wear, own = (total(cohort, count * v, 0) / size for v in (sound, serving.wear, own))
    earliest = (least(cohort, day, len(keys)) for day in (first_sound, first_due))
    return Cohorts(
        keys >> 25,
        size,
        sound,
        next(earliest),
        wear,
        own,
        next(earliest),
        greatest(cohort, last_due, len(keys)),
    )
