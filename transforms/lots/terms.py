"""What a scheme demands of a lot: its dates, and the plans that it may take."""

import calendar
from dataclasses import dataclass
from datetime import date, timedelta

from methods.errors import InputError
from methods.lot_plans import LotPlan, plans_for
from methods.lot_schemes import Scheme, find_scheme
from transforms.settings import Settings
from transforms.settings.schemes import SchemeOptions


@dataclass(frozen=True)
class LotTerms:
    """A lot's standing under its scheme, after some samples or none.

    `valid_until` comes from its last accepted sample, else from the scheme's first period and
    `born_on`, the day on which its oldest meter entered service. It is None if neither is known.
    `decision` and `tested_on` are those of its latest sample. `rejected_on` stays set until a
    sample clears the lot, if the scheme allows that. `finishing` is what is left of a sample that
    can still be finished, or a second sample that is due.
    """

    scheme: str
    rules: Scheme
    options: SchemeOptions
    born_on: date | None = None
    valid_until: date | None = None
    decision: str | None = None
    tested_on: date | None = None
    rejected_on: date | None = None
    finishing: LotPlan | None = None

    @classmethod
    def when_new(cls, settings: Settings, model: str, born_on: date | None = None) -> "LotTerms":
        """The terms of a lot that no sample has judged. Its model must have a scheme."""
        scheme, options = settings.model(model).scheme or "", settings.model(model).scheme_options
        rules = find_scheme(scheme, settings.schemes)
        periods = [years for years in (rules.first_years, rules.max_life_years) if years]
        ends = years_after(born_on, min(periods)) if born_on and rules.first_years else None
        return cls(scheme, rules, options, born_on, ends)

    @property
    def outstanding(self) -> int:
        """The tests still needed to finish an incomplete or second sample."""
        return self.finishing.sample if self.finishing else 0

    @property
    def outstanding_accept(self) -> int | None:
        """The failures that they may have: negative if the lot can no longer pass on them."""
        return self.finishing.accept if self.finishing else None

    @property
    def extension_years(self) -> float:
        """What a pass earns; where the scheme grants no term, the time to the next sample."""
        return self.rules.extension_years or self.rules.resample_years or 0

    @property
    def max_life_years(self) -> float | None:
        """The age past which the scheme lets no meter serve."""
        return self.rules.max_life_years

    @property
    def remove_by(self) -> date | None:
        """When a rejected lot must be gone; None if not rejected, or by its meters' own dates."""
        if self.rejected_on is None or self.rules.rejected == "leaves_at_once":
            return self.rejected_on
        if self.rules.resample_years:
            return years_after(self.rejected_on, self.rules.resample_years)
        return self.valid_until

    def plans(self, lot_size: int) -> list[LotPlan]:
        """The lot's own plan, then any larger ones. Raises `InputError` if it has none."""
        plans = plans_for(self.scheme, self.rules, lot_size, self.options.double, self.options.aql)
        return plans if self.options.larger_plans else plans[:1]

    def permitted(self, lot_size: int) -> list[LotPlan]:
        """The same, but empty for a lot outside the table or smaller than its sample."""
        try:
            return self.plans(lot_size)
        except InputError:
            return []

    def sample_by(self, valid_until: date, lead_years: float) -> date:
        """When to take the sample that is to move a date, so that it earns its whole extension."""
        if self.rules.resample_years:
            return valid_until
        day = max(years_after(valid_until, -lead_years), valid_until - self._window)
        # A test on the last day of a year would earn a year less than one on the next day.
        last = self.rules.counted_from == "year_end" and (day.month, day.day) == (12, 31)
        return day + timedelta(1) if last and day < valid_until else day

    def extended(
        self, tested_on: date, valid_until: date | None, years: float | None = None
    ) -> date:
        """The lot's date once a sample has passed; `years` is for a tier with a shorter term."""
        start = tested_on
        if self.rules.counted_from == "year_end":
            start = date(tested_on.year, 12, 31)
        elif valid_until and self.follows_on(tested_on, valid_until):
            start = valid_until
        end = years_after(start, years or self.extension_years)
        if self.born_on and self.rules.max_life_years:
            end = min(end, years_after(self.born_on, self.rules.max_life_years))
        return max(end, valid_until or end)

    def follows_on(self, tested_on: date, valid_until: date) -> bool:
        """Whether a sample's extension starts where the lot's period ends, and not at the test."""
        counted = self.rules.counted_from == "period_end" and not self.rules.resample_years
        return counted and abs(valid_until - tested_on) <= self._window

    @property
    def _window(self) -> timedelta:
        """How near to a period's end a sample must be to count for that end: half an extension.

        Without it, yearly samples would pile up five years each, and the sample of a lot whose
        earlier extensions are not on record would give a date that has already passed.
        """
        return timedelta(round(self.extension_years * 365.25 / 2))


def years_after(day: date, years: float) -> date:
    """By the calendar, to the nearest month."""
    year, month = divmod(day.year * 12 + day.month - 1 + round(years * 12), 12)
    year = min(max(year, date.min.year), date.max.year)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))
