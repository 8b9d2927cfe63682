"""Benchmarks of accuracy and speed on simulated fleets. Not part of the installed product."""
