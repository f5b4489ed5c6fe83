"""Checks of the arguments that simulations and traces share."""

from __future__ import annotations

import os
import secrets
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spn.net import limits
from spn.net.arrays import as_floats
from spn.net.errors import Error, LimitError, finite, whole
from spn.net.instants import TOLERANCE

DEFAULT_POINTS = 101
LAST_HORIZON = 1e300


def check_horizon(until: float) -> float:
    horizon = finite(until, "until")
    if not 0 <= horizon <= LAST_HORIZON:
        raise Error(f"until must be from 0 to 1e300, not {until!r}")
    return horizon


def check_seed(seed: int | None) -> int:
    # Small enough to survive JSON readers and spreadsheets.
    return secrets.randbits(48) if seed is None else whole(seed, "seed")


def check_workers(workers: int | None) -> int:
    if workers is not None:
        return whole(workers, "workers", 1)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def check_grid(times: Any, horizon: float, columns: int) -> NDArray[np.float64]:
    """The grid of times. By default it has 101 points, or fewer if the net is too wide for that."""
    most = min(limits.GRID_POINTS, limits.GRID_CELLS // max(columns, 1))
    if times is None:
        points = DEFAULT_POINTS if columns <= 20_000 else 11
        return np.unique(np.linspace(0, horizon, points))
    try:
        count = len(times) if hasattr(times, "__len__") and getattr(times, "ndim", True) else 1
    except OverflowError:  # a range too long for len()
        raise LimitError(f"times may have {most:,} points. Use a coarser grid.") from None
    if count > most:
        raise LimitError(
            f"times has {count:,} points, and this net may have {most:,} (the limits are "
            f"{limits.GRID_POINTS:,} points, and {limits.GRID_CELLS:,} points times places and "
            "measures). Use a coarser grid."
        )
    # A range inside a list may be huge, so it is not unrolled.
    nested = isinstance(times, (list, tuple)) and any(isinstance(x, range) for x in times)
    grid = np.atleast_1d(as_floats([] if nested else times, "times"))
    if grid.ndim != 1 or not len(grid):
        raise Error("times must be a flat list of one time or more")
    outside = ~((grid >= 0) & (grid <= horizon * (1 + TOLERANCE)))
    if outside.any():
        end = f"until ({horizon:g})" if horizon < LAST_HORIZON else "1e300"
        raise Error(f"times must lie from 0 to {end}, and {grid[outside][0]:g} does not")
    if (np.diff(grid) <= 0).any():
        at = int(np.argmax(np.diff(grid) <= 0))
        raise Error(f"times must increase, but {grid[at + 1]:g} follows {grid[at]:g}")
    return grid
