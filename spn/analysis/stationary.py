"""The stationary distribution of an irreducible chain, and the time spent in a transient one.

Elimination is used where it fits. Otherwise Gauss-Seidel runs from two different starts until they
agree, so that a slow mode cannot pass for convergence. Groups of states that are seldom left get
their shares from a smaller chain of the groups (Koury, McAllister and Stewart, 1984). They are
found from the rare edges, and if that is not enough, from the peaks of probability.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from spn.analysis.elimination import DENSE_STATES, Elimination, fundamental_matrix
from spn.analysis.graph import Floats, Indices
from spn.analysis.logarithms import stationary_in_logarithms
from spn.engine import builds
from spn.engine.compiler.language import called
from spn.engine.compiler.structs import Buffer, Int32, Struct
from spn.engine.memory import Memory
from spn.net.errors import LimitError
from spn.simulation.progress import load_kernel, progress_bar

AGREEMENT = 1e-11
_SELDOM = 1e-3  # of a state's total rate
_RELATIVE_AGREEMENT = 1e-9
_LEAST, _NEAR_LEAST = 1e-250, 1e-230  # probabilities; the first is so that no group is cut off
_RELAXATION = 0.9  # below 1, so that no order of states can make the sweeps cycle
_SWEEPS, _PATIENCE, _MOST_ROUNDS = 10, 100, 3000
_STALLING = 10  # rounds, in which the gap is not halved
_MOST_WIDTH, _LU_AGREEMENT, _MOST_JUMPS = 3000, 1e-9, 1e11


def stationary(rates: Any) -> Floats:
    elimination = Elimination(rates)
    if elimination.shrink():
        if (values := _dense(elimination.rates.toarray())) is None:
            return stationary_in_logarithms(rates)
        return elimination.backward_in_proportion(values)
    del elimination  # the filled-in chain would be slower to sweep
    return _iterate(Elimination(rates).rates)


def occupation(rates: Any, leak: Floats, inflow: Floats) -> Floats:
    """x for a chain that leaks from everywhere in the end, by sending what leaks round again."""
    total = inflow.sum()
    blocks = [
        [rates, sparse.csr_array(leak[:, None])],
        [sparse.csr_array(inflow[None] / total), None],
    ]
    values = stationary(sparse.block_array(blocks, format="csr"))
    with np.errstate(all="ignore"):
        times = values[:-1] * (total / values[-1])
    if not np.isfinite(times).all():
        raise LimitError(
            "the mean time before the net settles is beyond 1e300, too long to compute"
        )
    return times


def closed_classes(rates: Any) -> tuple[Indices, Any]:
    """The communicating class of each state, and for each class whether it is never left."""
    count, labels = csgraph.connected_components(rates, connection="strong")
    sources, closed = np.repeat(labels, np.diff(rates.indptr)), np.ones(count, bool)
    closed[sources[sources != labels[rates.indices]]] = False
    return labels, closed


def _dense(rates: Floats) -> Floats | None:
    """Relative to one state, which must not be so rare that the ratios overflow."""
    with np.errstate(all="ignore"):
        for anchor in np.argsort(rates.sum(axis=1) / rates.sum(axis=0))[:20]:
            others = np.arange(len(rates)) != anchor
            times = fundamental_matrix(rates[np.ix_(others, others)], rates[others, anchor])
            values = np.insert(rates[anchor, others] @ times, anchor, 1.0)
            if np.isfinite(values.sum()):
                return values / values.sum()
    return None


class Sweep(Struct):
    first: Buffer[int]  # of the edges into each state
    sources: Buffer[Int32]
    rates: Buffer[float]
    totals: Buffer[float]
    values: Buffer[float]  # two for each state


@called
def sweep(s: Sweep) -> None:
    sources, rates, values = s.sources, s.rates, s.values
    for state in range(len(s.totals)):
        one = other = 0.0
        for edge in range(s.first[state], s.first[state + 1]):
            one += rates[edge] * values[2 * sources[edge]]
            other += rates[edge] * values[2 * sources[edge] + 1]
        share = _RELAXATION / s.totals[state]
        values[2 * state] = (1 - _RELAXATION) * values[2 * state] + share * one
        values[2 * state + 1] = (1 - _RELAXATION) * values[2 * state + 1] + share * other


def _iterate(rates: Any) -> Floats:
    run_sweep = load_kernel(builds.general, sweep)
    size, totals, incoming = rates.shape[0], rates.sum(axis=1), rates.tocsc()
    values = np.column_stack([np.ones(size), np.exp(-30 * np.arange(size) / size)])
    state = Memory.of(Sweep)
    state["first"], state["sources"], state["rates"] = (
        incoming.indptr,
        incoming.indices,
        incoming.data,
    )
    state["totals"], state["values"] = totals, values.ravel()
    groups = _Groups(rates, _seldom_left(rates, totals))
    stalled, gaps = False, list[float]()
    with progress_bar("Solving", round(-np.log10(AGREEMENT))) as report:
        for turn in range(_MOST_ROUNDS):
            before = values[:, 0].copy()
            groups.rebalance(values)
            for column in values.T if stalled else ():
                _Groups(rates, _basins(rates, column)).rebalance(column[:, None])
            for _ in range(_SWEEPS):
                run_sweep(state.address)
            values /= values.sum(axis=0)
            apart = np.abs(values[:, 0] - values[:, 1]) + np.abs(values[:, 0] - before)
            # In probability and in flow, which stiff rates make very different.
            gap = max(apart.sum(), apart @ totals / (values[:, 0] @ totals))
            grouped = stalled or groups.labels is not None
            if grouped and _parted_by_underflow(rates, values[:, 0]):
                return stationary_in_logarithms(rates)
            if gap <= AGREEMENT and (not grouped or _rare_states_have_settled(values, apart)):
                return values.mean(axis=1)
            if turn == _PATIENCE and (direct := _factorise(rates, totals, values)) is not None:
                return direct
            gaps.append(gap)
            stalled |= turn >= _STALLING and gap > gaps[turn - _STALLING] / 2
            report(-np.log10(gap))
    raise LimitError(
        f"the solution for {size:,} states has not converged after {_MOST_ROUNDS * _SWEEPS:,} "
        f"sweeps (it is uncertain by {gap:.1g}). Use a smaller net, or spn.simulate."
    )


def _rare_states_have_settled(values: Floats, apart: Floats) -> bool:
    """The groups' shares hang on the states between them, however rare those are."""
    return bool(np.all(apart <= _RELATIVE_AGREEMENT * values[:, 0] + _NEAR_LEAST))


