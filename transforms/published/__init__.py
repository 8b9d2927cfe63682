"""The published methods, applied to every batch and model at once."""

from transforms.published.channels import channel_intervals
from transforms.published.predictions import predicted_failures, predicted_in_parts
from transforms.published.tables import method_frames, method_tables, unrecorded_results

__all__ = [
    "channel_intervals",
    "method_frames",
    "method_tables",
    "predicted_failures",
    "predicted_in_parts",
    "unrecorded_results",
]
