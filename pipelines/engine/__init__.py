"""The build engine: plans, computes, stores and publishes a build. It knows nothing of Dagster."""
