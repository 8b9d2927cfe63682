"""The simulated fleet of a made-up utility: the ten models that it verifies in full.

Each has a point to make. The lots that it only samples are in `lots.py`.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any

from transforms.simulation import Batch, Design, Point, ageing

ALDREN = "Aldren Meters (simulated)"
BORVIK = "Borvik Electric (simulated)"
CESTRA = "Cestra Flow (simulated)"
DUNMAR = "Dunmar Instruments (simulated)"

LOADS = (Point("Imax", 1.0, 0.8), Point("Ib", 1.0, 0.7), Point("0.05 Ib", 1.5))
_FLOWS = (Point("Q3", 2.0, 0.6), Point("Q2", 2.0, 0.8), Point("Q1", 5.0))


def demo_fleet(until: date) -> dict[str, list[Batch]]:
    """The batches by the kind of instrument, verified on schedule up to a day."""

    def model(
        name: str, interval: float, years: dict[int, tuple[int, float]], **rest: Any
    ) -> Iterator[Batch]:
        """`years` gives, for each year of commissioning, the meters and their true interval."""
        rest = {"rollout_years": 0.95, "early_years": 0.05 * interval, **rest}
        for year, (meters, true_years) in years.items():
            visits = range(1, int((until.year + 2 - year) / interval) + 1)
            yield Batch(
                model=name,
                name=str(year),
                meters=meters,
                true_years=true_years,
                commissioned_on=date(year, 1, 1),
                interval_years=interval,
                verified_at=tuple(interval * visit for visit in visits),
                until=until,
                **rest,
            )

    electricity = [
        # Far better than its interval assumes.
        *model(
            "EM-101",
            8,
            {2002: (2500, 42), 2009: (3500, 44), 2017: (3000, 43)},
            manufacturer=ALDREN,
            design=Design(ageing.Relaxation(0.8), LOADS[1:], spread=0.12),
        ),
        # A good model with one bad batch, which the model's average would hide.
        *model(
            "EM-301",
            8,
            {2007: (1500, 19), 2010: (1800, 20), 2013: (2000, 19.5), 2017: (1800, 20)},
            design=Design(ageing.Scatter(0.05), LOADS),
            manufacturer=ALDREN,
        ),
        *model(
            "EM-301",
            8,
            {2015: (1200, 5)},
            design=Design(ageing.BadSublot(), LOADS),
            manufacturer=ALDREN,
        ),
        # Its errors look fine, but meters die. The newest batch is known only to the inventory.
        *model(
            "EM-120",
            8,
            {2006: (2500, 8.9), 2009: (3000, 8.8), 2017: (3500, 8.9), 2023: (3000, 9)},
            manufacturer=BORVIK,
            design=Design(ageing.DeadMeters(1.0, 0.1), LOADS[1:]),
            primary=False,
            stop_causes=("display dead", "power supply failed", "memory corrupt"),
        ),
        # Old induction meters on too long an interval, with only a verdict on record.
        *model(
            "IM-40",
            16,
            {1993: (5000, 14), 2007: (5500, 13), 2009: (4000, 14)},
            manufacturer=BORVIK,
            design=Design(ageing.Friction(0.7), spread=0.25),
            measured=False,
            primary=False,
        ),
        # A pilot lot, too small to judge.
        *model(
            "EM-500",
            8,
            {2017: (24, 15)},
            manufacturer=BORVIK,
            design=Design(ageing.Jumps(), LOADS),
        ),
    ]
    water = [
        # Hard water: scale slows them well before they are due.
        *model(
            "WM-15",
            6,
            {2012: (1800, 4.9), 2015: (2000, 4.6), 2019: (2400, 4.8)},
            manufacturer=CESTRA,
            design=Design(ageing.Deposits(0.3, 0.8), _FLOWS),
        ),
        # Their ultrasonic successor, from another maker. Campaigns never reach a few of them.
        *model(
            "WM-25U",
            6,
            {2013: (1200, 15), 2016: (1600, 16), 2019: (2000, 16), 2024: (1500, 16)},
            manufacturer=DUNMAR,
            design=Design(ageing.HeavyTails(4), _FLOWS[1:], spread=0.15),
            untested=0.02,
        ),
    ]
    gas_and_heat = [
        # Verdicts alone can justify a longer interval, when there are enough of them.
        *model(
            "GM-4",
            10,
            {1999: (6000, 23), 2002: (7000, 24), 2005: (7000, 23), 2015: (8000, 24)},
            manufacturer=DUNMAR,
            design=Design(ageing.WeakestLink(1.3)),
            primary=False,
            stop_causes=("diaphragm leak", "index stuck", "valve worn"),
        ),
        # Repaired and sent back when they fail; the interval is about right.
        *model(
            "HM-60",
            4,
            {2009: (2500, 4.3), 2013: (3000, 4.4), 2017: (3500, 4.3)},
            manufacturer=CESTRA,
            design=Design(ageing.Bathtub(0.01, 0.1, 1.5)),
            primary=False,
            renewal="repair",
            stop_causes=("battery flat", "temperature sensor failed", "flow sensor fouled"),
        ),
    ]
    standards = model(
        # The laboratory's reference meters: read three times, and adjusted every year.
        "RS-02",
        1,
        {2006: (24, 2.6), 2014: (16, 2.8)},
        manufacturer=DUNMAR,
        design=Design(
            ageing.RandomWalk(0.1), (Point("5 A", 0.02), Point("0.1 A", 0.04)), spread=0.1
        ),
        renewal="adjust",
        repeats=3,
        noise=0.06,
        rollout_years=0.8,
        early_years=0.02,
    )
    return {
        "electricity-meters": electricity,
        "water-meters": water,
        "gas-and-heat-meters": gas_and_heat,
        "laboratory-standards": list(standards),
    }
