"""A net as a chain of jumps, and its behaviour over all time.

A state is left along each edge in proportion to the edge's weight. Given x, the flow along an edge
is x * weight and the time spent in a state is x * hold. So weights may be rates (hold 1), the
weights of immediates (hold 0) or the probabilities of a race (hold the mean sojourn).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from spn.analysis.graph import Floats, Graph, Indices
from spn.analysis.search import VANISHING
from spn.analysis.stationary import closed_classes, occupation, stationary
from spn.net.errors import RunError, listing


class Usage(NamedTuple):
    """The time in each state and the firings along each edge: totals, or rates in the long run."""

    time: Floats
    flow: Floats


@dataclass
class Chain:
    """State 0 is the first. Every state can be reached from it."""

    graph: Graph
    markings: Indices  # of each state
    holds: Floats
    sources: Indices
    targets: Indices
    fired: Indices  # one past the last transition, for an edge that is only a branch
    weights: Floats

    @classmethod
    def of_markov(cls, graph: Graph) -> Chain:
        markings, holds = np.arange(len(graph.kinds)), (graph.kinds != VANISHING).astype(float)
        return cls(graph, markings, holds, graph.sources, graph.targets, graph.fired, graph.values)

    @cached_property
    def matrix(self) -> Any:
        size = len(self.holds)
        matrix = sparse.csr_array((self.weights, (self.sources, self.targets)), (size, size))
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def classes(self) -> tuple[Indices, Any]:
        return closed_classes(self.matrix)

    @property
    def start(self) -> Floats:
        return (np.arange(len(self.holds)) == 0).astype(float)

    def usage(self, values: Floats) -> Usage:
        return Usage(values * self.holds, values[self.sources] * self.weights)

    def check_time_passes(self) -> None:
        if self.holds.all():
            return
        labels, closed = self.classes
        trapped = (closed & (np.bincount(labels, self.holds) == 0))[labels]
        if trapped.any():
            looping = np.unique(self.fired[trapped[self.sources]])
            known = self.graph.model.transitions
            names = listing(known[t].name for t in looping if t < len(known))
            raise RunError(
                f"time stands still: from {self.graph.describe(self.markings[trapped][0])} on, "
                f"{names} would fire for ever in zero time. Give one of them a delay, or a guard "
                "or an input that ends the loop."
            )

    @cached_property
    def settling(self) -> tuple[Floats, Floats]:
        """x for the time before a closed class is entered, and where it is entered."""
        labels, closed = self.classes
        passing, values = ~closed[labels], np.zeros(len(labels))
        if not passing[0]:
            return values, self.start
        leaving = self.matrix[passing]
        leak = leaving[:, ~passing].sum(axis=1)
        values[passing] = occupation(leaving[:, passing], leak, self.start[passing])
        arrivals = np.where(passing, 0.0, values @ self.matrix)
        return values, arrivals / arrivals.sum()

    def long_run(self) -> Usage:
        labels, closed = self.classes
        # With one closed class, it does not matter how long the way there is.
        shares = closed * 1.0 if closed.sum() == 1 else np.bincount(labels, self.settling[1])
        sizes, order = np.bincount(labels), np.argsort(labels, kind="stable")
        values, ends = closed[labels] * 1.0, np.cumsum(sizes)
        for label in np.flatnonzero(closed & (sizes > 1)):
            members = order[ends[label] - sizes[label] : ends[label]]
            whole = len(members) == len(labels)
            values[members] = stationary(self.matrix if whole else self.matrix[members][:, members])
        times = np.bincount(labels, values * self.holds)
        return self.usage(values * np.divide(shares, times, out=shares * 0, where=closed)[labels])

    def discounted(self, force: float) -> Usage:
        """Totals over all time. Weights and holds must be those of a race with rate `force` too."""
        reached = np.sort(csgraph.breadth_first_order(self.matrix, 0, return_predecessors=False))
        rates, values = self.matrix[reached][:, reached], np.zeros(len(self.holds))
        values[reached] = occupation(rates, force * self.holds[reached], self.start[reached])
        return self.usage(values)
