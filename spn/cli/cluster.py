"""`--scheduler`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from spn.net.errors import Error

_PATIENCE = 10  # seconds


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A Dask client, or None for local threads."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise Error('--scheduler needs Dask. Install it with pip install "distributed".') from None
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Error(
            f"no Dask scheduler answers at {address!r} ({error}). Give the address that "
            "`dask scheduler` prints."
        ) from error
    with client:
        yield client
