"""The compiled convolutions of `convolution.py`, on one lattice. Times are in steps of it.

An entry into a state is taken to be anywhere in its cell with equal chance. A delay x then leads
floor(x) or ceil(x) cells on, with the chances that keep its mean. So the lattice is itself a proper
process, whose probabilities sum to 1, and nothing is subtracted.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from spn.analysis.graph import Floats, Indices
from spn.engine.jit import cached, inlined, summing
from spn.fitting.histories import THROUGHOUT
from spn.fitting.likelihoods.looks import Looks


class Links(NamedTuple):
    """In an order in which every link into a state comes before those out of it."""

    edges: Indices
    sources: Indices
    targets: Indices
    edge_sources: Indices
    classes: Indices  # the condition of each state
    ahead: Indices  # for each state, the mask of the conditions that it can come to


class Kernels(NamedTuple):
    first: Floats  # for each edge, the chance of taking it in each cell, from time 0
    onward: Floats  # the chance of taking it d cells after an entry, at index -1 - d
    first_stay: Floats  # for each state, the chance of lasting from time 0 to each node
    stay: Floats  # the chance of leaving d cells or more after an entry


@cached
def _kernels(hazards: Floats, mesh: Floats, links: Links, cells: int) -> Kernels:
    edges, states = len(hazards), len(links.classes)
    first, onward = np.zeros((edges, cells + 2)), np.zeros((edges, cells + 2))
    first_stay, stay = np.zeros((states, cells + 2)), np.zeros((states, cells + 2))
    total, ending = np.zeros((states, len(mesh))), np.zeros((states, len(mesh)))
    for edge in range(edges):
        for point in range(len(mesh)):
            total[links.edge_sources[edge], point] += hazards[edge, point]
    for state in range(states):
        for point in range(len(mesh) - 1):
            gain = total[state, point + 1] - total[state, point]
            if gain > 0:
                ending[state, point] = -math.exp(-total[state, point]) * math.expm1(-gain) / gain
        first_stay[state, -1] = stay[state, -1] = math.exp(-total[state, -1])
    for edge in range(edges):
        state = links.edge_sources[edge]
        for point in range(len(mesh) - 1):
            mass = ending[state, point] * max(hazards[edge, point + 1] - hazards[edge, point], 0.0)
            cell = int(mesh[point])
            share = (mesh[point] + mesh[point + 1]) / 2 - cell
            first[edge, cell] += mass
            onward[edge, cells + 1 - cell] += mass * (1 - share)
            onward[edge, cells - cell] += mass * share
        for cell in range(cells + 2):
            first_stay[state, cell] += first[edge, cell]
            stay[state, cell] += onward[edge, cells + 1 - cell]
    for state in range(states):
        for cell in range(cells, -1, -1):
            first_stay[state, cell] += first_stay[state, cell + 1]
            stay[state, cell] += stay[state, cell + 1]
    return Kernels(first, onward, first_stay, stay)


@summing
def _carried(entries: Floats, onward: Floats, low: int, high: int, cell: int) -> float:
    """What the entries in the cells from low to before high bring to a cell."""
    left, right, total = entries[low:high], onward[len(onward) - 1 - cell + low :], 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


class Course(NamedTuple):
    """When each state was entered, by the paths that agree with the looks so far."""

    at_start: Floats
    entries: Floats
    lows: Indices  # each state's entries lie in the cells from here
    highs: Indices  # to before here
    fresh: Floats  # entries since the last look
    passes: Indices  # not 0 for the states that can be entered on the way to the next look


@cached
def _course(states: int, cells: int) -> Course:
    spans, entries = np.zeros((3, states), np.int64), np.zeros((2, states, cells + 2))
    return Course(np.zeros(states), entries[0], spans[0], spans[1], entries[1], spans[2])


@inlined
def _move(c: Course, k: Kernels, links: Links, shares: Floats, since: float, until: float) -> None:
    """Find the entries between two times, into the states that may be passed."""
    low, high = int(since), math.ceil(until)
    for link in range(len(links.edges)):
        edge, source, target = links.edges[link], links.sources[link], links.targets[link]
        fresh, old, onward = c.fresh[source], c.entries[source], k.onward[edge]
        if not c.passes[target] or until <= since:
            continue
        moved = False
        for cell in range(low, high):
            moved |= fresh[cell] != 0
        if not (moved or c.at_start[source] or c.highs[source]):
            continue
        for cell in range(low, high):
            mass = c.at_start[source] * k.first[edge, cell]
            mass += _carried(old, onward, c.lows[source], min(c.highs[source], cell), cell)
            if moved:
                mass += _carried(fresh, onward, low, cell, cell)
            mass *= min(until, cell + 1) - max(since, cell)
            c.fresh[target, cell] += shares[link] * (mass + fresh[cell] * onward[-1])


@inlined
def _clear(masses: Floats, low: int, high: int) -> None:
    part = masses[low:high]
    for index in range(len(part)):
        part[index] = 0.0


@inlined
def _observe(c: Course, classes: Any, mask: int, since: float, until: float) -> None:
    low, high = int(since), math.ceil(until)
    for state in range(len(classes)):
        if mask >> classes[state] & 1:
            for cell in range(low, high):
                if c.fresh[state, cell]:
                    c.entries[state, cell] += c.fresh[state, cell]
                    c.lows[state] = c.lows[state] if c.highs[state] else cell
                    c.highs[state] = cell + 1
        else:
            _clear(c.entries[state], c.lows[state], c.highs[state])
            c.at_start[state] = c.lows[state] = c.highs[state] = 0
        _clear(c.fresh[state], low, high)


@summing
def _probability(c: Course, k: Kernels, time: float) -> float:
    """Of the looks so far: that the last state entered has not been left."""
    node, total = int(time), 0.0
    part = time - node
    for state in range(len(c.at_start)):
        first, stay = k.first_stay[state], k.stay[state]
        total += c.at_start[state] * ((1 - part) * first[node] + part * first[node + 1])
        for cell in range(c.lows[state], c.highs[state]):
            lasting = (1 - part) * stay[max(node - cell, 1)] + part * stay[node - cell + 1]
            total += c.entries[state, cell] * lasting
    return total


@inlined
def _history(
    c: Course, k: Kernels, links: Links, shares: Floats, free: Floats, looks: Looks, index: int
) -> float:
    first, last = looks.first[index], looks.first[index + 1]
    now, given, passes = 0.0, 1.0, c.passes
    for look in range(first, last):
        mask, time, always = looks.masks[look], looks.times[look], looks.kinds[look] == THROUGHOUT
        for state in range(len(passes)):
            passes[state] = mask & (1 << links.classes[state] if always else links.ahead[state])
        if look > first or always:
            _move(c, k, links, shares, now, time)
        else:  # nothing is known before the first look, so all histories share those entries
            for state in range(len(passes)):
                for cell in range(math.ceil(time) * (mask >> links.classes[state] & 1)):
                    c.fresh[state, cell] = free[state, cell] * min(time - cell, 1.0)
        _observe(c, links.classes, mask, now, time)
        if look + 1 - first == looks.given[index]:
            given = _probability(c, k, time)
        now = time
    found = _probability(c, k, now)
    _observe(c, links.classes, 0, 0.0, 0.0)
    return math.log(found / given) if found > 0 else -math.inf


@cached
def solve_lattice(
    hazards: Floats,
    mesh: Floats,
    links: Links,
    shares: Floats,
    start: Floats,
    looks: Looks,
    low: int,
    logs: Floats,
) -> None:
    """Fill in the logarithms of the histories from `low` on. The mesh ends a cell past them all."""
    cells = int(mesh[-1]) - 1
    k, c = _kernels(hazards, mesh, links, cells), _course(len(start), cells)
    seen, latest = 0, 0.0
    for index in range(low, low + len(logs)):
        first = looks.first[index]
        if looks.kinds[first] != THROUGHOUT:
            seen, latest = seen | looks.masks[first], max(latest, looks.times[first])
    for state in range(len(start)):
        c.at_start[state], c.passes[state] = start[state], links.ahead[state] & seen
    _move(c, k, links, shares, 0.0, float(math.ceil(latest)))
    free = c.fresh.copy()
    c.fresh[:] = 0.0
    for index in range(len(logs)):
        for state in range(len(start)):
            c.at_start[state] = start[state]
        logs[index] = _history(c, k, links, shares, free, looks, low + index)
