"""The papers' own tables and figures."""

import numpy as np
import pytest

from methods.channel import channel
from methods.margin import margin
from methods.margin_ages import margin_ages
from methods.reject_rate import TABLE_SHARES, table_factor

# MI 1872-88, table П3.1: the allowed share, then the factor for each of TABLE_SHARES.
FACTORS = """
0.005  1.0  0.50 0.25 0.16 0.12 0.10 0.08 0.06 0.05 0.04 0.03
0.01   2.0  1.0  0.50 0.33 0.25 0.20 0.16 0.12 0.10 0.08 0.06
0.02   4.0  2.0  1.0  0.66 0.49 0.39 0.33 0.24 0.19 0.16 0.12
0.03   6.1  3.0  1.5  1.0  0.75 0.59 0.49 0.37 0.29 0.24 0.19
0.04   8.1  4.0  2.0  1.3  1.0  0.80 0.66 0.49 0.39 0.32 0.25
0.05  10.2  5.1  2.5  1.6  1.2  1.0  0.83 0.62 0.47 0.40 0.32
0.06  12.3  6.1  3.1  2.0  1.5  1.2  1.0  0.74 0.59 0.49 0.38
0.08  16.6  8.3  4.1  2.7  2.0  1.6  1.3  1.0  0.79 0.65 0.51
0.10  21.0 10.4  5.2  3.5  2.6  2.1  1.7  1.3  1.0  0.82 0.65
"""

# Konopelko, in the order of tables 1 and 2: age, interval in months and readings of 0.48.
INSTRUMENTS = [
    (2.5, 12, (0.48, 0.46, 0.48)),
    (2.5, 6, (0.47, 0.46, 0.48)),
    (2.5, 12, (0.46, 0.45, 0.46)),
    (2.5, 6, (0.46, 0.47, 0.45)),
    (2.5, 12, (0.44, 0.44, 0.44)),
    (3, 12, (0.41, 0.42, 0.43)),
    (3.5, 6, (0.40, 0.39, 0.40)),
    (5, 6, (0.36, 0.37, 0.36)),
    (6, 6, (0.23, 0.23, 0.23)),
]
# Table 1: mean, SD, adjusted margin, margin, probability, wear a month and relative life.
# The last two lives are table 2's: table 1 rounds 0.3125 again, and prints 0 for 0.16.
TABLE_1 = """
-0.0139 0.024  4.157 3.5796 0.9998 0.048  2
-0.0208 0.021  4.8   3.8    0.9999 0.167  2
-0.0486 0.012  8.314 4.2724 1      0.337  1.56
-0.0417 0.021  4.8   2.8    0.997  0.333  1.4
-0.0833 0.0083 12    2      0.977  0.833  1
-0.125  0.021  4.8   -1.2   0.115  0.5    0.467
-0.1736 0.012  8.314 -6.12  0      2.406  0.437
-0.2431 0.012  8.314 -11.9  0      3.368  0.3125
-0.5208 0.0083 12    -50.5  0      10.417 0.16
"""
# Table 2: for each floor, the relative lives and the number fit. 0.144 is printed as 0.
TABLE_2 = {
    1: ([2, 2, 1.8097, 1.9, 1.1, 0.6333, 0.5067, 0.3619, 0.176], 5),
    2: ([2, 2, 1.5623, 1.4, 1, 0.4667, 0.4374, 0.3125, 0.16], 5),
    3: ([2, 1.8, 1.3148, 0.9, 0.9, 0.3, 0.3682, 0.263, 0.144], 3),
}


def last_digit(printed):
    return 10.0 ** -len(printed.partition(".")[2])


def nine_margins(**options):
    return [
        margin(
            errors=np.divide(readings, 0.48) - 1,
            limit=0.1,
            elapsed_years=months / 12,
            interval_years=months / 12,
            **options,
        )
        for _, months, readings in INSTRUMENTS
    ]


def test_table_of_factors_but_for_two_misprints():
    off = {
        (float(allowed), found)
        for allowed, *row in map(str.split, FACTORS.strip().splitlines())
        for found, printed in zip(TABLE_SHARES, row, strict=True)
        if abs(table_factor(float(allowed), found) - float(printed)) > last_digit(printed)
    }
    assert off == {(0.05, 0.10), (0.10, 0.01)}


def test_konopelko_table_1():
    for m, row in zip(nine_margins(), TABLE_1.strip().splitlines(), strict=True):
        found = (m.mean, m.sd, m.margin_adjusted, m.margin, m.probability, m.wear_per_year / 12)
        for value, printed in zip((*found, m.relative_life), row.split(), strict=True):
            tolerance = 0.51 * last_digit(printed) if "." in printed else 1e-4
            assert value == pytest.approx(float(printed), abs=tolerance)


@pytest.mark.parametrize("floor", TABLE_2)
def test_konopelko_table_2(floor):
    lives, fit = TABLE_2[floor]
    found = nine_margins(floor_margin=floor)
    assert [each.relative_life for each in found] == pytest.approx(lives, abs=5.1e-5)
    assert [each.fit for each in found] == [True] * fit + [False] * (9 - fit)


def test_konopelko_age_analysis():
    found = nine_margins()
    result = margin_ages(
        ages_years=[age for age, _, _ in INSTRUMENTS],
        means=[each.mean for each in found],
        sds=[each.sd for each in found],
        fit=[each.fit for each in found],
    )
    assert result.mean_correlation == pytest.approx(0.959, abs=5e-4)
    assert result.sd_correlation == pytest.approx(-0.543, abs=5e-4)
    assert (result.unfit_from_years, result.fit_instruments) == (3, 5)


@pytest.mark.parametrize(
    ("observer", "gain", "hours"), [((2.23e-5, 0.8), 1.69, 5797), ((1e-6, 0.99), 2.94, 16407)]
)
def test_arbuzov_gains(observer, gain, hours):
    def element(rate, probability):
        return {"rate_per_hour": rate, "probability": probability}

    found = channel(
        works_when="(not x1 and not x2) or (x5 and x4 and (x2 or (x3 and x1)))",
        elements={
            "x1": element(1.054e-5, 0.9),
            "x2": element(5.129e-6, 0.95),
            "x3": element(*observer),
            "x4": element(1e-6, 0.99),
            "x5": element(1e-6, 0.99),
        },
        variant_elements={"x3": element(1e-3, 4.5e-5)},
    )
    assert found.gain == pytest.approx(gain, rel=0.006)
    assert found.gain_hours == pytest.approx(hours, rel=0.021)
    assert '"x1" has a negative significance' in found.warnings[0]
