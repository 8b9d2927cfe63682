"""The published methods as the pipeline applies them.

Every module here has a function `answers(evidence)`, which gives the `Answers` of one or more
methods under their names in `methods.registry`. One that needs more from the rows than `Evidence`
holds also has `summary(part, groups)`, whose sums it finds in `evidence.sums`. A new module is
found without being listed.
"""

import importlib
import pkgutil
from types import ModuleType

from methods.registry import METHODS
from transforms.published.answers import Answers
from transforms.published.evidence import Evidence, Summary


def all_summaries() -> list[Summary]:
    """What the methods ask to have summed."""
    return [module.summary for module in _modules() if hasattr(module, "summary")]


def all_answers(evidence: Evidence) -> dict[str, Answers]:
    """Every applied method's answers, in the registry's order."""
    found: dict[str, Answers] = {}
    for module in _modules():
        found |= module.answers(evidence)
    return {name: found[name] for name in sorted(found, key=list(METHODS).index)}


def _modules() -> list[ModuleType]:
    return [importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)]
