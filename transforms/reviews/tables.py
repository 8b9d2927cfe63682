"""The reviews of some whole models that do not depend on a forecast."""

from collections.abc import Sequence

import polars as pl

from transforms.history import History
from transforms.parts import each_part
from transforms.reviews.cells import count_cells
from transforms.reviews.factors import by_factor, factor_effects, weak_parts
from transforms.reviews.manufacturers import exposure_of
from transforms.settings import Settings


def review_tables(parts: Sequence[History], settings: Settings) -> dict[str, pl.DataFrame]:
    """`exposure`, `factor_effects` and their warnings, from a history that may come in parts."""
    counted = list(each_part(parts, lambda part: (part.batches, count_cells(part.spans))))
    batches = counted[0][0]
    cells = pl.concat((cells for _, cells in counted), how="diagonal")
    factors = by_factor(cells, batches)
    return {
        "exposure": exposure_of(cells, batches),
        "factor_effects": factor_effects(factors, batches, settings.confidence),
        "warnings": weak_parts(factors, batches, settings.confidence),
    }
