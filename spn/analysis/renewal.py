"""The Markov renewal equations, solved on a lattice of times.

Let E_i(t) be the expected entries to state i by time t, and X_e = E_i * dF_e the expected exits
along e. Then P_i = E_i - sum of X_e. The atoms of E and X are known exactly. What remains is
continuous, and is taken as straight between nodes, which turns each integral into a convolution.
A damped Fourier transform turns those into one linear system for each frequency.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from spn.analysis.atoms import Atoms, Kernel, Paths
from spn.analysis.graph import Floats
from spn.analysis.races import Race

_WRAPPED = 1e-12  # what is left, after damping, of values that wrap round the transform
_FREQUENCY_CELLS = 4_000_000  # states times frequencies that are eliminated together


class Tally(NamedTuple):
    """Each field but the first has a row for each force of discounting."""

    probabilities: Floats  # of each state at each time
    time: Floats  # in each state up to the last time
    exits: Floats


def tally_atoms(kernel: Kernel, paths: Paths, times: Floats, forces: Floats) -> Tally:
    size, horizon, exits = len(kernel.start), times[-1], paths.exits
    moves = Atoms.joined(
        [paths.entries, Atoms(kernel.sources[exits.where], exits.times, -exits.masses)]
    )
    left = np.maximum(horizon - moves.times, 0)
    time, counts = [], []
    for force in forces:
        worth = np.exp(-force * moves.times) * -np.expm1(-force * left) / force if force else left
        time.append(np.bincount(moves.where, moves.masses * worth, size))
        present = exits.masses * np.exp(-force * exits.times)
        counts.append(np.bincount(exits.where, present, len(kernel.sources)))
    return Tally(moves.cumulative(size, times), np.array(time), np.array(counts))


class Lattice:
    """The continuous part of the solution, at nodes 0, step, ..., cells * step."""

    def __init__(self, step: float, cells: int) -> None:
        self.step, self.nodes = step, np.arange(cells + 1.0) * step
        self.length = fft.next_fast_len(3 * cells, real=True)
        self.damping = _WRAPPED ** (np.arange(cells + 1) / self.length)

    def tally(
        self, kernel: Kernel, paths: Paths, times: Floats, forces: Floats
    ) -> tuple[Tally, Floats]:
        """The tally, and at each time the error that a straight line between nodes may hide."""
        weights, onward = self._quadrature(times[-1], forces), kernel.onward
        positions = times / self.step
        cells = np.minimum(positions.astype(int), len(self.nodes) - 2)
        occupancy = np.zeros((len(kernel.start), 3 * len(times) + len(forces)))
        counts = np.zeros((len(forces), len(kernel.sources)))
        for e, spectrum in enumerate(self._exits(kernel, paths)):
            exits = fft.irfft(spectrum, self.length)[: len(self.nodes)] / self.damping
            exits[0] = 0
            values, areas = np.interp(times, self.nodes, exits), weights @ exits
            counts[:, e] = np.exp(-forces * times[-1]) * values[-1] + forces * areas
            bends = np.append(np.diff(exits, 2, prepend=0), 0)
            seen = np.concatenate([values, bends[cells], bends[cells + 1], areas])
            links = slice(*onward.indptr[e : e + 2])
            occupancy[onward.indices[links]] += onward.data[links, None] * seen
            occupancy[kernel.sources[e]] -= seen
        probabilities, left, right, time = np.split(occupancy, len(times) * np.arange(1, 4), axis=1)
        between = np.abs(positions - np.rint(positions)) > 1e-14 * positions
        # A corner on a node bends one end of the cell only, and does no harm.
        hidden = np.minimum(np.abs(left), np.abs(right)).max(axis=0) * between
        return Tally(probabilities, time.T, counts), hidden

    def _quadrature(self, horizon: float, forces: Floats) -> Floats:
        """Weights for the discounted integral, up to the horizon, of a function of the nodes."""
        widths = np.clip(horizon - self.nodes[:-1], 0, self.step)
        weights = np.zeros((len(forces), len(self.nodes)))
        for point in (0.5 - 12**-0.5, 0.5 + 12**-0.5):
            share = point * widths / self.step
            worth = np.exp(-forces[:, None] * (self.nodes[:-1] + point * widths)) * widths / 2
            weights[:, :-1] += worth * (1 - share)
            weights[:, 1:] += worth * share
        return weights

    def _transform(self, values: Floats) -> Any:
        return fft.rfft(values * self.damping, self.length)

    def _spread(self, times: Floats, masses: Floats) -> Floats:
        """Each mass shared between the nodes beside it, so that its mean is kept."""
        positions = np.minimum(times / self.step, len(self.nodes))
        below, size = positions.astype(int), len(self.nodes) + 2
        upper = masses * (positions - below)
        spread = np.bincount(below, masses - upper, size) + np.bincount(below + 1, upper, size)
        return spread[:-2].astype(float)

    def _spectra(self, race: Race, with_atoms: bool) -> list[tuple[Any, Any, Any]]:
        """For each row: its weights, the cdf of its continuous part, and that of its atoms."""
        cells = race.cells(max(len(self.nodes) // 4, 64), self.nodes)
        at_nodes, spectra = np.searchsorted(cells.mesh, self.nodes), []
        for masses, atom_masses in zip(cells.masses, race.atom_masses, strict=True):
            atoms = self._spread(race.atom_times, atom_masses)
            weights = self._transform(self._spread(cells.middles, masses) + atoms)
            cdf = self._transform(np.append(0, np.cumsum(masses))[at_nodes])
            steps = self._transform(np.cumsum(atoms) - atoms / 2) if with_atoms else 0.0
            spectra.append((weights, cdf, steps))
        return spectra

    def _by_state(self, atoms: Atoms) -> dict[int, Any]:
        return {
            state: self._transform(self._spread(atoms.times[here], atoms.masses[here]))
            for state in np.unique(atoms.where).tolist()
            for here in [atoms.where == state]
        }

    def _exits(self, kernel: Kernel, paths: Paths) -> Iterator[Any]:
        """The transform of each X_e."""
        entries, unfollowed = self._by_state(paths.entries), self._by_state(paths.unfollowed)
        spectra = {race: self._spectra(race, bool(unfollowed)) for race in set(kernel.races)}
        exits = list(zip(kernel.sources.tolist(), kernel.rows.tolist(), strict=True))

        def first_exits(source: int, row: int) -> Any:
            _, cdf, steps = spectra[kernel.races[source]][row]
            return entries.get(source, 0.0) * cdf + unfollowed.get(source, 0.0) * steps

        values, links = np.zeros((len(kernel.start), self.length // 2 + 1), complex), []
        for e, (source, row) in enumerate(exits):
            span, first = slice(*kernel.onward.indptr[e : e + 2]), first_exits(source, row)
            for target, share in zip(
                kernel.onward.indices[span], kernel.onward.data[span], strict=True
            ):
                values[target] += share * first
                links.append((source, int(target), share, spectra[kernel.races[source]][row][0]))
        width = max(_FREQUENCY_CELLS // (len(links) + len(values)), 64)
        for start in range(0, values.shape[1], width):
            band = slice(start, start + width)
            _solve([(i, j, share * w[band]) for i, j, share, w in links], values[:, band])
        for source, row in exits:
            yield first_exits(source, row) + values[source] * spectra[kernel.races[source]][row][0]


def _solve(links: list[tuple[int, int, Any]], values: Any) -> None:
    """Replace b by the x for which x = b + x W, for many frequencies at once.

    States are taken out cheapest first. W is substochastic, so there is no need to pivot.
    """
    leaving: list[dict[int, Any]] = [{} for _ in values]
    entering: list[set[int]] = [set() for _ in values]
    for source, target, weight in links:
        leaving[source][target] = leaving[source].get(target, 0) + weight
        entering[target].add(source)
    queue, done = [(0, state) for state in range(len(values))], []
    while queue:
        expected, state = heapq.heappop(queue)
        if (cost := len(entering[state]) * len(leaving[state])) > expected:
            heapq.heappush(queue, (cost, state))
            continue
        returns = 1 / (1 - leaving[state].pop(state, 0))
        values[state] *= returns
        inflows = {i: leaving[i].pop(state) * returns for i in entering[state] - {state}}
        for target, weight in leaving[state].items():
            values[target] += values[state] * weight
            entering[target].remove(state)
            entering[target].update(inflows)
            for source, inflow in inflows.items():
                leaving[source][target] = leaving[source].get(target, 0) + inflow * weight
        leaving[state].clear()
        done.append((state, inflows))
    for state, inflows in reversed(done):
        for source, inflow in inflows.items():
            values[state] += values[source] * inflow
