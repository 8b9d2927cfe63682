"""From a DataFrame and a file to the plan and a chart. The samples in data/ are simulated.

From the project's folder: python examples/forecast.py
"""

import pandas as pd

import metrolife

# As text, so that pandas keeps the serials' leading zeros. metrolife reads the rest itself.
records = pd.read_csv("data/records.csv", dtype=str)

tables = metrolife.forecast(
    [records, "data/counts.csv", "data/inventory.csv"],
    settings={"prices": {"verification": 40, "sample": 60, "replacement": 160}},
    as_of="2026-01-01",
)

print(tables.summary())
print(tables["plan"].filter(step=1).select("model", "batch", "action", "due_on", "meters"))
print(tables["warnings"].select("kind", "message"))

# An Altair chart: a notebook shows it, and .save("curve.png") writes it.
curve = tables.charts("SIM-W2", "2008")["reliability"]
