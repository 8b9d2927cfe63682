"""Tests counted in bands of age and span, and the comparison of groups of them."""

from collections.abc import Sequence

import polars as pl

from methods.arrays import Values
from methods.standardisation import Cells, standardised_ratios
from transforms.history.frames import DAYS_PER_YEAR, FACTORS
from transforms.history.rows import stated
from transforms.tables.reviews import BETTER, INCOMPARABLE, UNCLEAR, WORSE

TIMES = ("age_years", "span_years")
#: The columns of a cell that add up. The last two are sums of ticks until `pooled` divides them.
SUMS = ("tested", "failed", "mean_age_years", "mean_span_years")

# Bands are centred on 1, 2, 4, 8 and 16 years, around which verifications cluster.
BANDS_PER_DOUBLING = 3
_SHORTEST_YEARS = 2**-6
# Times are summed as whole ticks, since a sum of floats would depend on the order of the rows.
_TICKS_PER_YEAR = 10_000
# Throughput is counted between round numbers, about a quarter apart, whatever its unit.
_ROUND_NUMBERS = pl.Series(
    [0.0]
    + [
        float(f"{n}e{power}")
        for power in range(-3, 13)
        for n in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
    ]
)
# A group is compared only if this many of its tests have a counterpart of another group, and if
# this share of them lie where the others have at least one test for so many of its own.
_FEWEST_MATCHED, _LEAST_COVERED, _TESTS_PER_COUNTERPART = 30, 0.2, 10


def count_cells(spans: pl.DataFrame) -> pl.DataFrame:
    """Some spans summed by batch, bands, `year_installed` and the factors that they state.

    The cells of several parts add up. `throughput` is the round number at or below the index.
    """
    factors = stated(spans, FACTORS)
    if "throughput" in factors:
        index = spans["throughput"]
        place = _ROUND_NUMBERS.search_sorted(index.fill_null(0), side="right").clip(1) - 1
        below = pl.when(index.is_not_null()).then(_ROUND_NUMBERS.gather(place))
        spans = spans.with_columns(throughput=below)
    age_days = (pl.col("age_years") * DAYS_PER_YEAR).round().cast(pl.Int32)
    born = (pl.col("verified_on").cast(pl.Int32) - age_days).cast(pl.Date)
    return (
        spans.lazy()
        .filter(pl.col("tested") > 0)
        .select(
            "batch_id",
            *factors,
            *(_band(pl.col(time)) for time in TIMES),
            "tested",
            "failed",
            *(ticks(time).alias(f"mean_{time}") for time in TIMES),
            year_installed=born.dt.year().cast(pl.Int16),
        )
        .group_by("batch_id", *factors, "year_installed", *TIMES)
        .sum()
        .collect()
    )


def _band(years: pl.Expr) -> pl.Expr:
    return (years.clip(_SHORTEST_YEARS).log(2) * BANDS_PER_DOUBLING).round().cast(pl.Int16)


def ticks(years: str) -> pl.Expr:
    """A time in whole ticks, once for each of `tested`."""
    return (pl.col(years) * _TICKS_PER_YEAR).round().cast(pl.Int64) * pl.col("tested")


def pooled(cells: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Cells merged by some keys and their bands, in that order, with mean times in years."""
    sums = cells.group_by(*keys, *TIMES).agg(pl.sum(*SUMS)).sort(*keys, *TIMES)
    return sums.with_columns(
        pl.when(pl.col(time).is_not_null())
        .then(pl.col(f"mean_{time}") / pl.col("tested") / _TICKS_PER_YEAR)
        .alias(f"mean_{time}")
        for time in TIMES
    )


def compare(
    cells: pl.DataFrame, groups: Sequence[str], within: Sequence[str], confidence: pl.Expr
) -> pl.DataFrame:
    """Each group's failures over those expected at equal ages and spans, and equal `within`.

    The cells are `pooled`, with `groups` as their first keys. `confidence` is evaluated on the
    result, a row for each group. Where the overlap with other groups is thin, there is no ratio.
    """
    group = pl.struct(groups).rle_id()
    # Unknown spans are equal to no other group's, so each group's make a stratum of their own.
    alone = pl.when(pl.col("span_years").is_null()).then(group).alias("alone")
    cells = cells.with_columns(
        group=group, stratum=pl.struct(*within, *TIMES, alone).rank("dense") - 1
    )
    tested = pl.col("tested")
    others = tested.sum().over("stratum") - tested
    result = (
        cells.with_columns(
            matched=pl.min_horizontal(tested, others),
            covered=pl.min_horizontal(tested, _TESTS_PER_COUNTERPART * others),
        )
        .group_by(groups, maintain_order=True)
        .agg(pl.sum("tested", "failed", "matched", "covered"))
    )
    level: Values = result.with_columns(level=confidence)["level"].to_numpy()
    counted = Cells(*(cells[name].to_numpy() for name in ("stratum", *SUMS)))
    found = standardised_ratios(counted, cells["group"].to_numpy(), level)
    comparable = (pl.col("matched") >= _FEWEST_MATCHED) & (
        pl.col("covered") >= _LEAST_COVERED * tested
    )
    ratios = {"ratio": found.ratio, "ratio_low": found.low, "ratio_high": found.high}
    return result.with_columns(
        expected_failed=found.expected,
        **{
            name: pl.when(comparable).then(pl.Series(values, nan_to_null=True))
            for name, values in ratios.items()
        },
    ).with_columns(
        comparison=pl.when(~comparable)
        .then(pl.lit(INCOMPARABLE))
        .when(pl.col("ratio_low") > 1)
        .then(pl.lit(WORSE))
        .when(pl.col("ratio_high") < 1)
        .then(pl.lit(BETTER))
        .otherwise(pl.lit(UNCLEAR))
    )
