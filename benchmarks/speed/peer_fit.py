"""`python peer_fit.py CELLS.json` prints the mean CPU seconds of Suncal's S2 fit of one batch.

Suncal is under the GPL. This runs in the benchmark's own environment, and only calls it.
"""

import json
import sys
import time
import warnings
from pathlib import Path

from suncal.intervals import S2Params, s2_binom_interval

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    batches = [
        S2Params(target=0.95, ti=batch["age_years"], ri=batch["passed"], ni=batch["tested"])
        for batch in json.loads(Path(sys.argv[1]).read_text())
    ]
    s2_binom_interval(batches[0])
    start = time.process_time()
    for batch in batches:
        s2_binom_interval(batch)
    print((time.process_time() - start) / len(batches))
