"""The forecast: for each batch, a weighted set of reliability curves, and what is read from it.

docs/forecast.md states the model. Everything works on many *groups* at once (a group is a batch
or a whole model), and no group's result depends on a group of another model, to the last bit.
"""
