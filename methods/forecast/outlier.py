"""Batches that are clearly worse than the rest of their model, or than their interval allows."""

import numpy as np
from scipy.special import betainc

from methods.forecast.arrays import Flags, Floats, Ints, quantile, ratio, total
from methods.forecast.decision import ENOUGH_TO_CONDEMN, Bounds
from methods.forecast.tuned import CLEARLY


def fails_more(model: Ints, failed: Floats, expected: Floats, confidence: float) -> Flags:
    """By an exact test of each batch's part of its model's failures, against its expected part.

    The chance of flagging any batch of a uniform model is at most 1 - confidence.
    """
    batches, all_failed, all_expected = (
        total(model, values, 0)[model] for values in (expected > 0, failed, expected)
    )
    others, others_expected = all_failed - failed, all_expected - expected
    part = np.clip(ratio(expected, all_expected, 1), 0, 1)
    chance = betainc(np.maximum(failed, 1), others + 1, part)
    more = failed * others_expected > CLEARLY * others * expected
    return more & (batches > 1) & (chance * batches < 1 - confidence)


def lives_shorter(model: Ints, probable: Floats, upper: Floats) -> Flags:
    """Its upper bound is well under what most batches probably hold. NaN takes no part."""
    known = ~np.isnan(probable)
    models = int(model.max(initial=-1)) + 1
    usual = quantile(model[known], probable[known], np.ones(known.sum()), models, 0.51)
    # Failures usually grow as the square of age, so the root marks as clear a difference in life.
    return upper * np.sqrt(CLEARLY) < usual[model]


def condemns(found: Bounds, assigned: Floats, failed: Floats) -> Flags:
    """Whether a few tests already show the assigned interval too long. One failure never does."""
    return (found.upper < assigned) & (failed >= ENOUGH_TO_CONDEMN)
