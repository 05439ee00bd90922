"""Connecting to a Dask cluster."""

from typing import Any

from dctc_pre.support.errors import UnavailableError, require

_CONNECT_SECONDS = 20


def connect(address: str) -> Any:
    """A client, which is a context too. It does not become the default one of the process."""
    distributed = require("distributed", "cluster")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UnavailableError(f"no Dask scheduler answers at {address} ({error})") from None
