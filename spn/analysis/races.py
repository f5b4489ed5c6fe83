"""A race between clocks that all start together: who wins, and when.

Time is cut at a mesh. The chance that the race ends in a cell is exact. It is shared out by each
clock's gain in cumulative hazard, and put at the middle of the cell, so errors fall as the square
of the cells. Quantiles of each law are in the mesh, which follows infinite densities and delays of
any scale. Atoms are kept apart, and ties among them are settled as the kernel does.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spn.analysis.graph import Floats
from spn.net.delays.laws import Continuous, NumericLaw
from spn.net.errors import LimitError
from spn.net.instants import TOLERANCE

_MOST_UNSURE_TIES = 14


class Entrant(NamedTuple):
    """The clocks of one transition. Exponential transitions are given to a race as rates."""

    laws: tuple[tuple[NumericLaw, int], ...]  # each with the number of clocks that follow it
    speed: float
    priority: int
    weight: float


@dataclass
class Cells:
    """How the race ends, apart from its atoms. Rows are the entrants, then the rates."""

    mesh: Floats
    masses: Floats
    middles: Floats
    beyond: float  # the chance that it lasts past the mesh


class Race:
    def __init__(self, entrants: tuple[Entrant, ...], rates: tuple[float, ...]) -> None:
        self.entrants, self.rates = entrants, np.array(rates)
        self.size = len(entrants) + len(rates)
        found = [law.atoms()[0] / each.speed for each in entrants for law, _ in each.laws]
        times = np.sort(np.concatenate([[], *found]))
        self._instants = times[np.diff(times, prepend=-1.0) > TOLERANCE * times]
        atoms = self._atoms()
        possible = atoms.any(axis=0)
        self.atom_times, self.atom_masses = self._instants[possible], atoms[:, possible]

    def cells(self, fineness: int, nodes: Floats | None = None, force: float = 0.0) -> Cells:
        """Up to the last of the nodes, which join the mesh; or without them, to the end."""
        reach = np.sinh(np.linspace(-4.28, 4.28, fineness))  # probabilities to 2e-16 in each tail
        levels = np.concatenate([[0], 1 / (1 + np.exp(-reach)), [1]])
        with np.errstate(all="ignore"):
            points = [
                law.ppf(levels) / each.speed for each in self.entrants for law, _ in each.laws
            ]
            points += [np.logaddexp(0, reach) / rate for rate in (self.rates.sum(), force) if rate]
        mesh = np.concatenate([[0.0], self._instants, *points, () if nodes is None else nodes])
        mesh = np.unique(mesh[mesh <= (1e300 if nodes is None else nodes[-1])])
        after, before = self._hazards(mesh)
        with np.errstate(all="ignore"):
            gains = np.nan_to_num(np.maximum(before[:, 1:] - after[:, :-1], 0), posinf=1e30)
            total = gains.sum(axis=0)
            ending = np.exp(-after[:, :-1].sum(axis=0)) * -np.expm1(-total)
            masses = np.where(total > 0, gains * (ending / total), 0.0)
        return Cells(mesh, masses, (mesh[1:] + mesh[:-1]) / 2, np.exp(-after[:, -1].sum()))

    def corners(self) -> Floats:
        """The times at which each law starts and ends."""
        ends = np.array([0.0, 1.0])
        with np.errstate(all="ignore"):
            times = [law.ppf(ends) / each.speed for each in self.entrants for law, _ in each.laws]
        return np.concatenate([[], *times])

    def _hazards(self, times: Floats) -> tuple[Floats, Floats]:
        """Each row's cumulative hazard at some times, and just before them."""
        hazards = np.zeros((2, self.size, len(times)))
        hazards[:, len(self.entrants) :] = self.rates[:, None] * times
        for row, entrant in enumerate(self.entrants):
            for law, count in entrant.laws:
                with np.errstate(all="ignore"):
                    hazards[:, row] -= count * np.log(self._survivals(law, entrant.speed, times))
        return hazards[0], hazards[1]

    def _survivals(self, law: NumericLaw, speed: float, times: Floats) -> Floats:
        """Atoms are moved to their instants, so that rounding cannot put one on the wrong side."""
        values, masses = law.atoms()
        survival = law.sf(times * speed)
        if not len(values):
            return survival
        above = np.append(np.cumsum(masses[::-1])[::-1], 0)
        smooth = survival - above[np.searchsorted(values, times * speed, side="right")]
        smooth[smooth < 1e-14] = 0
        instants = self._instants[np.searchsorted(self._instants, values / speed, side="right") - 1]
        after, before = (np.searchsorted(instants, times, side=side) for side in ("right", "left"))
        return smooth + above[np.stack([after, before])]

    def possible(self) -> Any:
        """Whether each row can win."""
        alone = self.size == len(self.entrants) == 1 and self.entrants[0].speed > 0
        if alone and all(isinstance(law, Continuous) for law, _ in self.entrants[0].laws):
            return np.ones(1, bool)  # its delay is finite
        return self.cells(64).masses.sum(axis=1) + self.atom_masses.sum(axis=1) > 0

    def _atoms(self) -> Floats:
        if not len(self._instants):
            return np.zeros((self.size, 0))
        after, before = self._hazards(self._instants)
        with np.errstate(invalid="ignore"):
            due = np.nan_to_num(-np.expm1(before - after))
        wins = due.copy()
        for instant in np.flatnonzero(np.count_nonzero(due, axis=0) > 1):
            wins[:, instant] = self._settle_tie(due[:, instant])
        return wins * np.exp(-before.sum(axis=0))

    def _settle_tie(self, due: Floats) -> Floats:
        """Each row's chance to win an instant, from its chance to be due then."""
        unsure, wins = np.flatnonzero((due > 0) & (due < 1)), np.zeros(self.size)
        if len(unsure) > _MOST_UNSURE_TIES:
            raise LimitError(
                f"{len(unsure)} discrete delays can tie at once, too many; use spn.simulate"
            )
        for pattern in itertools.product((False, True), repeat=len(unsure)):
            present = due == 1
            present[unsure] = pattern
            if rows := np.flatnonzero(present).tolist():
                top = max(self.entrants[row].priority for row in rows)
                rows = [row for row in rows if self.entrants[row].priority == top]
                weights = np.array([self.entrants[row].weight for row in rows])
                weights = weights / weights.max() if weights.any() else weights + 1
                chance = np.where(pattern, due[unsure], 1 - due[unsure]).prod()
                wins[rows] += chance * weights / weights.sum()
        return wins

    def outcome(self, force: float, tolerance: float) -> tuple[Floats, float]:
        """Each row's chance to win and the mean length of the race, both discounted."""
        if not self.entrants:
            total = self.rates.sum() + force
            return self.rates / total, 1 / total
        (law, count), *others = self.entrants[0].laws
        if self.size == count == 1 and not (others or force) and law.has_moments:
            return np.ones(1), law.moments()[0] / self.entrants[0].speed
        coarse, best = self._sums(512, force), np.array(np.inf)
        for fineness in (2**power for power in range(10, 20)):
            fine = self._sums(fineness, force)
            if not np.isfinite(fine).all():
                return fine[:-1], np.inf
            coarse, before, best = fine, best, np.maximum(fine + (fine - coarse) / 3, fine / 2)
            if np.all(np.abs(best - before) <= tolerance * (best + 1e-9 * (best < 1e-9)) / 10):
                return best[:-1], best[-1]
        raise LimitError(f"a race cannot be integrated to {tolerance:g}; give a larger tolerance")

    def _sums(self, fineness: int, force: float) -> Floats:
        cells = self.cells(fineness, force=force)
        times = np.concatenate([cells.middles, self.atom_times])
        masses = np.hstack([cells.masses, self.atom_masses])
        lengths = -np.expm1(-force * times) / force if force else times
        mean = masses.sum(axis=0) @ lengths + (cells.beyond / force if force else 0.0)
        # A tail that still counts this far out belongs to a mean that cannot be found.
        if not force and cells.mesh[-1] * cells.beyond > 1e-7 * mean:
            mean = np.inf
        return np.append(masses @ np.exp(-force * times), mean)
