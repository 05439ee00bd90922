"""Exports that are imported on first use."""

import importlib
from collections.abc import Callable
from typing import Any, TypeVar

Given = TypeVar("Given")
Found = TypeVar("Found")


def lazy_exports(package: str, names_by_module: dict[str, list[str]]) -> Callable[[str], Any]:
    """A package's `__getattr__`. A name that equals its module's stands for the module."""
    homes = {name: module for module, names in names_by_module.items() for name in names}

    def attribute(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = importlib.import_module(f"{package}.{homes[name]}")
        return module if homes[name] == name else getattr(module, name)

    return attribute


def remembering(function: Callable[[Given], Found]) -> Callable[[Given], Found]:
    """It is not called again for the very object that it was given last."""
    last: list[tuple[Given, Found]] = []

    def remembered(given: Given) -> Found:
        if not (last and last[0][0] is given):
            last.clear()  # before the new one takes its memory
            last.append((given, function(given)))
        return last[0][1]

    return remembered
