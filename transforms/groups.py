"""The groups that a method answers for: every batch, then every whole model.

Sums use `np.bincount`, which adds in row order, so that a model's figures are the same to the last
bit whatever shares its shard.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from methods.arrays import Array
from transforms.settings import ModelSettings, Settings
from transforms.settings.method_inputs import ratio_of_bench, section_class
from transforms.settings.prices import Prices

# Up to this many possible keys for each row, a table of them all is quicker than a sort.
_SPARSEST = 16


@dataclass(frozen=True)
class Groups:
    """`frame` has model_id, model, batch, target, assigned_years and renewal_always."""

    frame: pl.DataFrame
    batch_count: int
    configured: dict[int, ModelSettings]
    fleet_prices: Prices = field(default_factory=Prices)

    @classmethod
    def of(cls, batches: pl.DataFrame, settings: Settings) -> "Groups":
        """The groups of `History.batches`."""
        shared = ("model_id", pl.col("model").cast(pl.String), "target", "renewal_always")
        models = batches.unique("model_id", keep="first", maintain_order=True).select(
            *shared, batch=pl.lit(None, pl.String), assigned_years="model_assigned_years"
        )
        own = batches.select(*shared, pl.col("batch").cast(pl.String), "assigned_years")
        names: list[str] = models["model"].to_list() if settings.models else []
        configured = {
            number: model
            for number, name in enumerate(names)
            if (model := settings.model(name)).model_fields_set
        }
        frame = pl.concat([own, models], how="vertical_relaxed")
        return cls(frame, own.height, configured, settings.prices)

    def __len__(self) -> int:
        return self.frame.height

    @property
    def model_id(self) -> Array:
        """Each group's model."""
        return integers(self.frame["model_id"])

    @property
    def whole_model(self) -> Array:
        """For each batch, the group of its whole model."""
        return self.batch_count + self.model_id[: self.batch_count]

    @property
    def target(self) -> Array:
        """The reliability that each must hold."""
        return floats(self.frame["target"])

    @property
    def assigned(self) -> Array:
        """The interval in force, in years."""
        return floats(self.frame["assigned_years"])

    @property
    def always_adjusted(self) -> Array:
        """Whether every verification adjusts its instruments."""
        return self.frame["renewal_always"].to_numpy()

    @property
    def bench_ratio(self) -> Array:
        """The test bench's error limit over the instrument's; NaN where it is not set."""
        return self.by_model(lambda model: model.test_error and ratio_of_bench(model.test_error))

    def total(self, batch: Array, values: Array) -> Array:
        """Each group's sum of some rows' values."""
        own = np.bincount(batch, values, self.batch_count)
        whole = np.bincount(self.whole_model, own, len(self))
        return np.concatenate([own, whole[self.batch_count :]]).astype(float)

    def by_model(self, read: Callable[[ModelSettings], Any], default: float = np.nan) -> Array:
        """A number from each group's settings; `default` where `read` gives None."""
        values = np.full(len(self) - self.batch_count, default, dtype=float)
        for number, model in self.configured.items():
            if (value := read(model)) is not None:
                values[number] = value
        return values[self.model_id]

    def setting(self, section: str, key: str, default: float = np.nan) -> Array:
        """One key of one section of each group's settings."""

        def read(model: ModelSettings) -> Any:
            found = getattr(model, section)
            return found and getattr(found, key)

        return self.by_model(read, default)

    def input(self, section: str, key: str) -> Array:
        """The same for a method's input, with the method's own default where it is not set."""
        default = section_class(section).model_fields[key].default
        return self.setting(section, key, np.nan if default is None else default)

    def price(self, name: str) -> Array:
        """One of `prices`: the model's, else the fleet's, else NaN."""
        return self.setting("prices", name, getattr(self.fleet_prices, name) or np.nan)


def floats(column: pl.Series) -> Array:
    """A column with NaN for null."""
    return column.cast(pl.Float64).to_numpy()


def integers(column: pl.Series) -> Array:
    """A column without nulls, in the type that indexes fastest."""
    return column.cast(pl.Int64).to_numpy()


def numbered(keys: Array) -> tuple[Array, Array]:
    """The distinct keys in order, and each key's place among them. Dense keys need no sort."""
    if not len(keys) or (size := keys.max() + 1) > _SPARSEST * len(keys):
        return np.unique(keys, return_inverse=True)
    present, places = np.zeros(size, dtype=bool), np.empty(size, np.int32)
    present[keys] = True
    distinct = np.flatnonzero(present)
    places[distinct] = np.arange(len(distinct))
    return distinct, places.take(keys).astype(np.intp)


def least(group: Array, values: Array, size: int) -> Array:
    """Each group's smallest known value; infinity if it has none."""
    result = np.full(size, np.inf)
    np.fmin.at(result, group, values)
    return result


def greatest(group: Array, values: Array, size: int) -> Array:
    """Each group's largest known value; minus infinity if it has none."""
    return -least(group, -values, size)


def scattered(which: Array, values: Array, fill: float = np.nan) -> Array:
    """Values computed where `which` is true, put back in their places."""
    result = np.full(len(which), fill)
    result[which] = values
    return result
