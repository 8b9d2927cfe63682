"""The forecast with bounds. docs/forecast.md explains the method.

Every function works on many *units* (batches or whole models) at once, and a unit's result never
depends on the others.
"""
