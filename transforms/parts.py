"""A model too large for memory is worked on in *parts*, each a disjoint set of whole instruments.

The parts are a sequence, which may be walked several times. A plain list will do. The parts of a
large model are `Stored`: each is read from disk when it is asked for, and is not kept.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

Part = TypeVar("Part")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Stored(Sequence[Part], Generic[Part]):
    """Parts that are loaded on demand. There is memory for `at_once` of them to be worked on."""

    loaders: Sequence[Callable[[], Part]]
    at_once: int = 1

    def __len__(self) -> int:
        return len(self.loaders)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return Stored(self.loaders[place], self.at_once)
        return self.loaders[place]()

    def __iter__(self) -> Iterator[Part]:
        return (load() for load in self.loaders)


def each_part(parts: Sequence[Part], work: Callable[[Part], Result]) -> Iterator[Result]:
    """`work` on every part, in order. Stored parts are worked on side by side, in threads."""
    at_once = parts.at_once if isinstance(parts, Stored) else 1
    if at_once == 1 or len(parts) == 1:
        yield from map(work, parts)
        return
    begun: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(at_once) as threads:
        for place in range(len(parts)):
            if len(begun) == at_once:
                yield begun.popleft().result()
            begun.append(threads.submit(lambda place: work(parts[place]), place))
        while begun:
            yield begun.popleft().result()
