"""Every tuned value of the forecast, with its meaning and origin.

"Tuned" means chosen on the accuracy and lifetime benchmarks at seeds under 1000, without the kinds
of ageing that are held out. Errors are in units of the limit. The rules of decision (30 tests,
twice the assigned interval) are policy and not tuning; they stand in `decision.py`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Slope:
    """A prior for the slope of a curve on log-log axes, which may change with age.

    The slope is lognormal at every age, with this `median` and this `spread` (the SD of its
    logarithm). Over a distance of `memory` in log age, its correlation falls to 1/e.
    """

    median: float
    spread: float
    memory: float


#: The Weibull shape of failures that are known by their verdicts alone. Wear-out lies about 2 to 4
#: and accidents at 1; 90% of this prior lies between 0.9 and 7. Tuned.
LIFE = Slope(median=2.5, spread=0.62, memory=4.0)

#: The median of that shape for failures which the errors do not foretell. These are accidents more
#: often, but also seals and batteries that give way. Tuned.
SUDDEN_MEDIAN = 1.7

#: The power of age with which errors change. It is 0.5 for a random walk and 1 for steady wear,
#: and climbs to 2.7 in growing cracks. Tuned, on the real ageing data too.
POWER = Slope(median=1.1, spread=0.33, memory=2.0)

#: The shape of the lives that errors imply. Hundreds of readings can show any bend in it, such as
#: that of a bad sub-lot, so its prior is loose.
IMPLIED = Slope(median=3.5, spread=0.8, memory=1.5)

#: Before any test, the target is reached at this many assigned intervals, with this SD in the
#: logarithm: regulators set intervals with room to spare. It only weighs one shape against another.
USUAL_LIFE, USUAL_LIFE_SPREAD = 1.75, 0.75

#: The share of the variance of a slope's logarithm that the batches of one model have in common.
#: Tuned: more lets a cliff seen in older batches warn the younger, and less guards against a
#: changed design.
KINSHIP = 0.7

#: No count of failures is trusted to better than this share of itself: benches, sites and seasons
#: differ by that much.
COUNT_FLOOR = 0.05

#: With no failures on record, the bound allows for one that the sample missed; that is the rule of
#: 59 clean tests. Where errors are measured, it allows for this share of one sudden failure.
UNSEEN_SUDDEN = 0.2

#: SD of a bench's common offset in one campaign. A bench may be uncertain by a third of the limit,
#: and offsets of a tenth are met with; this puts such an offset at two SDs.
BENCH_OFFSET = 0.05

#: SD of one reading's own noise, until the records show it: a tenth of the limit at about 2.5 SDs.
BENCH_NOISE = 0.04

#: SD of the errors of new instruments, where no primary verification gives them. A maker keeps
#: them within half of the limit, which is three of these.
NEW_SPREAD = 0.16

#: The share of the variance of a change that does not persist into the next span, until repeated
#: verifications show it; and the number of repeats that this assumption is worth. Tuned.
WANDER, WANDER_WORTH = 0.1, 10.0

#: A change this many times that of the 80th percentile of its batch is sudden, and no drift.
#: Normal drift goes so far about once in a million.
SUDDEN_RATIO = 4.0

#: A failure whose readings all lie within this share of their limits did not drift there.
NEAR_LIMIT = 0.9

#: Errors are used once this many passes were measured, and this share of all the passes. Fewer give
#: no spread to speak of, and a small share may be only the doubtful cases.
LEAST_MEASURED, LEAST_MEASURED_SHARE = 20, 0.2

#: Errors and verdicts disagree when one of them shows this many times the failures of the other.
#: It is also how much more a batch must fail, or how much sooner, than its model to be an outlier.
CLEARLY = 1.5
