"""The errors that dctc raises on purpose."""

import importlib
from collections.abc import Collection
from types import ModuleType


class InputError(ValueError):
    """The input is wrong. The message names the cause and the place."""


class InputWarning(UserWarning):
    """The input was read, but part of it is doubtful or goes unused."""


class UnavailableError(RuntimeError):
    """A package or licence that the request needs is missing. The message names the remedy."""


class TooLargeError(MemoryError):
    """The solve was refused before it began, because it would not fit."""


def install_command(extra: str) -> str:
    return f"pip install 'dctc[{extra}]'"


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        cause = "is not installed" if error.name == package else f"can't be imported ({error})"
        raise UnavailableError(f"{package} {cause}: run {install_command(extra)}") from error


def require_choice(value: object, choices: Collection[str], what: str) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {what} {value!r}: choose from {', '.join(choices)}")
