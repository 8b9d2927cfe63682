"""When things run: Dagster assets, Great Expectations checks, the sensor, the command line."""

import os

# Both report usage by default, and read these when they are imported.
os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
os.environ["GX_ANALYTICS_ENABLED"] = "false"
