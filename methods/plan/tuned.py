"""The plan's tuned values and rules of practice, with their meanings and origins."""

import numpy as np

#: The share of the years that a sample is expected to gain which the plan will pay for. A later
#: sample would win some of them too, and a date put off leaves less to gain at the next step.
#: Tuned on the lifetime benchmark, at seeds under 1000.
SAMPLE_WORTH = 0.6

#: A sampled meter whose errors are measured tells as much as this many verdicts. Tuned likewise.
MEASURED_WORTH = 3.0

#: The sample sizes on offer: the preferred numbers of ISO 2859.
SIZES = np.array([32, 50, 80, 125, 200, 315, 500, 800])

#: A batch with fewer meters than this is verified in full, and no sample takes more than this
#: share of its batch. Drawing and fetching a sample is an effort that the price per meter omits.
LEAST_BATCH, MOST_SAMPLED = 200, 1 / 3

#: A sample passes if it moves the date by this many years, about a month, at least.
LEAST_MOVE = 0.1

#: No sample follows other tests of the batch within this many years. Sampling again until one
#: passes would wear down the confidence.
REST_YEARS = 0.5

#: Meters that fall due within this many years of each other are verified in one step.
CAMPAIGN_YEARS = 0.5

#: No batch is expected to serve longer than this when its cost per year is reckoned.
LONGEST_SERVICE = 40.0
