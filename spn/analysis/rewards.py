"""Measures, firings and costs, from the time in each state of a chain and the flow on each edge."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from spn.analysis.chains import Chain, Usage
from spn.analysis.graph import Floats, Indices
from spn.analysis.search import STOPPED
from spn.net.delays.base import Distribution
from spn.net.elements import Cost
from spn.net.errors import NetError, RunError, UnsupportedNetError, concerning
from spn.net.expressions import Value, brief


def force_of(cost: Cost) -> float:
    """The rate of continuous discounting."""
    if not float(cost.discount_rate) > -1:
        raise NetError(f"cost {cost.name!r}: discount_rate must be above -1")
    return math.log1p(float(cost.discount_rate))


class Rewards:
    def __init__(self, chain: Chain) -> None:
        self.chain, self.model = chain, chain.graph.model
        self.lasting = np.flatnonzero(chain.holds)
        self.stopped = chain.graph.kinds[chain.markings] == STOPPED
        self.quantities: dict[str, Value] = {place.name: place for place in self.model.places}
        self.quantities |= self.model.measures

    def values(self, name: str) -> Floats:
        """A place or a measure, in each state that lasts."""
        return self._finite(self.quantities[name], self.lasting, f"measure {name!r}")

    def observer(self) -> Any:
        """The matrix from the probabilities of the lasting states to what a solution reports.

        Its rows are the probability of having stopped, and then for each quantity its gap from its
        value in the first lasting state, and the square of that gap.
        """
        rows = [sparse.csr_array(self.stopped[None, self.lasting] * 1.0)]
        for name in self.quantities:
            gaps = (values := self.values(name)) - values[0]
            rows.append(sparse.csr_array(np.stack([gaps, gaps**2])))
        return sparse.vstack(rows, format="csr")

    def firings(self, usage: Usage) -> dict[str, float]:
        counts = np.bincount(self.chain.fired, usage.flow, len(self.model.transitions))
        return {t.name: float(n) for t, n in zip(self.model.transitions, counts, strict=False)}

    def cost(self, cost: Cost, usage: Usage) -> float:
        subject, running = f"cost {cost.name!r}", self.lasting[~self.stopped[self.lasting]]
        total = usage.time[running] @ self._finite(cost.per_time, running, subject)
        index = self.model.columns.transition_numbers
        for name, amount in cost.per_firing:
            edges = np.flatnonzero(self.chain.fired == index[name])
            total += usage.flow[edges] @ self._paid(amount, self.chain.sources[edges], subject)
        return float(total)

    def _paid(self, amount: Value | Distribution, states: Indices, subject: str) -> Floats:
        """A random amount counts by its mean."""
        if not isinstance(amount, Distribution):
            return self._finite(amount, states, subject)
        columns = [self._finite(x, states, subject) for x in (0.0, *amount._values())]
        _, firsts, which = np.unique(columns, axis=1, return_index=True, return_inverse=True)
        markings, evaluate = self.chain.markings[states[firsts]], self.chain.graph.evaluate
        with concerning(subject):
            laws = [amount._mapped(lambda x, at=at: float(evaluate(x, at))) for at in markings]  # type: ignore[misc]
        if not np.isfinite(means := np.array([law._untruncated_mean() for law in laws])).all():
            raise UnsupportedNetError(
                f"{subject}: {amount!r} has no mean, or too heavy a tail to find one"
            )
        return means[which.ravel()]

    def _finite(self, value: Value, states: Indices, subject: str) -> Floats:
        graph, markings = self.chain.graph, self.chain.markings[states]
        values = graph.evaluate(value, markings)
        if not np.isfinite(values).all():
            bad = int(np.argmin(np.isfinite(values)))
            raise RunError(
                f"{subject}: `{brief(value)}` is {values[bad]} in the marking "
                f"{graph.describe(markings[bad])}. It must be a finite number: spn.where can set "
                "a case apart."
            )
        return values
