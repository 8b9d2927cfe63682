"""`prices`: what the plan's actions cost."""

from transforms.settings.section import Positive, Section


class Prices(Section):
    """Each is for one meter, in any one currency. `revenue` is what a meter bills in a year."""

    verification: Positive | None = None
    sample: Positive | None = None
    replacement: Positive | None = None
    revenue: Positive | None = None


#: With no price of its own, a replacement costs this many verifications.
_REPLACEMENT = 4


def prices_of(*layers: Prices) -> Prices:
    """The prices that the last layer to give each one gives, with the three costs filled in.

    A sampled test costs a verification unless it is priced. With no cost given at all, a
    verification costs 1, and `revenue`, which is then in other units, is left out.
    """
    given = {name: price for layer in layers for name, price in layer if price is not None}
    if not given.keys() - {"revenue"}:
        given = {"verification": 1}
    verification = given.get("verification") or given.get("sample")
    verification = verification or given["replacement"] / _REPLACEMENT
    usual = {"sample": verification, "replacement": _REPLACEMENT * verification}
    return Prices(**usual | given | {"verification": verification})
