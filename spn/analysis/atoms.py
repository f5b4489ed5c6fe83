"""The paths of a semi-Markov process that have met only fixed delays, followed exactly.

They make the jumps in its probabilities, which a lattice would smear.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from spn.analysis.graph import Floats, Indices
from spn.analysis.races import Race
from spn.net.instants import TOLERANCE

_NEGLIGIBLE = 1e-18
_MOST_ATOMS, _MOST_STEPS = 3_000_000, 200_000


@dataclass
class Kernel:
    """A process over the states that last. An exit is a row of its state's race."""

    start: Floats
    races: list[Race]
    sources: Indices  # of each exit
    rows: Indices
    onward: Any  # from each exit to the next state


class Atoms(NamedTuple):
    """Events with a probability of their own, at a state or an exit."""

    where: Indices
    times: Floats
    masses: Floats

    @classmethod
    def joined(cls, parts: list[Atoms]) -> Atoms:
        empty = (np.zeros(0, int), np.zeros(0), np.zeros(0))
        return cls(*map(np.concatenate, zip(empty, *parts, strict=True)))

    def up_to(self, horizon: float) -> Atoms:
        kept = (self.times <= horizon * (1 + TOLERANCE)) & (self.masses > _NEGLIGIBLE)
        return Atoms(self.where[kept], self.times[kept], self.masses[kept])

    def merged(self) -> Atoms:
        order = np.lexsort((self.times, self.where))
        where, times, masses = (column[order] for column in self)
        new = (np.diff(where, prepend=-1) != 0) | (np.diff(times, prepend=0) > TOLERANCE * times)
        return Atoms(where[new], times[new], np.add.reduceat(masses, np.flatnonzero(new)))

    def cumulative(self, size: int, times: Floats) -> Floats:
        """The mass at each place up to each time."""
        points = np.searchsorted(times * (1 + TOLERANCE), self.times)
        table = sparse.coo_array((self.masses, (self.where, points)), (size, len(times) + 1))
        return np.cumsum(table.toarray()[:, :-1], axis=1)


class Paths(NamedTuple):
    entries: Atoms
    exits: Atoms
    unfollowed: Atoms  # entries whose own atoms were too many, and are left to the lattice


def fixed_delays(kernel: Kernel) -> Floats:
    return np.concatenate([[], *(race.atom_times for race in set(kernel.races))])


def common_unit(times: Floats) -> float:
    """The greatest time of which all these are multiples; 0 if there is none."""
    times, parts = np.unique(times[(times > 0) & (times < np.inf)]), 1
    for ratio in (times / times[:1]).tolist():
        fraction = Fraction(ratio).limit_denominator(100_000)
        parts = math.lcm(parts, fraction.denominator)
        if abs(fraction - ratio) > 2e-15 * ratio or parts > 10**7:
            return 0.0
    return float(times[0] / parts) if len(times) else 0.0


def follow_atoms(kernel: Kernel, horizon: float) -> Paths:
    size, unit = len(kernel.start), common_unit(fixed_delays(kernel))
    delays = Atoms.joined(
        [
            Atoms(np.full(len(race.atom_times), e), race.atom_times, race.atom_masses[row])
            for e, (source, row) in enumerate(zip(kernel.sources, kernel.rows, strict=True))
            for race in [kernel.races[source]]
        ]
    ).up_to(horizon)
    first = np.searchsorted(kernel.sources[delays.where], np.arange(size + 1))
    arrived = Atoms(np.arange(size), np.zeros(size), kernel.start).up_to(horizon)
    entries, total = [arrived], 0
    exits: list[Atoms] = []
    while len(arrived.where) and len(exits) < _MOST_STEPS:
        total += int(np.diff(first)[arrived.where].sum())
        if total > _MOST_ATOMS:
            break
        path, delay = _pairs(first, arrived.where)
        times = arrived.times[path] + delays.times[delay]
        if unit:  # so that rounding does not build up
            times = np.rint(times / unit) * unit
        masses = arrived.masses[path] * delays.masses[delay]
        exits.append(left := Atoms(delays.where[delay], times, masses).up_to(horizon))
        path, link = _pairs(kernel.onward.indptr, left.where)
        masses = left.masses[path] * kernel.onward.data[link]
        arrived = Atoms(kernel.onward.indices[link], left.times[path], masses).merged()
        entries.append(arrived)
    return Paths(Atoms.joined(entries), Atoms.joined(exits), arrived)


def _pairs(first: Indices, groups: Indices) -> tuple[Indices, Indices]:
    """Each position in `groups`, with each item from first[group] to first[group + 1]."""
    counts = first[groups + 1] - first[groups]
    positions = np.repeat(np.arange(len(groups)), counts)
    return positions, np.arange(len(positions)) + (first[groups + 1] - np.cumsum(counts))[positions]
