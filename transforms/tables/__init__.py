"""Every published table, declared once.

The module in which a table is declared says what computes it: see `transforms.producers`.
"""

from types import ModuleType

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

# A module may import a table from one that stands before it.
_MODULES = (inputs, history, published_methods, forecasts, plans, lots, reviews, builds)


def _found_in(*modules: ModuleType) -> dict[str, Table]:
    found = (value for module in modules for value in vars(module).values())
    return {table.name: table for table in found if isinstance(table, Table)}


def declared_in(module: ModuleType) -> list[Table]:
    """The tables that a module of this package declares."""
    imported = _found_in(*_MODULES[: _MODULES.index(module)])
    return [table for name, table in _found_in(module).items() if name not in imported]


TABLES = _found_in(*_MODULES)

__all__ = ["TABLES", "Column", "Table"]
