"""A lot's samples in the order of time: the row of each, and the terms that they leave."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from transforms.durations import in_words
from transforms.lots.samples import Run, Verdict, judge_first, judge_second
from transforms.lots.terms import LotTerms


@dataclass
class Ledger:
    """A lot's rows of `lot_decisions` so far, and the terms that they leave it on."""

    terms: LotTerms
    size_on: Callable[[date], int]
    rows: list[dict[str, Any]] = field(default_factory=list)
    last: Verdict | None = None

    def take(self, run: Run) -> None:
        """Judge the next run of tests, which may hold both samples of a double plan."""
        last = self.last
        if last and last.first and last.finishing:
            # The first sample's result stands, so a second one is finished whatever the pause.
            self.rows.pop()
            run = replace(run, days=[*last.run.days, *run.days])
            self._enter(judge_second(self.terms, last.first, run))
        elif last and last.decision == "second_sample":
            self._enter(judge_second(self.terms, last, run))
        else:
            verdict = judge_first(self.terms, self.size_on(run.days[0].on), run)
            self._enter(verdict)
            if rest := run.days[len(verdict.run.days) :]:
                self.take(replace(run, days=rest))

    def _enter(self, verdict: Verdict) -> None:
        terms, run, plan = self.terms, verdict.run, verdict.plan
        tested_on, (failed, wide) = run.days[-1].on, run.failures
        if terms.rejected_on and terms.rules.rejected != "may_be_cleared":
            grounds = f"The lot was rejected on {terms.rejected_on}, and no later test clears it"
            verdict = Verdict(run, verdict.lot_size, plan, "reject", grounds)
        elif verdict.decision == "reject":
            terms = replace(terms, rejected_on=tested_on)
            verdict = replace(verdict, grounds=f"{verdict.grounds}, so {_fate(terms)}")
        elif verdict.decision == "accept":
            until = terms.extended(tested_on, terms.valid_until, verdict.years)
            gain = _gain(terms, tested_on, until, verdict.years)
            verdict = replace(verdict, grounds=f"{verdict.grounds}, so {gain}")
            terms = replace(terms, valid_until=until, rejected_on=None)
        if verdict.first and plan:
            plan = plan.second(verdict.first.run.failures[0])
        self.last = verdict
        self.terms = replace(
            terms, decision=verdict.decision, tested_on=tested_on, finishing=verdict.finishing
        )
        self.rows.append(
            {
                "scheme": terms.scheme,
                "tested_on": tested_on,
                "lot_size": verdict.lot_size,
                "sample": plan and plan.sample,
                "tested": run.tested,
                "failed": failed,
                "accept": None if plan is None or plan.accept is None else max(plan.accept, 0),
                "decision": verdict.decision,
                "valid_until": terms.valid_until if verdict.decision == "accept" else None,
                "reason": verdict.grounds.rstrip(".") + ".",
                "number": len(self.rows) + 1,
                "stage": 2 if verdict.first else 1,
                "started_on": run.days[0].on,
                "plan": plan and plan.name,
                "spares": plan and plan.spares,
                "seed": sum(row["tested"] for row in self.rows),
                "outstanding": self.terms.outstanding if verdict.decision == "incomplete" else 0,
                "failed_wide": wide if terms.rules.wider_tier else None,
                "bad_share": verdict.bad_share,
                "extension_years": verdict.years if verdict.decision == "accept" else None,
            }
        )


def _gain(terms: LotTerms, tested_on: date, until: date, years: float | None) -> str:
    before = terms.valid_until
    if years is None:
        return f"the lot stands until its next sample, due by {until}"
    if until == before:
        return f"the lot passes, and keeps its date of {until}"
    gain = f"the lot passes for {in_words(years)}, to {until}"
    if terms.rules.counted_from != "period_end" or (before and terms.follows_on(tested_on, before)):
        return gain
    why = f"its period on record ends on {before}" if before else "its period is not on record"
    return f"{gain}, counted from the test because {why}"


def _fate(terms: LotTerms) -> str:
    if terms.rules.rejected == "may_be_cleared":
        return "the lot is rejected"
    if terms.rules.rejected == "leaves_at_once":
        return "the lot is rejected and leaves service at once"
    return f"the lot is rejected and leaves service by {terms.remove_by or 'its present due date'}"
