"""Every tuned value of the forecast, with its meaning and origin.

"Tuned" means chosen on the accuracy and lifetime benchmarks at seeds under 1000, without the kinds
of ageing that are held out. Errors are in units of the limit. The rules of decision (30 tests,
twice the assigned interval) are policy and not tuning; they stand in `decision.py`.
"""

from typing import NamedTuple


class Slope(NamedTuple):
    """A lognormal prior for a curve's slope on log-log axes: its median, and the SD of its log."""

    median: float
    spread: float


#: Over this distance in log age, the correlation of a slope's logarithm falls to 1/e. So the
#: Weibull shape changes by about a quarter while the age doubles. Tuned.
MEMORY = 6.0

#: The share of the variance of a slope's logarithm that the batches of one model have in common,
#: unless they are seen to differ. More lets a cliff seen in older batches warn the younger;
#: less guards against a changed design. Tuned.
KINSHIP = 0.9

#: The Weibull shape of failures that are known by their verdicts alone. Accidents have 1, and
#: wear-out 2 to 4. But where drift reaches a limit it is 5 or more, so beyond one SD the steep tail
#: is stretched by `LIFE_SKEW`: 80% of this prior lies under 2.5, and 95% under 6. Tuned.
LIFE, LIFE_SKEW = Slope(median=1.55, spread=0.54), 1.35

#: Its median and skew for the failures that measured errors do not foretell. Most are accidents,
#: but a few may be the first of many seals to give way, which is far steeper. Tuned.
SUDDEN_MEDIAN, SUDDEN_SKEW = 1.08, 2.7

#: The first failures of any bell-shaped life set in steeply. So where under this share of those
#: tested have failed, the median rises as it would for lognormal lives. Tuned.
RARE = 0.018

#: No record tells of a wear-out that has yet to begin. This share of the curves, just over what a
#: 95% bound leaves out, has one of this Weibull shape. It reaches the target at so many assigned
#: intervals, just past the longest advice, or at so many times the oldest age tested if that is
#: later. Tuned.
HIDDEN_SHARE, HIDDEN_SHAPE, HIDDEN_INTERVALS, HIDDEN_AGES = 0.06, 10.0, 2.1, 1.45

#: No count of failures is trusted to better than this share of itself. It is a judgement of how
#: much benches, sites and seasons differ, and keeps the bounds of a huge sample apart.
COUNT_FLOOR = 0.05

#: A bound allows for one failure that the sample missed, which is the rule of 59 clean tests. The
#: probable bound allows for this part of one, and so does any bound where errors are measured.
#: Tuned.
UNSEEN = 0.12

#: Where meters are unaccounted for, this share of the curves counts them as failures. A judgement:
#: most, so that the bound is theirs, but not all, so that a sample can clear the batch.
SUSPICION = 0.75

#: The power of age with which errors change: 0.5 for a random walk, and 1 for steady wear. The
#: median is `TIGHT` times as high where all the instruments move as one, since shared wear can
#: feed on itself: in growing cracks the power climbs to 2.7. Tuned, on the real ageing data too.
POWER, TIGHT = Slope(median=0.93, spread=0.355), 1.5

#: The shape of the lives that errors imply. Hundreds of readings can show any bend in it, such as
#: that of a bad sub-lot, so its prior is loose. The median is that of normal errors at 5% out.
IMPLIED = Slope(median=3.5, spread=1.3)

#: SD of a bench's common offset in one campaign. A bench may be uncertain by a third of the limit,
#: and offsets of a tenth are met with; this puts such an offset at 1.5 SDs.
BENCH_OFFSET = 0.065

#: SD of one reading's own noise, until the records show it: a tenth of the limit at 2.5 SDs.
BENCH_NOISE = 0.04

#: SD of the errors of new instruments, where no primary verification gives them. A maker keeps
#: them within half of the limit, at 2.5 SDs.
NEW_SPREAD = 0.2

#: Those two are never taken for more than this share of the variance that is seen. Tuned.
STATIC_MOST = 0.7

#: The share of the variance of a change that does not persist into the next span, until repeated
#: verifications show it. Tuned on the due dates.
WANDER = 0.1

#: A change this many times that of the 80th percentile of its batch is sudden, and no drift. Of
#: heavy-tailed drift (Student's t with three degrees), 1 in 400 goes so far. Tuned.
SUDDEN_RATIO = 6.0

#: A failure whose readings all lie within this share of their limits did not drift there, and a
#: pass as far beyond them is no rounding. Guard bands are usually narrower.
NEAR_LIMIT = 0.9

#: Errors are used once this many passes were measured, and this share of all the passes. Fewer give
#: no spread to speak of, and a small share may be only the doubtful cases.
LEAST_MEASURED, LEAST_MEASURED_SHARE = 20, 0.2

#: Errors and verdicts disagree when one shows this many times the failures of the other. It is
#: also how much more a batch must fail than its model to be an outlier.
CLEARLY = 1.5
