"""A result at a glance: as text, and as HTML for a notebook."""

from dashboards.advice_summary import advice_summary
from dashboards.blocks import TEMPLATES, Block, Heading, Text, html_of
from dashboards.sections import decisions, plan
from dashboards.sections.groups import groups, simulated_notice
from dashboards.source import FLEET, Source
from dashboards.terminal import paragraph
from dashboards.words import counted

_MOST_ROWS = 8  # of each table, so that the summary fits a screen


def as_text(source: Source) -> str:
    """The advice as `metrolife run` prints it, between the date and the account of the rows."""
    said = [f"As of {source.build['as_of']}.", *_refusals(source), _rows(source)]
    return "\n\n".join([*map(paragraph, said), advice_summary(source)])


def as_html(source: Source) -> str:
    """The first of the Plan and Intervals pages. It holds no script, and users' text is escaped."""
    blocks: list[Block] = [
        Heading(f"Forecast as of {source.build['as_of']}"),
        *simulated_notice(source, FLEET),
        *(Text(refusal, "warning") for refusal in _refusals(source)),
        Text(_rows(source)),
    ]
    if rows := groups(source, FLEET, _MOST_ROWS)[0]:
        blocks += [*plan.headline(source, FLEET), *plan.coming_steps(source, FLEET, _MOST_ROWS)]
        blocks += [Heading("Intervals"), *decisions.headline(source, FLEET)]
        blocks.append(decisions.listing(rows))
    else:
        blocks.append(Text("No batch has records up to this date.", "info"))
    blocks.append(Text('Each table is there by name, such as `["forecast_intervals"]`.', "note"))
    # A notebook may have a dark theme, for which the colours were not chosen.
    return (
        f"<style>{TEMPLATES.get_template('blocks.css').render()}</style>"
        '<div style="background: white; color: #1d2733; padding: .1rem 1rem .6rem">'
        f"{html_of(blocks, links=False)}</div>"
    )


def _refusals(source: Source) -> list[str]:
    rows = source.rows("SELECT message FROM ingest_log WHERE status = 'refused' ORDER BY number")
    return [f"Refused, and left out: {row['message']}" for row in rows]


def _rows(source: Source) -> str:
    found = source.row(
        """
        SELECT coalesce(sum(COLUMNS('rows_read|accepted|duplicate|quarantined')), 0),
               (SELECT count(*) FROM warnings) AS warned
        FROM ingest_log WHERE status = 'loaded'
        """
    )
    read, accepted, duplicate, quarantined, warned = found.values()
    return (
        f"{counted(read, 'row')} read: {accepted:,} accepted, {duplicate:,} duplicate, "
        f"{quarantined:,} quarantined"
        + ' (see the table "quarantine")' * bool(quarantined)
        + f". {counted(warned, 'warning')}"
        + ' (see the table "warnings")' * bool(warned)
        + "."
    )
