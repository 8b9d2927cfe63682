"""When things run: Dagster assets, Great Expectations checks, the sensor, the command line."""

import os

# Both report usage by default, and read these when they are imported.
os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
os.environ["GX_ANALYTICS_ENABLED"] = "false"
# Polars hands memory back to the system after half a second, or at once if it is a large block,
# and each shard then pays to fault it in again.
# It is set outright, since a parent process that used Polars leaves its own value here.
os.environ["_RJEM_MALLOC_CONF"] = "dirty_decay_ms:30000,narenas:1,oversize_threshold:0"
# The arrays are many and small, and the cores are busy with other shards.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
