"""Gaussian elimination for Markov chains, with no subtraction.

The equations are x_j (leak_j + sum_k r_jk) = b_j + sum_i x_i r_ij. A state is taken out by passing
its inflow on to its successors, and the diagonal is always summed afresh (Grassmann, Taksar and
Heyman, 1985), so rates of any size keep their relative accuracy. Each round takes out states that
have no edge between them, which makes it one sparse product.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from spn.analysis.graph import Floats

DENSE_STATES = 3000
_FEW_STATES = 100
_SPARE_ENTRIES = 6_000_000  # what a small chain may fill in to


def without_diagonal(rates: Any) -> Any:
    rates = sparse.csr_array(rates)
    rows = np.repeat(np.arange(rates.shape[0], dtype=np.int32), np.diff(rates.indptr))
    rates.data = np.where(rows == rates.indices, 0.0, rates.data)
    rates.indices, rates.indptr = rates.indices.copy(), rates.indptr.copy()
    rates.eliminate_zeros()
    return rates


def fill_in(leaving: Any, entering: Any) -> Floats:
    """The most entries that taking out each state would add, given its counts of edges."""
    return np.asarray(leaving * entering.astype(float) - leaving - entering)


def independent(
    sources: Any, targets: Any, candidates: Any, fill: Floats, random: np.random.Generator
) -> Any:
    """The candidates that are cheaper than every candidate beside them."""
    cost, chosen = np.where(candidates, fill + random.random(len(fill)), np.inf), candidates.copy()
    chosen[np.where(cost[sources] > cost[targets], sources, targets)] = False
    return chosen


class _Round(NamedTuple):
    onward: Any  # from each state before the round to the states after it
    back: Any  # from the values after the round to those before it
    own: Floats  # what a unit of b gives a state that was taken out


class Elimination:
    """`rates` and `leak` are those of the `states` that are left."""

    def __init__(self, rates: Any, leak: Floats | None = None) -> None:
        self.rates, self.states = without_diagonal(rates), np.arange(rates.shape[0])
        self.leak = np.zeros(len(self.states)) if leak is None else leak
        self._rounds: list[_Round] = []
        self._random = np.random.default_rng(0)

    def take_out(self, unwanted: Any) -> None:
        """Take out these states, from each of which a path must lead to another."""
        while (candidates := unwanted[self.states]).any():
            self._round(self._independent(candidates, self._fill()))

    def shrink(self) -> bool:
        """Take out states while that is cheap, and say whether a dense matrix can hold the rest."""
        budget = max(self.rates.nnz, _SPARE_ENTRIES)
        while (size := len(self.states)) > _FEW_STATES:
            totals, fill = self.rates.sum(axis=1) + self.leak, self._fill()
            # A state that is almost never left must stay, or its value would overflow.
            movable = totals > 1e-100 * self.rates.sum(axis=0)
            chosen = self._independent(movable & (fill <= np.median(fill)), fill)
            slow = chosen.sum() < size / (20 if size <= DENSE_STATES else 200)
            if slow or self.rates.nnz + fill[chosen].sum() / 2 > budget:
                break
            self._round(chosen)
        return len(self.states) <= DENSE_STATES

    def forward(self, inflow: Any) -> Any:
        """Where inflow arrives among the states that are left. It may be a matrix of rows."""
        for each in self._rounds:
            inflow = inflow @ each.onward
        return inflow

    def backward(self, values: Floats, inflow: Floats) -> Floats:
        """x for every state, from x for those that are left."""
        own = []
        for each in self._rounds:
            own.append(inflow * each.own)
            inflow = inflow @ each.onward
        for each in reversed(self._rounds):
            values = values @ each.back + own.pop()
        return values

    def backward_in_proportion(self, values: Floats) -> Floats:
        """The same with no inflow, where only the ratios matter."""
        for each in reversed(self._rounds):
            values = (values / values.sum()) @ each.back
        return values / values.sum()

    def _fill(self) -> Floats:
        leaving = np.diff(self.rates.indptr)
        return fill_in(leaving, np.bincount(self.rates.indices, minlength=len(leaving)))

    def _independent(self, candidates: Any, fill: Floats) -> Any:
        edges = self.rates.tocoo()
        return independent(edges.row, edges.col, candidates, fill, self._random)

    def _round(self, gone: Any) -> None:
        rates, kept = self.rates, np.flatnonzero(~gone)
        own = np.divide(1, rates.sum(axis=1) + self.leak, np.zeros(len(gone)), where=gone)
        keep, scale = sparse.eye_array(len(gone), format="csr")[kept], sparse.diags_array(own)
        onward = sparse.csr_array(keep.T + scale @ rates[:, kept])
        back = keep + rates[kept] @ scale
        self._rounds.append(_Round(onward, back, own))
        self.rates = without_diagonal(rates[kept] @ onward)
        self.leak, self.states = back @ self.leak, self.states[kept]


def fundamental_matrix(rates: Floats, leak: Floats) -> Floats:
    """The dense N for which x = b N, by halves. The diagonal of `rates` is ignored."""
    if len(leak) <= 1:
        return 1 / leak.reshape(len(leak), len(leak))
    half = len(leak) // 2
    across, home = rates[:half, half:], rates[half:, :half]
    first = fundamental_matrix(rates[:half, :half], leak[:half] + across.sum(axis=1))
    onward, back = first @ across, home @ first
    second = fundamental_matrix(
        rates[half:, half:] + home @ onward, leak[half:] + back @ leak[:half]
    )
    upper = onward @ second
    return np.block([[first + upper @ back, upper], [second @ back, second]])
