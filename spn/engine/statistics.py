"""What a block of runs gives, and the buffers in which the rules gather it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spn.engine import records
from spn.engine.columns import Columns
from spn.engine.constants import WAIT_BINS
from spn.engine.machine import Stay
from spn.engine.memory import Memory, allocate
from spn.engine.rules.arithmetic import TALLY_PARTS, TALLY_WIDTH
from spn.net.instants import TOLERANCE

Floats = NDArray[np.float64]


class Block(NamedTuple):
    """What a block of runs gave, in the order of `Columns`."""

    runs: int
    firings: int
    grid_mean: Floats
    grid_squares: Floats  # sums of squared deviations from the mean
    grid_least: Floats  # for each column, over all times
    grid_most: Floats
    mean: Floats  # of each run's totals
    squares: Floats
    least: Floats
    most: Floats
    stop_times: Floats | None
    costs: Floats  # a column for each run
    outcomes: Floats | None = None  # on request, the same for all of the totals
    courses: Floats | None = None  # by run, kept measure and grid point
    stays: Any = None  # a `Stay` for each run and waiting time
    wait_bins: Any = None  # a row of `Bin` for each waiting time


def moments(shift: Any, total: Floats, squares: Floats, runs: int) -> tuple[Floats, Floats]:
    """The mean and the sum of squared deviations, from sums taken about a shift."""
    return shift + total / runs, np.maximum(squares - total * total / runs, 0)


class Statistics:
    def __init__(self, memory: Memory, columns: Columns, marking: list[int], times: Floats) -> None:
        self._memory, self._columns, self._marking = memory, columns, np.array(marking, np.int64)
        measures = memory["watchers"][: len(columns.measures)]
        self._shifts = np.append(self._marking, measures["initial"])
        self._real = columns.first_measure + np.flatnonzero(
            measures["kind"] == records.REAL_MEASURE
        )
        self._points = points = len(times) + 1  # the last is for what comes after the grid
        for name, size in {
            "cells": points * columns.first_firings,
            "samples": 3 * points * len(self._real),
            "tallies": len(TALLY_PARTS) * len(memory["totals"]),
            "extremes": len(columns.measures),
            "most_tokens": len(marking),
            "wait_bins": WAIT_BINS * len(memory["lines"]),
        }.items():
            memory.resize(name, size)
        memory["grid"] = np.append(times * (1 + TOLERANCE), np.inf)

    def guide_until(self, last_time: float) -> None:
        """List a grid point for each of some evenly spaced times, to find any time's quickly."""
        grid = self._memory["grid"]
        cells = min(16 * len(grid), 1 << 20)
        self._memory["guide_scale"] = scale = cells / max(last_time, 1e-290)
        self._memory["grid_guide"] = np.searchsorted(grid * scale, np.arange(cells + 2))

    def begin(self, runs: int, stops: bool, each_run: bool) -> None:
        memory = self._memory
        for name in ("cells", "samples", "tallies", "wait_bins"):
            memory[name].view(float)[:] = 0
        memory["most_tokens"][:], memory["extremes"][:] = self._marking, (np.inf, -np.inf)
        memory["stop_times"] = allocate(float, runs * stops)
        memory["first_outcome"] = first = 0 if each_run else self._columns.first_cost
        memory["outcome_count"], self._each_run = len(self._columns) - first, each_run
        memory["outcomes"] = allocate(float, runs * memory["outcome_count"])
        memory["courses"] = allocate(float, runs * memory["course_count"] * (self._points - 1))
        memory["stays"] = allocate(Stay.dtype, runs * len(memory["lines"]))

    def tallies(self) -> Floats:
        """A row for each of TALLY_PARTS."""
        groups = self._memory["tallies"].reshape(-1, len(TALLY_PARTS), TALLY_WIDTH)
        return np.array(groups.transpose(1, 0, 2)).reshape(len(TALLY_PARTS), -1)[
            :, : len(self._columns)
        ]

    def block(self, runs: int) -> Block:
        memory, columns = self._memory, self._columns
        cells = memory["cells"].view(float).reshape(self._points, columns.first_firings, 2)
        counted = np.cumsum(cells[:-1], axis=0)
        mean, spread = moments(self._shifts, counted[..., 0], counted[..., 1], runs)
        samples = memory["samples"].reshape(-1, 3, self._points)[..., :-1].transpose(1, 2, 0)
        mean[:, self._real], spread[:, self._real] = moments(*samples, runs)  # type: ignore[call-arg]
        shift, total, squares, least, most = self.tallies()
        outcomes, lines = memory["outcomes"].reshape(runs, -1).T, len(memory["lines"])
        return Block(
            runs,
            memory["fired"],
            mean,
            spread,
            np.append(np.zeros(len(columns.places)), memory["extremes"]["least"]),
            np.append(memory["most_tokens"], memory["extremes"]["most"]),
            *moments(shift, total, squares, runs),
            least,
            most,
            memory["stop_times"] if len(memory["stop_times"]) else None,
            outcomes[len(outcomes) - len(columns.costs) :],
            outcomes if self._each_run else None,
            memory["courses"].reshape(runs, -1, self._points - 1)
            if memory["course_count"]
            else None,
            memory["stays"].reshape(runs, lines) if lines else None,
            memory["wait_bins"].reshape(lines, -1).copy() if lines else None,
        )
