"""The docs' list of inputs and outputs: `python -m methods.reference > docs/methods/inputs.md`."""

from methods.registry import METHODS, Method

_HEAD = """# Inputs and outputs of every method

These are the names in JSON and in Python; a flag has hyphens for the underscores. See
[the calculator](calculator.md) for how to pass them. `python -m methods.reference` writes this page
from the methods' signatures.
"""


def reference() -> str:
    """The whole page, in Markdown."""
    return "\n".join([_HEAD, *(_section(name, method) for name, method in METHODS.items())])


def _section(name: str, method: Method) -> str:
    inputs = [
        _row(label, quantity.meaning, quantity.terms[1:-1])
        for each in method.inputs
        for label, quantity in [(each.name, each), *((f"↳ {p.name}", p) for p in each.parts)]
    ]
    function = f"{method.function.__module__}.{method.function.__name__}"
    lines = [
        f"## {name}\n\n{method.summary} Source: {method.source}. Function: `{function}`.\n",
        f"```sh\n{method.command(name)}\n```\n",
        "| input | meaning | terms |\n|---|---|---|",
        *inputs,
        "\n| output | meaning | unit |\n|---|---|---|",
        *(_row(each.name, each.meaning, each.unit) for each in method.outputs),
    ]
    return "\n".join(lines) + "\n"


def _row(name: str, *cells: str) -> str:
    return f"| `{name}` | " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


if __name__ == "__main__":
    print(reference(), end="")
