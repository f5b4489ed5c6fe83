"""Elimination in logarithms, for a chain whose parts are joined at rates too small for a float.

It is the method of `elimination`, but sparse products cannot add logarithms, so it is much slower.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from spn.analysis.elimination import fill_in, independent, without_diagonal
from spn.analysis.graph import Floats, Indices
from spn.net.errors import LimitError

_MOST_WORK = 100_000_000  # edges handled, in all rounds together
_MOST_EDGES = 20_000_000  # at one time


class _Edges(NamedTuple):
    sources: Indices
    targets: Indices
    logs: Floats

    def where(self, chosen: Any) -> _Edges:
        return _Edges(*(part[chosen] for part in self))


def stationary_in_logarithms(rates: Any) -> Floats:
    size, entries = rates.shape[0], sparse.coo_array(without_diagonal(rates))
    edges = _Edges(entries.row.astype(int), entries.col.astype(int), np.log(entries.data))
    rounds, work, random = [], 0, np.random.default_rng(0)
    while len(edges.logs):
        leaving, entering = (np.bincount(ends, minlength=size) for ends in edges[:2])
        gone = independent(
            edges.sources, edges.targets, leaving > 0, fill_in(leaving, entering), random
        )
        count = len(edges.logs) + (leaving * entering)[gone].sum()
        if (work := work + count + size) > _MOST_WORK or count > _MOST_EDGES:
            raise LimitError(
                "parts of the net are joined at rates too small for a float, and its "
                f"{size:,} states are too many to solve in logarithms. Solve each part as a net "
                "of its own."
            )
        edges, inward = _take_out(edges, gone)
        rounds.append(inward)
    logs = np.zeros(size)
    for inward in reversed(rounds):
        states, values = _sums(inward.targets, logs[inward.sources] + inward.logs)
        logs[states] = values
    values = np.exp(logs - logs.max())
    return np.asarray(values / values.sum())


def _take_out(edges: _Edges, gone: Any) -> tuple[_Edges, _Edges]:
    """The edges that are left, and those into the states that go, over their total rates."""
    size, outward, inward = len(gone), *(edges.where(gone[ends]) for ends in edges[:2])
    outward = outward.where(np.argsort(outward.sources, kind="stable"))
    states, totals = _sums(outward.sources, outward.logs)
    inward = inward._replace(logs=inward.logs - totals[np.searchsorted(states, inward.targets)])
    # Each edge into a state is paired with each edge out of it.
    first, end = (np.searchsorted(outward.sources, inward.targets, x) for x in ("left", "right"))
    counts = end - first
    before = inward.where(np.repeat(np.arange(len(counts)), counts))
    after = outward.where(np.arange(counts.sum()) + np.repeat(end - np.cumsum(counts), counts))
    passing = _Edges(before.sources, after.targets, before.logs + after.logs)
    kept = edges.where(~gone[edges.sources] & ~gone[edges.targets])
    both = _Edges._make(map(np.concatenate, zip(kept, passing, strict=True)))
    both = both.where(both.sources != both.targets)
    pairs, logs = _sums(both.sources * size + both.targets, both.logs)
    return _Edges(pairs // size, pairs % size, logs), inward


def _sums(keys: Indices, logs: Floats) -> tuple[Indices, Floats]:
    """The distinct keys in order, and the logarithm of each one's sum."""
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return keys[order][starts], np.logaddexp.reduceat(logs[order], starts)
