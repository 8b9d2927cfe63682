"""The manual names only what exists, and leaves no page or setting out."""

import re
from pathlib import Path

import pytest

from tests.released.surface import commands, settings

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCED = re.compile(r"^ *```.*?^ *```", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: str(path.relative_to(ROOT)))


def prose(path):
    return FENCED.sub("", path.read_text(encoding="utf-8"))


def links(path):
    """The file and the heading of each link within the project."""
    for target in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(path))):
        file, _, anchor = target.partition("#")
        yield (path.parent / file).resolve() if file else path, anchor


def anchors(path):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(path):
    dead = [
        f"{file.name}#{anchor}"
        for file, anchor in links(path)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert dead == []


def test_every_page_is_reached_from_the_readme():
    reached = [ROOT / "README.md"]
    for path in reached:
        reached += {file for file, _ in links(path) if file in PAGES} - set(reached)
    assert set(PAGES) - set(reached) == set()
    listed = {file for file, _ in links(ROOT / "README.md")}
    assert set((ROOT / "docs").glob("*.md")) - listed == set()


@pytest.fixture(scope="module")
def flags():
    """Each command's flags. Those of `calc` depend on the method, and its own tests cover them."""
    return {
        name.split()[1]: {"--help", *(offer.split()[0] for offer in offers)}
        for name, offers, _ in commands()
        if name not in ("command calc", "command metrolife")
    }


@each_page
def test_commands_are_shown_with_flags_that_they_have(path, flags):
    lines = re.findall(r"\bmetrolife (\w+)([^`#\n]*)", path.read_text(encoding="utf-8"))
    unknown = [
        f"{command} {flag}"
        for command, rest in lines
        for flag in re.findall(r"--[a-z][\w-]*", rest)
        if command in flags and flag not in flags[command]
    ]
    assert unknown == []


def test_the_readme_lists_every_command(flags):
    listed = prose(ROOT / "README.md").partition("## Commands")[2].partition("\n## ")[0]
    assert [name for name in [*flags, "calc"] if f"`{name}`" not in listed] == []


@pytest.mark.parametrize(
    "keys", [pytest.param(offers, id=place) for place, offers, _ in settings()]
)
def test_the_settings_page_has_each_tables_keys_under_one_heading(keys):
    keys = {key for key in keys if " = " not in key}
    parts = re.split(r"^## ", prose(ROOT / "docs" / "settings.md"), flags=re.MULTILINE)
    named = (set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", part)))) for part in parts)
    assert min((keys - found for found in named), key=len) == set()
