"""`hidden-failures`: MI 1872-88, annex 3.4."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from methods.errors import InputError
from methods.inputs import Failed, about, at_most, checked, same_length


@dataclass(frozen=True)
class HiddenFailuresResult:
    """How many failures were errors beyond the limit."""

    hidden_share: Annotated[float, about("Their share of all failures.")]
    hidden_count: Annotated[float, about("Their number.")]
    share_of_tested: Annotated[float | None, about("Their share of those tested.")]


def hidden_share(weights: Sequence[float], hidden: Sequence[bool]) -> float:
    """The hidden causes' part of all the weight (equation 15)."""
    if not sum(weights):
        raise InputError("The weights are all 0. Give at least one cause a weight.")
    return sum(w for w, is_hidden in zip(weights, hidden, strict=True) if is_hidden) / sum(weights)


@checked
def hidden_failures(
    *,
    counts: Annotated[list[Failed], about("The failures of each cause.", min_length=1)],
    weights: Annotated[
        list[Annotated[float, about("", ge=0, le=1)]],
        about("An expert's weight for each cause, from 0 to 1."),
    ],
    hidden: Annotated[list[bool], about("Whether each cause is an error beyond the limit.")],
    tested: Annotated[int | None, about("How many instruments were tested.", ge=1)] = None,
) -> HiddenFailuresResult:
    """How many failures were metrological, counting those that plain damage concealed."""
    same_length(counts=counts, weights=weights, hidden=hidden)
    if tested:
        at_most(counts=sum(counts), tested=tested)
    share = hidden_share(weights, hidden)
    count = share * sum(counts)
    return HiddenFailuresResult(share, count, count / tested if tested else None)
