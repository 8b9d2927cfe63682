"""The series of intervals that may be assigned (MI 1872-88)."""

import numpy as np

from methods.forecast.arrays import Floats

DAY = 1 / 365.25


def round_down(years: Floats) -> Floats:
    """Down to quarters up to 2 years, then half years; under 3 months, to months, then days.

    Nothing is shorter than a day.
    """
    years = np.asarray(years, dtype=np.float64) * (1 + 1e-9)
    per_year = np.select([years >= 2, years >= 0.25, years >= 1 / 12], [2, 4, 12], 1 / DAY)
    return np.maximum(np.floor(years * per_year) / per_year, DAY)