def _parted_by_underflow(rates: Any, values: Floats) -> bool:
    known = values > _NEAR_LEAST
    return not known.all() and closed_classes(rates[known][:, known])[1].sum() > 1


def _factorise(rates: Any, totals: Floats, guesses: Floats) -> Floats | None:
    """Sweeps are slow on a long, narrow chain, which is just where LU fills in little.

    LU subtracts, so it is trusted only if solutions relative to two different states agree, and if
    the chain soon reaches those from anywhere. Otherwise both could miss a well that is far off.
    """
    depths = csgraph.shortest_path(rates, directed=False, unweighted=True, indices=0)
    if np.bincount(depths.astype(int)).max() > _MOST_WIDTH:
        return None
    matrix, found = sparse.csc_array((sparse.diags_array(totals) - rates).T), []
    for anchor in np.argsort(-guesses[:, 0])[:2]:
        others = np.arange(len(totals)) != anchor
        inflow = rates[[anchor]].toarray()[0, others]
        try:
            factors = linalg.splu(sparse.csc_array(matrix[others][:, others]), "MMD_AT_PLUS_A")
        except RuntimeError:  # singular, after rounding
            return None
        jumps = factors.solve(totals[others], "T")  # to the anchor, on average
        if not np.all((jumps > 0) & (jumps < _MOST_JUMPS)):
            return None
        values = np.insert(factors.solve(inflow), anchor, 1.0)
        found.append(values / values.sum())
    return np.maximum(found[0], 0) if np.abs(found[0] - found[1]).sum() <= _LU_AGREEMENT else None


def _seldom_left(rates: Any, totals: Floats) -> Indices | None:
    """A label for each closed class of the frequent edges, with the states that drain into it."""
    frequent = rates.copy()
    frequent.data[rates.data < _SELDOM * np.repeat(totals, np.diff(rates.indptr))] = 0
    frequent.eliminate_zeros()
    labels, closed = closed_classes(frequent)
    if not 1 < closed.sum() <= len(totals) // 2:
        return None
    cores = np.flatnonzero(closed[labels])
    options = {"unweighted": True, "min_only": True, "return_predecessors": True}
    nearest = csgraph.dijkstra(frequent.T, indices=cores, **options)[2]
    return np.asarray((np.cumsum(closed) - 1)[labels[nearest]])


def _basins(rates: Any, values: Floats) -> Indices | None:
    """A label for each peak of probability, with the states that climb to it.

    These are the wells that no single rare edge parts, but many unlikely steps.
    """
    states = np.arange(len(values))
    order = np.argsort(values, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = states
    highest = np.maximum.reduceat(ranks[rates.indices], rates.indptr[:-1])
    climbs = (np.ones(len(states)), (states, order[np.maximum(ranks, highest)]))
    count, labels = csgraph.connected_components(sparse.csr_array(climbs, rates.shape))
    return labels if 1 < count <= DENSE_STATES else None


class _Groups:
    """States with one label are a group. Without labels, it does nothing."""

    def __init__(self, rates: Any, labels: Indices | None) -> None:
        self.labels = labels
        if labels is not None:
            edges = rates.tocoo()
            crossing = labels[edges.row] != labels[edges.col]
            self.sources, self.rates = edges.row[crossing], edges.data[crossing]
            self.ends = labels[self.sources], labels[edges.col[crossing]]

    def rebalance(self, values: Floats) -> None:
        if self.labels is None:
            return
        count = self.labels.max() + 1
        for column in values.T:
            np.maximum(column, _LEAST, out=column)
            column /= np.bincount(self.labels, column)[self.labels]
            flows = (column[self.sources] * self.rates, self.ends)
            column *= stationary(sparse.csr_array(flows, (count, count)))[self.labels]
