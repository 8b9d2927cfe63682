from pathlib import Path

from dashboards.dictionary import dictionary


def test_the_page_of_tables_is_current():
    page = Path(__file__).parents[2] / "docs" / "tables.md"
    remedy = "run .venv/bin/python -m dashboards.dictionary > docs/tables.md"
    assert page.read_text(encoding="utf-8") == dictionary(), remedy
