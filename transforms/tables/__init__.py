"""Every published table, declared once."""

from transforms.tables import (
    builds,
    forecasts,
    history,
    inputs,
    lots,
    plans,
    published_methods,
    reviews,
)
from transforms.tables.declaration import Column, Table

TABLES: dict[str, Table] = {
    table.name: table
    for module in (inputs, history, published_methods, forecasts, plans, lots, reviews, builds)
    for table in vars(module).values()
    if isinstance(table, Table)
}

__all__ = ["TABLES", "Column", "Table"]
