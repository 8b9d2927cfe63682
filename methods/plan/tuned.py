"""The plan's tuned values and rules of practice, with their meanings and origins."""

import numpy as np

#: A sample is sized as if the years that it gains were worth this share of their value, since a
#: later sample would win some of them too. Tuned on the lifetime benchmark, at seeds under 1000.
SIZING_WORTH = 0.35

#: Drawing, fetching and reporting a sample costs as much as this many more tests would. It is
#: weighed in the choice and is no part of the cost that is shown.
OVERHEAD = 20

#: No sample is taken unless a good result, the best in ten, would gain this many years. Nobody
#: would follow a plan of many that can gain only weeks.
LEAST_GAIN = 0.5

#: A sampled meter whose errors are measured tells as much as this many verdicts. Tuned as
#: `SIZING_WORTH` is.
MEASURED_WORTH = 5.0

#: The sample sizes on offer: the preferred numbers of ISO 2859.
SIZES = np.array([50, 80, 125, 200, 315, 500, 800])

#: A batch with fewer meters than this is verified in full, and no sample takes more than this
#: share of its batch.
LEAST_BATCH, MOST_SAMPLED = 200, 1 / 3

#: A sample passes if it moves the date by this many years, about a month, at least.
LEAST_MOVE = 0.1

#: No sample follows a batch's last tests within the first of these years, since sampling again
#: until one passes would wear down the confidence. A course still to come has them no closer
#: than the second, as yearly campaigns are.
REST_YEARS, PLANNED_REST_YEARS = 0.5, 1.0

#: Meters that fall due within this many years of each other are verified in one step.
CAMPAIGN_YEARS = 0.5

#: No batch is expected to serve longer than this when its cost per year is reckoned.
LONGEST_SERVICE = 40.0

#: Before any test, the target is taken to be reached at this many assigned intervals, with this SD
#: in the logarithm: regulators set intervals with room to spare. Only a first sample's chance of
#: passing rests on it.
USUAL_LIFE, USUAL_LIFE_SPREAD = 1.75, 0.6
