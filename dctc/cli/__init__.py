"""The `dctc` command."""

from dctc.cli.commands import main

__all__ = ["main"]
