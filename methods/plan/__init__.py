"""The plan: whether to sample, verify or replace each batch, and when. See docs/plan.md.

Dates here are years on any one axis, and money is in any one unit.
"""
