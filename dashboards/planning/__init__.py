"""The plan in figures and sentences, which the summary, the pages and the reports all give.

Nothing here draws, so the command line prints its summary without loading a chart library.
"""
