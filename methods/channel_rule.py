"""Rules of `and`, `or`, `not` and brackets: parsed, never evaluated as code, and solved exactly."""

import re
from collections.abc import Collection, Mapping

from methods.errors import InputError
from methods.inputs import suggestion

READY_MADE = {
    "full": "(meter or (spare and acts)) and (accurate or (observer and acts))",
    "without-spare": "meter and (accurate or (observer and acts))",
    "without-observer": "(meter or (spare and acts)) and accurate",
    "without-both": "meter and accurate",
}
_ACTS = ("(", "dispatcher", "and", "recovery", ")")
_NAME = re.compile(r"\w+(?:-\w+)*")
_DEEPEST, _MOST_ELEMENTS, _MOST_STEPS = 100, 300, 1_000_000
_FALSE, _TRUE = 0, 1


class Rule:
    """A rule as a binary decision diagram, whose size follows its structure, not 2^elements.

    `what` names the rule in messages. `names` are the elements that it uses.
    """

    def __init__(self, text: str, elements: Collection[str], what: str = "works_when") -> None:
        self.names: list[str] = []
        self._what, self._elements = what, elements
        if text.strip() not in elements:
            text = READY_MADE.get(text.strip(), text)
        words = re.findall(rf"{_NAME.pattern}|\S", text)
        expanded = [_ACTS if w == "acts" and w not in elements else (w,) for w in words]
        self._words = [word for part in expanded for word in part][::-1]
        # A node is (element, node if it is false, node if it is true); children come first.
        self._nodes = [(_MOST_ELEMENTS, _FALSE, _FALSE), (_MOST_ELEMENTS, _TRUE, _TRUE)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._chosen: dict[tuple[int, int, int], int] = {}
        self._root = self._any(0)
        if self._words:
            raise self._unexpected('"and" or "or"')

    def chance(self, probabilities: Mapping[str, float]) -> tuple[float, dict[str, float]]:
        """The chance that the rule holds, and its derivative by each element's probability."""
        p = [probabilities[name] for name in self.names]
        holds = [0.0, 1.0]
        for element, low, high in self._nodes[2:]:
            holds.append(holds[low] + p[element] * (holds[high] - holds[low]))
        reached, slopes = [0.0] * len(holds), [0.0] * len(p)
        reached[self._root] = 1.0
        for node in range(self._root, _TRUE, -1):
            element, low, high = self._nodes[node]
            slopes[element] += reached[node] * (holds[high] - holds[low])
            reached[low] += reached[node] * (1 - p[element])
            reached[high] += reached[node] * p[element]
        return holds[self._root], dict(zip(self.names, slopes, strict=True))

    def _any(self, depth: int) -> int:
        node = self._all(depth)
        while self._take("or"):
            node = self._choose(node, _TRUE, self._all(depth))
        return node

    def _all(self, depth: int) -> int:
        node = self._one(depth)
        while self._take("and"):
            node = self._choose(node, self._one(depth), _FALSE)
        return node

    def _one(self, depth: int) -> int:
        if depth > _DEEPEST:
            raise InputError(f"{self._what} is nested over {_DEEPEST} deep. Simplify it.")
        if self._take("not"):
            return self._choose(self._one(depth + 1), _FALSE, _TRUE)
        if self._take("("):
            node = self._any(depth + 1)
            if not self._take(")"):
                raise self._unexpected('")"')
            return node
        name = self._words[-1] if self._words else ""
        if not _NAME.fullmatch(name) or name.lower() in ("and", "or"):
            raise self._unexpected("an element's name")
        if name not in self._elements:
            hint = suggestion(name, list(self._elements))
            raise InputError(f'{self._what} names "{name}", which is not an element. {hint}')
        if self._words.pop() not in self.names:
            self.names.append(name)
        if len(self.names) > _MOST_ELEMENTS:
            raise InputError(f"{self._what} has over {_MOST_ELEMENTS} elements. Split the channel.")
        return self._node(self.names.index(name), _FALSE, _TRUE)

    def _take(self, word: str) -> bool:
        found = bool(self._words) and self._words[-1].lower() == word
        if found:
            self._words.pop()
        return found

    def _unexpected(self, wanted: str) -> InputError:
        found = f"has {self._words[-1]!r}" if self._words else "ends"
        return InputError(
            f"{self._what} {found} where {wanted} should be. "
            "A rule holds only elements' names, and, or, not and brackets."
        )

    def _node(self, element: int, low: int, high: int) -> int:
        if low == high:
            return low
        number = self._numbers.setdefault((element, low, high), len(self._nodes))
        if number == len(self._nodes):
            self._nodes.append((element, low, high))
        return number

    def _choose(self, test: int, then: int, otherwise: int) -> int:
        """The node of "if test then … otherwise …"."""
        if test <= _TRUE or then == otherwise:
            return then if test else otherwise
        key = (test, then, otherwise)
        if key not in self._chosen:
            if len(self._chosen) > _MOST_STEPS:
                raise InputError(
                    f"{self._what} is too tangled to solve exactly. Write the elements that "
                    "depend on each other side by side, or split the channel."
                )
            a, b, c = self._nodes[test], self._nodes[then], self._nodes[otherwise]
            top = min(a[0], b[0], c[0])
            low, high = [
                (
                    a[side] if a[0] == top else test,
                    b[side] if b[0] == top else then,
                    c[side] if c[0] == top else otherwise,
                )
                for side in (1, 2)
            ]
            self._chosen[key] = self._node(top, self._choose(*low), self._choose(*high))
        return self._chosen[key]
