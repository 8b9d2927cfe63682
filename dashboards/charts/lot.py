"""The operating characteristic of a lot's sampling plan."""

import altair as alt
import numpy as np

from dashboards import words
from dashboards.blocks import Chart
from dashboards.charts.style import BLUE, finish, plot, rule
from methods.lot_plans import LotPlan

#: The curve is drawn until the chance of passing has fallen to this.
_LEAST_CHANCE = 0.005


def operating_characteristic(plan: LotPlan, target: float) -> Chart:
    """The chance of passing by the lot's true share out of limits, with the target marked."""
    end = max(plan.share_passed(_LEAST_CHANCE), 1.5 * (1 - target))
    shares = np.linspace(0, end, 121)
    rows = [
        {"share": share, "chance": chance}
        for share, chance in zip(shares.tolist(), plan.chance(shares).tolist(), strict=True)
    ]
    x = alt.X("share:Q", title="Share of the lot that is out of limits")
    y = alt.Y("chance:Q", title="Chance that the lot passes")
    curve = (
        plot(rows)
        .mark_line(color=BLUE, strokeWidth=2.5)
        .encode(x.scale(nice=False).axis(format=".1~%"), y.scale(domain=[0, 1]).axis(format=".0%"))
    )
    marked = rule("x", 1 - target, f"Target: {words.level(target)} within limits")
    return finish([curve, *marked], "Operating characteristic", f"The {plan.name}")
