"""What surrounds every page: the menu, the build, and what to do when there is none."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from dashboards.app import selection
from dashboards.app.build import Build, command, home
from dashboards.app.drawing import draw
from dashboards.blocks import TEMPLATES, Heading, Record, Text
from dashboards.pages import batch, calculator, intervals, life, makers, plan, quality
from dashboards.sections import checks
from dashboards.source import Source
from methods.errors import InputError
from transforms.home import Home
from transforms.home.failure import Failure, last_failure

PAGES: dict[str, Callable[[Build], None] | None] = {
    "Plan": plan.show,
    "Batch": batch.show,
    "Intervals": intervals.show,
    "Remaining life": life.show,
    "Manufacturers": makers.show,
    "Data quality": quality.show,
    "Calculator": None,
}
# Streamlit serves the first page only at the root, and bookmarks know Intervals as "decisions".
_ALIASES = {"plan": "Plan", "decisions": "Intervals"}
# Drawn here, since Streamlit fetches an emoji or a Material icon for the tab from the web.
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" '
    'rx="6" fill="#1f5f99"/><path d="M5 9c12 0 16 3 21 17" fill="none" stroke="white" '
    'stroke-width="4" stroke-linecap="round"/></svg>'
)
_LAYOUT = """
[data-testid="stMainBlockContainer"] { max-width: 80rem; padding: 2.4rem 2.5rem 4rem; }
[data-testid="stHeader"] { background: transparent; pointer-events: none; }
[data-testid="stHeader"] button { pointer-events: auto; }
[data-testid="stColumn"]:has(.st-key-answer) { align-self: flex-start; position: sticky; top: 0; }
"""
_WATCH_SECONDS = 5


def show() -> None:
    """One run of the application."""
    st.set_page_config(page_icon=_ICON, layout="wide", initial_sidebar_state=220)
    st.html(f"<style>{TEMPLATES.get_template('blocks.css').render()}{_LAYOUT}</style>")
    pages = [
        st.Page(
            partial(page, title),
            title=title,
            url_path=title.lower().replace(" ", "-") if place else "start",
            default=not place,
        )
        for place, title in enumerate(PAGES)
    ]
    aliases = [
        st.Page(partial(page, title), title=title, url_path=path)
        for path, title in _ALIASES.items()
    ]
    current = st.navigation([*pages, *aliases], position="hidden")
    st.set_page_config(page_title=f"{current.title} · metrolife")
    with st.sidebar:
        draw(Heading("metrolife"))
        for each in pages:
            st.page_link(each, query_params=selection.in_address())
    current.run()


def page(title: str) -> None:
    """One page, or why it cannot be shown."""
    draw(Heading(title, 1))
    content = PAGES[title]
    if content is None:
        calculator.show()
        return
    seen = _state()
    try:
        _say_if_blocked(in_full=title == "Data quality")
        if build := Build.current():
            with st.sidebar:
                draw(Text("Build {build}, as of {as_of}".format(**build.ask(_record)), "note"))
            with build.opened():  # so that the page's questions need not each load the file
                content(build)
        else:
            _say_what_to_run()
    except (InputError, OSError) as error:
        draw(Text(str(error), "warning"))
    with st.sidebar:
        _watch(seen)


def _say_if_blocked(*, in_full: bool) -> None:
    """Every page says that the last run failed, since its figures may then be stale."""
    failure = last_failure(Home.open(home()))
    if failure and in_full:
        draw(*checks.blocked(failure))
    elif failure:
        told = f"The run of {failure.at} UTC published nothing. Data quality says why."
        draw(Text(told, "warning"))


def _record(source: Source) -> Record:
    return source.build


def _say_what_to_run() -> None:
    draw(
        Text(
            f"{home()} has no build yet. Run one of these, and the page will fill by itself.",
            "info",
        ),
        Text("With your own verification records:"),
    )
    st.code(command("run FILE"), language=None)
    draw(Text("Or with a simulated fleet, to look around:"))
    st.code(command("demo"), language=None)


_State = tuple[Build | None, Failure | None] | None


def _state() -> _State:
    try:
        return Build.current(), last_failure(Home.open(home()))
    except (InputError, OSError):
        return None


@st.fragment(run_every=_WATCH_SECONDS)
def _watch(seen: _State) -> None:
    if _state() != seen:
        st.rerun()
