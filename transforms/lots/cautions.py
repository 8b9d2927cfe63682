"""Warnings about lots under a scheme: what a regulator might ask about."""

from collections.abc import Iterator, Mapping

import polars as pl

from methods.errors import InputError
from transforms.lots.evidence import Evidence
from transforms.lots.meters import CLEARED
from transforms.lots.terms import LotTerms

_Warning = tuple[int, str, str]
_MOST_NAMED = 10


def lot_warnings(
    terms: Mapping[int, LotTerms], decisions: pl.DataFrame, tests: pl.DataFrame, evidence: Evidence
) -> pl.DataFrame:
    """The warnings, with `batch_id` in place of the model and batch, which each message omits."""
    found = [*_of_lots(terms, decisions, evidence), *_of_samples(terms, decisions, tests)]
    found += _failed_in_service(terms, tests, evidence)
    schema = {"batch_id": pl.UInt32, "kind": pl.String, "message": pl.String}
    return pl.DataFrame(sorted(set(found)), schema, orient="row").with_columns(file=None)


def _of_lots(
    terms: Mapping[int, LotTerms], decisions: pl.DataFrame, evidence: Evidence
) -> Iterator[_Warning]:
    serving = evidence.stays.filter(pl.col("left_on").is_null()).group_by("batch_id")
    sizes = dict(serving.agg(pl.sum("meters")).iter_rows())
    unjudged = decisions.filter(pl.col("sample").is_null()).select("batch_id", "reason")
    refused = dict(unjudged.iter_rows())
    for batch, size in sizes.items():
        try:
            terms[batch].plans(size)
        except InputError as error:
            if not terms[batch].rejected_on:
                refused.setdefault(batch, str(error))
    for batch, message in refused.items():
        yield batch, "lot_outside_scheme", message
    for batch in evidence.undated["batch_id"]:
        message = "Counts with no date belong to no sample of the lot. Give them a verified_on."
        yield batch, "lot_counts_undated", message


def _failed_in_service(
    terms: Mapping[int, LotTerms], tests: pl.DataFrame, evidence: Evidence
) -> Iterator[_Warning]:
    """A meter that only the scheme fails has a record that leaves it in service."""
    meter = ["part", "instrument"]
    latest = tests.unique(meter, keep="last", maintain_order=True).filter("overruled")
    serving = latest.join(evidence.changes.drop_nulls("left_on"), on=meter, how="anti")
    for batch, serials in serving.group_by("batch_id").agg(pl.col("serial").fill_null("?")).rows():
        named = ", ".join(sorted(serials)[:_MOST_NAMED]) + ", …" * (len(serials) > _MOST_NAMED)
        message = (
            f'Meters that fail by the rules of "{terms[batch].scheme}" but pass by their records, '
            f"and so still count as in service: {len(serials):,} ({named}). Take them out of "
            "service, and give their removed_on in an inventory."
        )
        if not terms[batch].rejected_on:
            yield batch, "lot_failed_in_service", message


def _of_samples(
    terms: Mapping[int, LotTerms], decisions: pl.DataFrame, tests: pl.DataFrame
) -> Iterator[_Warning]:
    sample = ["batch_id", "number"]
    judged = decisions.filter(pl.col("decision") != "incomplete", pl.col("sample").is_not_null())
    # A campaign that tested far more than a sample was none, so it uses up no meters.
    drawn = judged.filter(pl.col("tested") <= 2 * pl.col("sample"))
    again = pl.col("number") > pl.min("number").over("part", "instrument")
    reused = tests.join(drawn, on=sample, how="semi").filter(again).group_by(sample).len("reused")
    counted = tests.group_by(sample).agg(
        cleared=(pl.col("rule") == CLEARED).sum(), unmeasured=pl.sum("failed_unmeasured")
    )
    rows = judged.join(counted, on=sample).join(reused, on=sample, how="left")
    for row in rows.iter_rows(named=True):
        lot = terms[row["batch_id"]]
        cautions = {
            "lot_size_doubtful": row["lot_size"] <= row["tested"] <= 2 * row["sample"]
            and f"it took every meter known in the lot, {row['lot_size']:,}. If the lot is "
            "larger, take in an inventory: the plan depends on the lot's size.",
            "lot_sample_reused": row["reused"]
            and lot.rules.reuse == "never"
            and f"{row['reused']:,} of its meters were in an earlier sample, which "
            f'"{lot.scheme}" forbids. Ask the regulator whether it stands.',
            "lot_verdicts_differ": row["cleared"]
            and f'{row["cleared"]:,} meters fail by their records and pass by "{lot.scheme}", '
            "whose rules decide for the lot. `lot_tests` lists them.",
            "lot_failures_unmeasured": row["unmeasured"]
            and lot.rules.variables
            and f"{row['unmeasured']:,} meters failed with no measured error, so the estimate "
            "by variables leaves them out. Add their errors, if they have any.",
        }
        for kind, message in cautions.items():
            if message:
                yield row["batch_id"], kind, f"The lot's sample of {row['tested_on']}: {message}"
