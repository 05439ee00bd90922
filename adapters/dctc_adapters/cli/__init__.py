"""The `dctc` command."""

from dctc_adapters.cli.commands import main

__all__ = ["main"]
