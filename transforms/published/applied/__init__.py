"""The published methods as the pipeline applies them.

Every module here has a function `answers(evidence)`, which gives the `Answers` of one or more
methods under their names in `methods.registry`. A new module is found without being listed.
"""

import importlib
import pkgutil

from methods.registry import METHODS
from transforms.published.answers import Answers
from transforms.published.evidence import Evidence


def all_answers(evidence: Evidence) -> dict[str, Answers]:
    """Every applied method's answers, in the registry's order."""
    found: dict[str, Answers] = {}
    for module in pkgutil.iter_modules(__path__):
        found |= importlib.import_module(f"{__name__}.{module.name}").answers(evidence)
    return {name: found[name] for name in sorted(found, key=list(METHODS).index)}
