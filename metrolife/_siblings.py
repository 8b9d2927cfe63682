"""The four packages behind `metrolife` have common names, so a user's own module may hide one."""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

_NAMES = ("methods", "transforms", "dashboards", "pipelines")


def require_ours() -> None:
    """Raise ImportError unless each name leads to the package that lies beside this one."""
    root = Path(__file__).resolve().parents[1]
    hidden = {
        name: place
        for name in _NAMES
        if (place := _place_of(name)) and Path(place).resolve() != root / name
    }
    if hidden:
        listed = " and ".join(f'"{name}" ({place})' for name, place in hidden.items())
        raise ImportError(
            f"metrolife cannot load, since your own {listed} shadows the package of that name "
            f"which it installs in {root}. Rename yours, or move it into a package of your own "
            f"(such as myproject.{next(iter(hidden))}), and restart Python."
        )
    for name in _NAMES:
        import_module(name)  # now, so that a later change of sys.path cannot hide them


def _place_of(name: str) -> str | None:
    """The folder or file that `import name` would give. A user's module is not run to find out."""
    if name in sys.modules and not getattr(sys.modules[name], "__spec__", None):
        return "a module made in this program"
    if (spec := find_spec(name)) is None:
        return None
    return next(iter(spec.submodule_search_locations or ()), spec.origin)
