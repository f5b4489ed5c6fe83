"""Nets of exponential and immediate transitions, as continuous-time Markov chains."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from spn.analysis.chains import Chain, Usage
from spn.analysis.elimination import Elimination
from spn.analysis.graph import Floats, Graph
from spn.analysis.transient import follow


class History(NamedTuple):
    """What either kind of process gives for a grid of times, the last of which is the horizon."""

    seen: Floats  # the rows of `Rewards.observer` at each time
    usages: list[Usage]  # up to the horizon, for each force of discounting
    error: float


class Markov:
    method = "markov"

    def __init__(self, graph: Graph) -> None:
        self.chain = Chain.of_markov(graph)
        self.chain.check_time_passes()

    @cached_property
    def _tangible(self) -> Elimination:
        elimination = Elimination(self.chain.matrix)
        elimination.take_out(self.chain.holds == 0)
        return elimination

    def generator(self) -> tuple[Any, Floats]:
        """The generator over tangible markings, and the probability of starting in each."""
        rates = self._tangible.rates
        matrix = sparse.csr_array(rates - sparse.diags_array(rates.sum(axis=1)))
        return matrix, self._tangible.forward(self.chain.start)

    def history(self, times: Floats, forces: Floats, observer: Any) -> History:
        tangible, start = self._tangible, self.chain.start
        course = follow(tangible.rates, tangible.forward(start), times, forces, observer)
        usages = [self.chain.usage(tangible.backward(each, start)) for each in course.integrals]
        return History(course.seen, usages, course.error)

    def endless(self, force: float = 0.0) -> Chain:
        """The chain for questions about all time."""
        return self.chain


def distinct_forces(forces: list[float]) -> Floats:
    """No discounting comes first."""
    return np.array(list(dict.fromkeys([0.0, *forces])))
