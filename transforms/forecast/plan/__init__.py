"""The plan's tables: what to do with each batch, what it costs, and what it should bring."""

from transforms.forecast.plan.inputs import Planning, Trial
from transforms.forecast.plan.tables import plan_tables

__all__ = ["Planning", "Trial", "plan_tables"]
