"""The whole course of some quantities in each of many runs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from spn.engine.constants import NONE
from spn.engine.model import Model
from spn.engine.statistics import Floats
from spn.net.expressions import Value, on_arrays
from spn.net.symbols import places_in
from spn.simulation.tracing import traced_worker

_FIRST_BLOCK, _RECORDS = 32, 200_000  # runs; and about how long the log of a later block is


class Paths(NamedTuple):
    """The markings that last, in order of run and then of time. Each run has one at time 0."""

    runs: Any
    times: Floats
    values: list[Floats]


def follow(
    model: Model, values: list[Value], horizon: float, runs: int, seed: int
) -> Iterator[Paths]:
    """A block of runs at a time. `values` may depend on places only."""
    worker = traced_worker(model, horizon, seed)
    first, count = 0, _FIRST_BLOCK
    while first < runs:
        block = range(first, min(first + count, runs))
        worker.begin(first, len(block))
        log = np.concatenate(list(worker.logged()))
        yield _paths(model, values, block, log)
        first, count = block.stop, _RECORDS * len(block) // (len(log) + len(block)) + 1


def _paths(model: Model, values: list[Value], runs: range, log: Any) -> Paths:
    firings = np.flatnonzero(log["transition"] != NONE)
    owners = log["before"][firings] - runs.start
    starts = np.searchsorted(owners, np.arange(len(runs)))
    # A row for the start of each run goes before its firings.
    done = np.insert(firings + 1, starts, np.append(0, firings + 1)[starts])
    owners = np.insert(owners, starts, np.arange(len(runs)))
    times = np.insert(log["time"][firings], starts, 0.0)
    began = done[starts + np.arange(len(runs))][owners]
    lasting = np.append((np.diff(owners) > 0) | (np.diff(times) > 0), True)
    changes = np.where(log["transition"] == NONE, log["after"] - log["before"], 0)
    index, tokens = {place: p for p, place in enumerate(model.places)}, {}
    for place in places_in(*values):
        total = np.append(0, np.cumsum(changes * (log["place"] == index[place])))
        tokens[place] = (total[done] - total[began])[lasting] + float(model.marking[index[place]])
    found = [np.broadcast_to(on_arrays(x, tokens.__getitem__), lasting.sum()) for x in values]
    return Paths(owners[lasting] + runs.start, times[lasting], found)
