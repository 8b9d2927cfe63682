"""The chosen model and batch. They live in the address, so that links and bookmarks keep them."""

from collections.abc import Mapping

import streamlit as st

from dashboards import source
from dashboards.app.build import Build
from dashboards.source import Scope


def in_address() -> dict[str, str]:
    """The selection as a link carries it."""
    return {name: st.query_params[name] for name in ("model", "batch") if st.query_params.get(name)}


def selected(build: Build) -> Scope:
    """As much of the selection as this build has."""
    model, batch = st.query_params.get("model"), st.query_params.get("batch")
    if model is None or model not in build.ask(source.models):
        return Scope()
    return Scope(model, batch if batch in build.ask(source.batches, model) else None)


def choose(build: Build, scope: Scope, all_batches: str, all_models: str | None = None) -> None:
    """Boxes for the model and the batch, showing `scope`. A change goes to the address."""
    models = ({"": all_models} if all_models else {}) | build.ask(source.models)
    batches = build.ask(source.batches, scope.model) if scope.model else []
    left, right, _ = st.columns([2, 2, 1])
    with left:
        _box("model", models, scope.model, {})
    with right:
        named = {"": all_batches} | {batch: batch for batch in batches}
        _box("batch", named, scope.batch, {"model": scope.model or ""})


def _box(name: str, options: Mapping[str, str], value: str | None, kept: dict[str, str]) -> None:
    key = f"chosen_{name}"

    def to_address() -> None:
        chosen = kept | {name: st.session_state[key]}
        st.query_params.from_dict({part: text for part, text in chosen.items() if text})

    st.session_state[key] = value or ""
    st.selectbox(
        name.capitalize(),
        list(options),
        format_func=lambda option: options.get(option, option),
        key=key,
        on_change=to_address,
        disabled=len(options) < 2,
        filter_mode="contains",
    )


def choose_model(build: Build) -> str | None:
    """A box that narrows a page of the whole fleet to one model."""
    models = build.ask(source.models)
    return st.selectbox(
        "Model",
        list(models),
        None,
        lambda model: models.get(model, model),
        placeholder="All models",
        filter_mode="contains",
    )


def choose_manufacturer(build: Build) -> tuple[str, ...]:
    """A box of manufacturers, if the build has any. Gives the spellings of the one chosen."""
    known = build.ask(source.manufacturers)
    if not known:
        return ()
    name = st.selectbox(
        "Manufacturer",
        list(known),
        None,
        placeholder="All manufacturers",
        width=380,
        filter_mode="contains",
    )
    return known.get(name or "", ())
