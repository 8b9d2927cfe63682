"""A regulator's sampling scheme as data: what stands under `[schemes.NAME]`.

The shipped schemes are the files in methods/schemes, each in the form that a user writes.
"""

import tomllib
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from methods.errors import InputError
from methods.inputs import Part, about, suggestion

#: The acceptable quality level, in percent, where a scheme has several and none is chosen.
DEFAULT_AQL = 2.5

_Size = Annotated[int, Field(ge=1, le=10**9, strict=True)]
_Count = Annotated[int, Field(ge=0, le=10**9, strict=True)]
_Positive = Annotated[float, Field(gt=0)]
_Years = Annotated[float, Field(ge=1 / 12, le=100)]
# One figure serves every AQL; a list has one for each.
_BY_AQL = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])


class Row(Part):
    """A line of a scheme's table: the plan for lots of `lot_from` to `lot_to` meters."""

    lot_from: _Size
    lot_to: _Size | None = None
    sample: Annotated[tuple[_Size, ...], _BY_AQL]
    spares: _Count = 0

    @property
    def lots(self) -> str:
        """The lots that it serves, in words."""
        end = f"to {self.lot_to:,}" if self.lot_to else "or more"
        return f"lots of {self.lot_from:,} {end}"

    def figures(self, column: int) -> dict[str, Any]:
        """The plan's figures at the AQL of this place in the scheme's list."""
        return {
            name: value[column % len(value)] if isinstance(value, tuple) else value
            for name, value in self
            if not name.startswith("lot_")
        }


class SingleRow(Row):
    """One sample, which passes with at most `accept` failures."""

    accept: Annotated[tuple[_Count, ...], _BY_AQL]


class DoubleRow(SingleRow):
    """A second sample, of the same size, follows more than `accept` and under `reject` failures.

    The lot then passes with at most `total_accept` in both.
    """

    reject: Annotated[tuple[_Size, ...], _BY_AQL]
    total_accept: Annotated[tuple[_Count, ...], _BY_AQL]


class VariablesRow(Row):
    """One sample, whose mean and SD must put at most `max_percent` of the lot out of limits."""

    max_percent: Annotated[tuple[Annotated[float, Field(gt=0, lt=50)], ...], _BY_AQL]


class SignRule(Part):
    """If a meter's errors at `points` or more test points share one sign, one of them must be
    under this `share` of its limit.
    """

    share: Annotated[float, Field(gt=0, le=1)]
    points: _Size


class WiderTier(Part):
    """A lot that passes only at `factor` times the limits gets this shorter extension."""

    factor: Annotated[float, Field(gt=1)]
    extension_years: _Years


class Scheme(Part):
    """A sampling scheme: its tables, its periods and its rules for a failed meter."""

    title: Annotated[str, about("What the scheme is for.")] = ""
    source: Annotated[str, about("Where its figures come from.")] = ""
    standing: Annotated[
        Literal["legal text", "secondary copy"] | None, about("What kind of source that is.")
    ] = None
    leaves_out: Annotated[tuple[str, ...], about("The rules that are not applied here.")] = ()

    aql: Annotated[tuple[_Positive, ...], about("The AQLs of the tables' columns.", "%")] = ()
    single: Annotated[tuple[SingleRow, ...], about("The table of single plans.")] = ()
    double: Annotated[tuple[DoubleRow, ...], about("The table of double plans.")] = ()
    variables: Annotated[tuple[VariablesRow, ...], about("The table of plans by variables.")] = ()
    larger_plans: Annotated[bool, about("A lot may take the plan of a larger lot.")] = False
    test_all: Annotated[bool, about("A lot smaller than its sample is tested in full.")] = False

    first_years: Annotated[_Years | None, about("How long a new lot may serve.", "years")] = None
    max_life_years: Annotated[_Years | None, about("The age past which none may.", "years")] = None
    extension_years: Annotated[_Years | None, about("What an accepted lot gains.", "years")] = None
    counted_from: Annotated[
        Literal["period_end", "year_end", "test"], about("Where the extension starts.")
    ] = "period_end"
    resample_years: Annotated[
        _Years | None, about("With no extension: the time from one sample to the next.", "years")
    ] = None
    rejected: Annotated[
        Literal["leaves_at_once", "leaves_when_due", "may_be_cleared"],
        about("What becomes of a rejected lot."),
    ] = "leaves_when_due"
    reuse: Annotated[
        Literal["free", "never", "kept"], about("Whether a sample's meters serve in a later one.")
    ] = "free"

    limits: Annotated[
        dict[str, _Positive], about("Limits by test point, in place of the records' own.")
    ] = Field(default_factory=dict)
    mean_of_runs: Annotated[bool, about("Only a test point's mean error is judged.")] = False
    sign_rule: Annotated[SignRule | None, about("Fails errors that all lean one way.")] = None
    wider_tier: Annotated[WiderTier | None, about("A shorter extension at wider limits.")] = None
    averages: Annotated[
        dict[str, Annotated[dict[str, _Positive], Field(min_length=1)]],
        about("The test points' weights in each way of averaging a meter's errors."),
    ] = Field(default_factory=dict)
    spellings: Annotated[
        dict[str, tuple[str, ...]], about("Other names of the test points in limits and averages.")
    ] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _can_be_followed(self) -> Self:
        if bool(self.single or self.double) == bool(self.variables):
            raise ValueError("give a table of plans: single, double or both, or else variables")
        if (self.extension_years is None) == (self.resample_years is None):
            raise ValueError("give either extension_years or resample_years")
        if self.wider_tier and (self.variables or self.extension_years is None):
            raise ValueError("wider_tier needs extension_years, and single or double plans")
        for kind in ("single", "double", "variables"):
            rows = getattr(self, kind)
            _check_lots(kind, rows)
            for row in rows:
                _check_figures(f"{kind}, {row.lots}", row, len(self.aql) or 1)
        return self


