"""Released names that have moved. Only users' programs reach them by the old path."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def moved(module: str, name: str) -> Any:
    return getattr(import_module(f"tapgate_tools.{module}"), name)


def moved_names(old: str, new: str, *names: str) -> Callable[[str], Any]:
    """A `__getattr__` for the module `old`, which finds `names` in `tapgate_tools.<new>`."""

    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {old!r} has no attribute {name!r}")
        return moved(new, name)

    return find
