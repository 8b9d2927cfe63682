"""`primary`, which needs only the data sheet in the settings."""

import numpy as np

from methods.primary import primary
from transforms.groups import Groups
from transforms.published.answers import Answers, needs, whole
from transforms.published.evidence import Evidence
from transforms.settings import Settings


def answers(evidence: Evidence) -> dict[str, Answers]:
    """`primary`."""
    return {"primary": primary_answers(evidence.groups, evidence.settings)}


def primary_answers(groups: Groups, settings: Settings) -> Answers:
    """The same for groups that may have no records."""
    results = {
        id(model): primary(**model.primary.model_dump(), target=model.target or settings.target)
        for model in groups.configured.values()
        if model.primary
    }

    def output(name: str) -> np.ndarray:
        return groups.by_model(lambda model: getattr(results.get(id(model)), name, None))

    interval = output("interval_years")
    return Answers(
        interval,
        {needs("primary", "the data sheet's reliability"): np.isnan(interval)},
        details={
            **{name: output(name) for name in ("interval_months", "interval_of_use")},
            **{name: whole(output(name)) for name in ("rounded_years", "rounded_months")},
            "metrological_mtbf_hours": output("metrological_mtbf_hours"),
        },
    )
