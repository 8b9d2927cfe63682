"""What the plan is given, and what it gives back."""

from dataclasses import dataclass
from enum import IntEnum

from methods.forecast.arrays import Columns, Flags, Floats, Ints

SAMPLE, VERIFY, REPLACE = range(3)


class Cause(IntEnum):
    """Why a step is taken."""

    SAMPLE_PAYS = 0  # the years that it should gain are worth its cost
    FIRST_LOOK = 1  # the batch has no evidence of its own
    TARGET = 2  # the target is shown no further, and a verification is the cheapest way on
    CEILING = 3  # `max_interval_years` runs out
    ASSIGNED = 4  # the assigned interval runs out, and nothing shows a longer one
    PRACTICAL = 5  # less than the shortest practical interval is shown, but that is probably safe
    CHEAPER = 6  # a verification would buy too few years for its cost
    WORN_OUT = 7  # no practical interval holds the target
    END = 8  # the batch reaches `Batches.end`


@dataclass(frozen=True)
class Batches(Columns):
    """The batches to plan. What is unlimited is infinite.

    `fit` is the row of its curves, or -1 for none. `own` says that they rest on enough tests of its
    own, `tried` that it has those or that most of its meters were tested, and `measured` that its
    tests measure errors. A batch that is `held` may not outstay its assigned dates, and a
    regulator's `lot` goes by neither those nor its curves. Wear adds up from span to span only
    where `ageing` is 1.

    It was `born` on a date and must be replaced by `end`. `interval` is the assigned one, `ceiling`
    the longest allowed and `practical` the shortest worth having. No sample may come before
    `rested`. `verification`, `sample` and `replacement` are prices. A meter costs `rate` a year
    over its cheapest life, which is `life` years long, and loses `loss_new + loss_slope·age` of
    revenue a year.
    """

    fit: Ints
    own: Flags
    tried: Flags
    measured: Flags
    held: Flags
    lot: Flags
    ageing: Floats
    target: Floats
    born: Floats
    end: Floats
    interval: Floats
    ceiling: Floats
    practical: Floats
    rested: Floats
    verification: Floats
    sample: Floats
    replacement: Floats
    rate: Floats
    life: Floats
    loss_new: Floats
    loss_slope: Floats


@dataclass(frozen=True)
class Cohorts(Columns):
    """Meters that move together, sorted by batch. Every batch has some.

    They were last known `sound` at this `wear`, the earliest on `first_sound`. Their assigned
    `interval` ends between `first_due` and `last_due`.
    """

    batch: Ints
    count: Floats
    sound: Floats
    first_sound: Floats
    wear: Floats
    interval: Floats
    first_due: Floats
    last_due: Floats


@dataclass(frozen=True)
class Steps(Columns):
    """What is done to a batch. Those of a `successor` concern the meters that replace it.

    `accept` and `chance` are a sample's, else NaN. `shown` is the date to which the target was
    shown before the step, and `holds` that to which the batch is likely to serve after it.
    `past_due` meters stay in service past their assigned dates until then.
    """

    batch: Ints
    action: Ints
    cause: Ints
    date: Floats
    meters: Floats
    accept: Floats
    chance: Floats
    shown: Floats
    holds: Floats
    past_due: Floats
    successor: Flags


@dataclass(frozen=True)
class Stays(Columns):
    """Cohorts in service, from when they were `sound` at a `wear` until their next visit.

    `verified` says whether that visit is a verification.
    """

    batch: Ints
    count: Floats
    sound: Floats
    wear: Floats
    until: Floats
    verified: Flags
    successor: Flags
