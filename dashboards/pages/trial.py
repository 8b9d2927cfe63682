"""The Batch page's form for another sample size or other prices. It stores nothing."""

import streamlit as st

from dashboards.app.build import Build
from dashboards.app.drawing import draw
from dashboards.blocks import Block, Text
from dashboards.planning.costs import has_prices
from dashboards.sections import batch_plan
from dashboards.source import Scope, Source
from methods.errors import InputError
from transforms.settings.prices import Prices, prices_of

_PRICES = {
    "verification": "Price of a verification",
    "sample": "Price of a sampled test",
    "replacement": "Price of a replacement",
    "revenue": "Revenue of a meter a year",
}


def show(build: Build, scope: Scope) -> None:
    """The form, filled with the published prices, and the plan that it gives."""
    published = build.ask(_prices, scope)
    # Each batch has a form of its own, so that what was typed for one is not tried on the next.
    key = f"trial {scope.model!r} {scope.batch!r}"
    with st.form(key, border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        sample = st.number_input(
            "Sample size", min_value=1, value=None, placeholder="The cheapest", key=f"{key} size"
        )
        typed = {
            name: st.number_input(
                label, value=getattr(published, name), step=1.0, format="%g", key=f"{key} {name}"
            )
            for name, label in _PRICES.items()
        }
        asked = st.form_submit_button("Try it", type="primary")
    if not asked:
        return
    if wrong := [name for name, price in typed.items() if price is not None and price <= 0]:
        draw(Text(f"{_PRICES[wrong[0]]}: this must be above zero.", "warning"))
        return
    prices = published.model_copy(update={k: v for k, v in typed.items() if v is not None})
    draw(*build.ask(_tried, scope, sample, None if prices == published else prices))


def _prices(source: Source, scope: Scope) -> Prices:
    return prices_of(source.settings.prices, source.settings.model(scope.model or "").prices)


def _tried(source: Source, scope: Scope, sample: int | None, prices: Prices | None) -> list[Block]:
    from transforms.plan.trials import try_plan  # The forecast is slow to load.

    model, batch = scope.model or "", scope.batch or ""
    try:
        tried = try_plan(source.warehouse, model, batch, sample, prices)
    except InputError as error:
        return [Text(str(error), "warning")]
    in_money = prices is not None or has_prices(source, model)
    return batch_plan.trial(source, scope, tried, in_money=in_money)
