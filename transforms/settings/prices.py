"""`prices`: what the plan's actions cost."""

from transforms.settings.section import Positive, Section


class Prices(Section):
    """Each is for one meter, in any one currency. `revenue` is what a meter bills in a year."""

    verification: Positive | None = None
    sample: Positive | None = None
    replacement: Positive | None = None
    revenue: Positive | None = None
