"""The stationary distribution of an irreducible chain, and the time spent in a transient one.

Elimination is used where it fits. Otherwise Gauss-Seidel runs from two different starts until they
agree, so that a slow mode cannot pass for convergence. Groups of states that are seldom left get
their shares from a smaller chain of the groups (Koury, McAllister and Stewart, 1984).
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from spn.analysis.elimination import Elimination, fundamental_matrix
from spn.analysis.graph import Floats, Indices
from spn.engine import builds
from spn.engine.compiler.language import called
from spn.engine.compiler.structs import Buffer, Int32, Struct
from spn.engine.memory import Memory
from spn.net.errors import LimitError
from spn.simulation.progress import load_kernel, progress_bar

AGREEMENT = 1e-11
_SELDOM = 1e-3  # of a state's total rate
_RELAXATION = 0.9  # below 1, so that no order of states can make the sweeps cycle
_SWEEPS, _PATIENCE, _MOST_ROUNDS = 10, 100, 3000
_MOST_WIDTH, _LU_AGREEMENT = 3000, 1e-9


def stationary(rates: Any) -> Floats:
    elimination = Elimination(rates)
    if elimination.shrink():
        return elimination.backward_in_proportion(_dense(elimination.rates.toarray()))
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


def _dense(rates: Floats) -> Floats:
    """Relative to one state, which must not be so rare that the ratios overflow."""
    with np.errstate(all="ignore"):
        for anchor in np.argsort(rates.sum(axis=1) / rates.sum(axis=0))[:20]:
            others = np.arange(len(rates)) != anchor
            times = fundamental_matrix(rates[np.ix_(others, others)], rates[others, anchor])
            values = np.insert(rates[anchor, others] @ times, anchor, 1.0)
            if np.isfinite(values.sum()):
                return values / values.sum()
    raise LimitError(
        "the net's probabilities span more than 600 orders of magnitude; use spn.simulate"
    )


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
    groups = _Groups(rates, totals)
    with progress_bar("Solving", round(-np.log10(AGREEMENT))) as report:
        for turn in range(_MOST_ROUNDS):
            before = values[:, 0].copy()
            groups.rebalance(values)
            for _ in range(_SWEEPS):
                run_sweep(state.address)
            values /= values.sum(axis=0)
            apart = np.abs(values[:, 0] - values[:, 1]) + np.abs(values[:, 0] - before)
            # In probability and in flow, which stiff rates make very different.
            gap = max(apart.sum(), apart @ totals / (values[:, 0] @ totals))
            if gap <= AGREEMENT:
                return values.mean(axis=1)
            if turn == _PATIENCE and (direct := _factorise(rates, totals, values)) is not None:
                return direct
            report(-np.log10(gap))
    raise LimitError(
        f"the solution for {size:,} states has not converged after {_MOST_ROUNDS * _SWEEPS:,} "
        f"sweeps (it is uncertain by {gap:.1g}). Use a smaller net, or spn.simulate."
    )


def _factorise(rates: Any, totals: Floats, guesses: Floats) -> Floats | None:
    """Sweeps are slow on a long, narrow chain, which is just where LU fills in little.

    LU subtracts, so it is trusted only if solutions relative to two different states agree.
    """
    depths = csgraph.shortest_path(rates, directed=False, unweighted=True, indices=0)
    if np.bincount(depths.astype(int)).max() > _MOST_WIDTH:
        return None
    matrix, found = sparse.csc_array((sparse.diags_array(totals) - rates).T), []
    for anchor in np.argsort(-guesses[:, 0])[:2]:
        others = np.arange(len(totals)) != anchor
        inflow = rates[[anchor]].toarray()[0, others]
        solution = linalg.spsolve(matrix[others][:, others], inflow, permc_spec="MMD_AT_PLUS_A")
        values = np.insert(solution, anchor, 1.0)
        found.append(values / values.sum())
    return np.maximum(found[0], 0) if np.abs(found[0] - found[1]).sum() <= _LU_AGREEMENT else None


class _Groups:
    """Each closed class of the frequent edges, with the states that drain into it."""

    def __init__(self, rates: Any, totals: Floats) -> None:
        frequent = rates.copy()
        frequent.data[rates.data < _SELDOM * np.repeat(totals, np.diff(rates.indptr))] = 0
        frequent.eliminate_zeros()
        labels, closed = closed_classes(frequent)
        self.count = int(closed.sum())
        self.useful = 1 < self.count <= len(totals) // 2
        if self.useful:
            cores = np.flatnonzero(closed[labels])
            options = {"unweighted": True, "min_only": True, "return_predecessors": True}
            nearest = csgraph.dijkstra(frequent.T, indices=cores, **options)[2]
            self.labels = (np.cumsum(closed) - 1)[labels[nearest]]
            edges = rates.tocoo()
            crossing = self.labels[edges.row] != self.labels[edges.col]
            self.sources, self.rates = edges.row[crossing], edges.data[crossing]
            self.ends = self.labels[self.sources], self.labels[edges.col[crossing]]

    def rebalance(self, values: Floats) -> None:
        for column in values.T if self.useful else ():
            np.maximum(column, 1e-250, out=column)
            column /= np.bincount(self.labels, column)[self.labels]
            flows = (column[self.sources] * self.rates, self.ends)
            column *= stationary(sparse.csr_array(flows, (self.count, self.count)))[self.labels]
