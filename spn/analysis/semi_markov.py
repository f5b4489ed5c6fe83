"""Nets in which every clock that is not exponential starts afresh at each firing."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from spn.analysis.atoms import Kernel, common_unit, fixed_delays, follow_atoms
from spn.analysis.chains import Chain
from spn.analysis.elimination import Elimination
from spn.analysis.graph import Floats, Graph
from spn.analysis.markov import History
from spn.analysis.races import Race
from spn.analysis.regeneration import find_sojourns
from spn.analysis.renewal import Lattice, Tally, tally_atoms
from spn.net import limits
from spn.net.errors import Error, LimitError, UnsupportedNetError, listing
from spn.simulation.progress import progress_bar

_FIRST_CELLS = 512
_EARLY = 1 / 8  # times before this share of the horizon can have a finer lattice of their own
_IDLE, _CHOICE = -2, -1  # in place of a row of a race


class SemiMarkov:
    method = "semi-markov"

    def __init__(self, graph: Graph, limit: int, tolerance: float) -> None:
        self.tolerance, sojourns = tolerance, find_sojourns(graph, limit)
        self._races = [each.race for each in sojourns]
        self._vanishing = np.array([race is None for race in self._races])
        edges = []
        for state, each in enumerate(sojourns):
            for t, target, value in each.exits:
                edges.append((state, target, t, *((value, 1.0) if each.race else (_CHOICE, value))))
            edges += [(state, state, t, _IDLE, rate) for t, rate in each.idle]
        table = np.array(edges, float).reshape(-1, 5).T
        sources, targets, fired, self._rows = table[:4].astype(int)
        markings = np.array([each.marking for each in sojourns])
        holds = np.array([race is not None and not _instant(race) for race in self._races]) * 1.0
        # Its weights and holds say only what is possible; `endless` gives the true ones.
        self.chain = Chain(graph, markings, holds, sources, targets, fired, table[4])
        self.chain.check_time_passes()

    def endless(self, force: float = 0.0) -> Chain:
        """The chain for questions about all time, discounted at this force."""
        chain = self.chain
        weights, holds = chain.weights.copy(), np.zeros(len(chain.holds))
        first, outcomes = np.searchsorted(chain.sources, np.arange(len(holds) + 1)), {}
        for state, race in enumerate(self._races):
            if race is None:
                continue
            edges = np.arange(first[state], first[state + 1])
            racing = edges[self._rows[edges] >= 0]
            if race not in outcomes:
                outcomes[race] = (
                    race.outcome(force, self.tolerance) if len(racing) else (weights, 1)
                )
            chances, holds[state] = outcomes[race]
            if holds[state] == np.inf:
                raise self._endless_sojourn(state, racing)
            weights[edges] *= holds[state]
            weights[racing] = chances[self._rows[racing]]
        return replace(chain, weights=weights, holds=holds)

    def _endless_sojourn(self, state: int, edges: Any) -> Error:
        graph = self.chain.graph
        names = listing(graph.model.transitions[t].name for t in self.chain.fired[edges])
        return UnsupportedNetError(
            f"the wait for {names} in {graph.describe(self.chain.markings[state])} has no mean, or "
            "too heavy a tail to find one. Use spn.solve up to a horizon."
        )

    def history(self, times: Floats, forces: Floats, observer: Any) -> History:
        chain, racing = self.chain, self._rows >= 0
        size, choices = len(chain.holds), self._rows == _CHOICE
        ends = (chain.sources[choices], chain.targets[choices])
        immediates = Elimination(sparse.csr_array((chain.weights[choices], ends), (size, size)))
        immediates.take_out(self._vanishing)
        states, arrivals = (
            immediates.states,
            sparse.eye_array(size, format="csr")[chain.targets[racing]],
        )
        kernel = Kernel(
            immediates.forward(chain.start),
            [race for race in self._races if race is not None],
            np.searchsorted(states, chain.sources[racing]),
            self._rows[racing],
            sparse.csr_array(immediates.forward(arrivals)),
        )
        tally, error = _refine(kernel, times, forces, self.tolerance)
        usages = []
        for time, exits in zip(np.maximum(tally.time, 0), np.maximum(tally.exits, 0), strict=True):
            values = immediates.backward(np.zeros(len(states)), chain.start + exits @ arrivals)
            values[states] = time
            usage = chain.usage(values)
            usage.flow[racing] = exits
            usages.append(usage)
        probabilities = np.clip(tally.probabilities[chain.holds[states] > 0], 0, 1)
        return History((observer @ probabilities).T, usages, error)


def _instant(race: Race) -> bool:
    return bool(race.atom_masses[:, race.atom_times == 0].sum() > 1 - 1e-15)


def _refine(kernel: Kernel, times: Floats, forces: Floats, tolerance: float) -> tuple[Tally, float]:
    """Halve the lattice's step until the answer stops changing."""
    horizon, paths = times[-1], follow_atoms(kernel, times[-1])
    exact = tally_atoms(kernel, paths, times, forces)
    smooth = any(race.cells(64).masses.any() for race in set(kernel.races))
    if horizon == 0 or not (smooth or len(paths.unfollowed.where)):
        return exact, 1e-12
    step, late = _first_step(kernel, horizon), times > _EARLY * horizon
    most = min(limits.LATTICE_CELLS // len(kernel.start), limits.LATTICE_STEPS)
    tallies: list[Tally] = []
    error = math.inf
    with progress_bar("Solving", round(-math.log10(tolerance))) as report:
        while error > tolerance:
            if (cells := math.ceil(horizon / step) + 1) > most:
                raise _not_converged(error, tolerance, len(kernel.start))
            found, bends = Lattice(step, cells).tally(kernel, paths, times, forces)
            tallies, step = [*tallies[-2:], Tally(*map(np.add, exact, found))], step / 2
            if len(tallies) == 3:
                errors, of_totals = _errors(tallies)
                errors = np.maximum(errors, bends)
                error = max(errors[late].max(), of_totals)
                report(-math.log10(error + 1e-300))
    if (rough := errors > tolerance).any():
        early, errors[rough] = _refine(kernel, times[rough], forces[:1], tolerance)
        tallies[-1].probabilities[:, rough] = early.probabilities
    return tallies[-1], max(errors.max(), error, 1e-12)


def _first_step(kernel: Kernel, horizon: float) -> float:
    """The solution has corners at fixed delays and where laws start. Halving puts them on nodes."""
    step, fixed = horizon / _FIRST_CELLS, fixed_delays(kernel)
    for times in (np.concatenate([fixed, *(race.corners() for race in set(kernel.races))]), fixed):
        if (unit := common_unit(times)) > step / 1024:
            return unit * 2.0 ** math.floor(math.log2(step / unit))
    return step


def _errors(tallies: list[Tally]) -> tuple[Floats, float]:
    """The error left at each time and in the totals, from the last two changes."""

    def changes(coarse: Tally, fine: Tally) -> Floats:
        gaps = [np.abs(a - b) for a, b in zip(coarse, fine, strict=True)]
        time = gaps[1].sum(axis=1) / fine.time.sum(axis=1)
        exits = gaps[2] / np.maximum(fine.exits, 1)
        return np.append(gaps[0].sum(axis=0) / 2, max(time.max() / 2, exits.max(initial=0)))

    before, last = changes(*tallies[:2]), changes(*tallies[1:])
    # Changes that shrink by less than half have more than one of themselves still to come.
    to_come = last * np.clip(last / np.maximum(before - last, 1e-300), 1, 4)
    errors = np.maximum(to_come, before / 4)
    return errors[:-1], errors[-1]


def _not_converged(error: float, tolerance: float, states: int) -> Error:
    reached = f"gets no closer than {error:.1g}" if error < math.inf else "is too large"
    return LimitError(
        f"the semi-Markov solution for {states:,} states {reached}, and the tolerance is "
        f"{tolerance:g}. Give a larger tolerance (--tolerance) or a shorter horizon, or use "
        "spn.simulate."
    )
