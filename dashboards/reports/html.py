"""Blocks as one HTML file, with its charts inside and no script."""

import re
from collections.abc import Iterable
from typing import Any

import vl_convert
from markupsafe import Markup

from dashboards.blocks import TEMPLATES, Block, Chart, Pair, html_of
from dashboards.charts.style import REPORT_FONT

_WIDTH = 900
# A chart is laid out here in Arial's widths, and read in whatever font the reader has. DejaVu Sans,
# the widest usual stand-in, takes about 14% more room. So text is laid out this much larger than it
# is drawn.
_TEXT_ROOM = 1.17


def html_page(title: str, blocks: Iterable[Block]) -> str:
    """The whole file. `title` names the browser's tab; the blocks bring their own headings."""
    body = [_drawn(block, place) for place, block in enumerate(blocks)]
    return TEMPLATES.get_template("report.html").render(title=title, body=body)


def _drawn(block: Block, place: int) -> Markup:
    if not isinstance(block, Chart | Pair):
        return Markup(html_of([block], links=False))
    charts, width = (block.charts, _WIDTH // 2) if isinstance(block, Pair) else ([block], _WIDTH)
    figure = Markup('<figure role="img" aria-label="{}">{}</figure>')
    figures = Markup().join(
        figure.format(chart.about, _svg(chart, width, f"{place}-{side}-"))
        for side, chart in enumerate(charts)
    )
    return Markup('<div class="pair">{}</div>').format(figures) if width < _WIDTH else figures


def _svg(chart: Chart, width: int, prefix: str) -> Markup:
    """Vega escapes all text. Its clip paths need names of their own in a page of many charts."""
    config = chart.spec["config"] | {"aria": False, "font": REPORT_FONT}
    spec = chart.spec | {"width": width, "config": config}
    svg = vl_convert.vegalite_to_svg(_with_larger_text(spec), allowed_base_urls=[])
    svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg, count=2)
    svg = re.sub(
        r'(<text [^>]*font-size=")([\d.]+)',
        lambda found: f"{found[1]}{float(found[2]) / _TEXT_ROOM:.3g}",
        svg,
    )
    return Markup(re.sub(r'(<clipPath id="|clip-path="url\(#)', rf"\g<1>c{prefix}", svg))


def _with_larger_text(spec: Any) -> Any:
    """A copy of a specification in which every font size is multiplied by `_TEXT_ROOM`."""
    if isinstance(spec, list):
        return [_with_larger_text(part) for part in spec]
    if not isinstance(spec, dict):
        return spec
    larger = {key: part if key == "data" else _with_larger_text(part) for key, part in spec.items()}
    sizes = [key for key in spec if key.lower().endswith("fontsize")]
    return larger | {key: spec[key] * _TEXT_ROOM for key in sizes}