def _check_lots(kind: str, rows: Sequence[Row]) -> None:
    for row in rows:
        if row.lot_to is not None and row.lot_to < row.lot_from:
            raise ValueError(f"{kind}, {row.lots}: lot_to is under lot_from; swap them")
    for row, after in pairwise(sorted(rows, key=lambda row: row.lot_from)):
        if row.lot_to is None or after.lot_from <= row.lot_to:
            raise ValueError(f"{kind}: {row.lots} overlap {after.lots}; give each lot one row")
        if after.lot_from > row.lot_to + 1:
            raise ValueError(
                f"{kind} has a gap: no row serves lots of {row.lot_to + 1:,} to "
                f"{after.lot_from - 1:,}. Add a row, or correct lot_from and lot_to"
            )


def _check_figures(place: str, row: Row, columns: int) -> None:
    for name, value in row:
        if isinstance(value, tuple) and len(value) not in (1, columns):
            raise ValueError(f"{place}: {name} needs one figure, or one for each of the aql list")
    for plan in map(row.figures, range(columns)):
        sample = plan["sample"]
        if "max_percent" in plan and sample < 3:
            raise ValueError(f"{place}: a plan by variables needs a sample of at least 3")
        if plan.get("accept", 0) >= sample:
            raise ValueError(f"{place}: accept must be under sample, or no lot could fail")
        if "reject" in plan and not plan["accept"] < plan["reject"] <= plan["total_accept"] + 1:
            raise ValueError(f"{place}: reject must be over accept, and at most total_accept + 1")
    if row.lot_to is not None and min(row.sample) > row.lot_to:
        raise ValueError(f"{place}: a sample of {min(row.sample):,} is larger than any such lot")


@cache
def shipped() -> dict[str, Scheme]:
    """The schemes that come with metrolife, by name."""
    paths = sorted((files("methods") / "schemes").iterdir(), key=lambda path: path.name)
    return {
        name: Scheme.model_validate(declared)
        for path in paths
        if path.name.endswith(".toml")
        for name, declared in tomllib.loads(path.read_text("utf-8"))["schemes"].items()
    }


def find_scheme(name: str, own: Mapping[str, Scheme]) -> Scheme:
    """The scheme of this name. A user's own comes before a shipped one."""
    known = shipped() | dict(own)
    if name not in known:
        raise InputError(
            f'Unknown scheme "{name}". {suggestion(name, list(known))} '
            "Declare any other under [schemes.NAME] in metrolife.toml."
        )
    return known[name]


def chosen_table(
    name: str, scheme: Scheme, double: bool | None, aql: float | None
) -> tuple[list[Row], int]:
    """The rows of the table that these choices pick, smallest lots first, and the AQL's column."""
    usual = scheme.single or scheme.variables
    rows = scheme.double if double or (double is None and not usual) else usual
    if not rows:
        kind = "double" if double else "single"
        raise InputError(f'The scheme "{name}" has no {kind} plans. Leave double out.')
    if aql is None and len(scheme.aql) > 1:
        aql = DEFAULT_AQL
    if aql is not None and aql not in scheme.aql:
        # The default, given outright, asks for nothing that leaving it out does not.
        if scheme.aql or aql != DEFAULT_AQL:
            listed = ", ".join(f"{each:g}" for each in scheme.aql)
            remedy = f"Set aql, in percent, to one of {listed}." if listed else "Leave aql out."
            raise InputError(f'The scheme "{name}" has no plans for aql = {aql:g}. {remedy}')
        aql = None
    return sorted(rows, key=lambda row: row.lot_from), scheme.aql.index(aql) if aql else 0


def chosen_weights(name: str, scheme: Scheme, average: int | str) -> dict[str, float]:
    """Each test point's share in a meter's average error."""
    if str(average) not in scheme.averages:
        listed = ", ".join(scheme.averages)
        remedy = f"Choose one of {listed}." if listed else "Leave average out."
        raise InputError(f'The scheme "{name}" has no average "{average}". {remedy}')
    weights = scheme.averages[str(average)]
    return {point: weight / sum(weights.values()) for point, weight in weights.items()}
