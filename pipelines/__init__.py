"""When things run: Dagster assets, checks, the sensor, the schedule and the command line."""
