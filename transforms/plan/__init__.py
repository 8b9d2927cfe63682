"""The plan's tables: what to do with each batch, what it costs, and what it should bring."""
