"""What costs are counted in: money where prices are set, and otherwise verifications."""

from collections.abc import Iterable
from dataclasses import dataclass

from dashboards import words
from dashboards.blocks import Record
from dashboards.source import Scope, Source, models


@dataclass(frozen=True)
class Cost:
    """Money for the models that have prices, and verifications for the rest. They never add up."""

    money: float | None
    verifications: float | None

    @classmethod
    def of(cls, source: Source, rows: Iterable[Record], column: str = "cost") -> "Cost":
        """The sum of a column over rows that name their `model`."""
        sums: dict[bool, float] = {}
        for row in rows:
            priced = has_prices(source, row["model"])
            sums[priced] = sums.get(priced, 0) + (row[column] or 0)
        return cls(sums.get(True), sums.get(False))

    def __str__(self) -> str:
        parts = [] if self.money is None else [words.count(self.money)]
        if self.verifications is not None:
            parts.append(words.counted(self.verifications, "verification"))
        return " and ".join(parts) or "nothing"


def has_prices(source: Source, model: str) -> bool:
    """Whether a model's costs are money, and not verifications."""
    return any(
        prices.verification or prices.sample or prices.replacement
        for prices in (source.settings.prices, source.settings.model(model).prices)
    )


def cost_unit(source: Source, scope: Scope) -> str:
    """What a scope's costs are counted in, as a sentence."""
    priced = {has_prices(source, model) for model in models(source, scope)}
    if priced == {True}:
        return "Costs are at the prices in the settings."
    if True in priced:
        return "Costs are at the prices in the settings, and in verifications where none are set."
    return (
        "No prices are set, so costs count in verifications: a sampled test as 1, a replacement "
        "as 4. Set `prices` in metrolife.toml to see money."
    )
