"""The compiled convolutions of `convolution.py`, on lattices. Times are in steps of the lattice.

An entry into a state is taken to be anywhere in its cell with equal chance. A delay x then leads
floor(x) or ceil(x) cells on, with the chances that keep its mean. So the lattice is itself a proper
process, whose probabilities sum to 1, and nothing is subtracted.
"""

from __future__ import annotations

import math

from spn.engine.compiler.language import called, inlined
from spn.engine.compiler.primitives import ceil, exp, expm1, log
from spn.engine.compiler.structs import Buffer, Items, Struct
from spn.fitting.histories import THROUGHOUT
from spn.fitting.likelihoods.looks import Looks
from spn.fitting.likelihoods.spans import WIDTH, clear, convolve, row

PADDING = 2 * WIDTH  # a row has this many items more than its lattice has nodes


class Lattices(Struct):
    # Every link into a state comes before those out of it.
    link_edges: Buffer[int]
    link_sources: Buffer[int]
    link_targets: Buffer[int]
    edge_sources: Buffer[int]
    classes: Buffer[int]  # the condition of each state
    ahead: Buffer[int]  # for each state, the mask of the conditions that it can come to

    mesh: Buffer[float]
    sizes: Buffer[int]  # for each lattice, its points of the mesh, which end a cell past its looks
    bounds: Buffer[int]  # its first history
    profiles: Buffer[int]
    profile_count: int

    # What each call is given.
    low: int  # it solves the lattices from here
    high: int  # to before here
    hazards: Buffer[float]  # cumulative: for each edge, at the points of each of those in turn
    shares: Buffer[float]  # by profile and link
    starts: Buffer[float]  # by kind of start, profile and state
    logs: Buffer[float]  # the answer for each history

    # The kernels of the present lattice, with a row for each edge or state.
    length: int  # of a row
    leaving: Buffer[float]  # room for the cumulative hazard of leaving one state
    first: Buffer[float]  # the chance of taking an edge in each cell, from time 0
    onward: Buffer[float]  # the chance of taking it d > 0 cells after an entry, at WIDTH + d
    at_once: Buffer[float]  # and in the cell of the entry
    first_stay: Buffer[float]  # the chance of lasting in a state from time 0 to each node
    stay: Buffer[float]  # the chance of leaving it d cells or more after an entry

    # When each state was entered, by the paths that agree with the looks so far.
    at_start: Buffer[float]
    entries: Buffer[float]
    lows: Buffer[int]  # each state's entries lie in the cells from here
    highs: Buffer[int]  # to before here
    fresh: Buffer[float]  # entries since the last look
    free: Buffer[float]  # entries before any look, which all histories share
    passes: Buffer[int]  # not 0 for the states that can be entered on the way to the next look
    masses: Buffer[float]  # room for what one link carries into each cell


@called
def solve_lattices(looks: Looks, s: Lattices) -> None:
    """`entries`, `fresh`, `lows` and `highs` are 0 before and after each history."""
    states, point = len(s.classes), 0
    for lattice in range(s.low, s.high):
        low, high, profile = s.bounds[lattice], s.bounds[lattice + 1], s.profiles[lattice]
        start = row(s.starts, looks.starts[low] * s.profile_count + profile, states)
        shares = row(s.shares, profile, len(s.link_edges))
        s.length = int(s.mesh[s.sizes[lattice] - 1]) + 1 + PADDING
        for state in range(states):
            _fill_kernels(s, state, point, s.sizes[lattice])
        _fill_free(looks, s, shares, start, low, high)
        for history in range(low, high):
            s.logs[history] = _history(looks, s, shares, start, history)
        point += s.sizes[lattice]


@called
def _fill_kernels(s: Lattices, state: int, offset: int, points: int) -> None:
    """For a state and its edges, whose hazards start at this offset in their rows."""
    edges, leaving, last = len(s.edge_sources), s.leaving, s.length - PADDING - 1
    first_stay, stay = row(s.first_stay, state, s.length), row(s.stay, state, s.length)
    clear(leaving, 0, points)
    clear(first_stay, 0, s.length)
    clear(stay, 0, s.length)
    for edge in range(edges):
        if s.edge_sources[edge] == state:
            hazards = row(s.hazards, edge, len(s.hazards) // edges)
            for point in range(points):
                leaving[point] += hazards[offset + point]
    first_stay[last] = stay[last] = exp(-leaving[points - 1])
    for point in range(points - 1):  # it becomes the chance of leaving, for each unit of hazard
        gain = leaving[point + 1] - leaving[point]
        leaving[point] = -exp(-leaving[point]) * expm1(-gain) / gain if gain > 0 else 0.0
    for edge in range(edges):
        if s.edge_sources[edge] == state:
            _fill_edge(s, edge, offset, points, first_stay, stay)
    for back in range(last):
        first_stay[last - back - 1] += first_stay[last - back]
        stay[last - back - 1] += stay[last - back]


@inlined
def _fill_edge(
    s: Lattices, edge: int, offset: int, points: int, first_stay: Items[float], stay: Items[float]
) -> None:
    """Find the chances of taking an edge, and add them to those of leaving its state."""
    first, onward = row(s.first, edge, s.length), row(s.onward, edge, s.length)
    hazards = row(s.hazards, edge, len(s.hazards) // len(s.edge_sources))
    mesh, leaving = s.mesh, s.leaving
    clear(first, 0, s.length)
    clear(onward, 0, s.length)
    for point in range(points - 1):
        mass = leaving[point] * max(hazards[offset + point + 1] - hazards[offset + point], 0.0)
        cell = int(mesh[point])
        share = (mesh[point] + mesh[point + 1]) / 2 - cell
        first[cell] += mass
        onward[WIDTH + cell] += mass * (1 - share)
        onward[WIDTH + cell + 1] += mass * share
    for cell in range(s.length - PADDING):
        first_stay[cell] += first[cell]
        stay[cell] += onward[WIDTH + cell]
    s.at_once[edge], onward[WIDTH] = onward[WIDTH], 0.0


@inlined
def _fill_free(
    looks: Looks, s: Lattices, shares: Items[float], start: Items[float], low: int, high: int
) -> None:
    """Find the entries up to the latest first look of the histories from low to before high."""
    seen, latest = 0, 0.0
    for history in range(low, high):
        look = looks.first[history]
        if looks.kinds[look] != THROUGHOUT:
            seen, latest = seen | looks.masks[look], max(latest, looks.times[look])
    for state in range(len(start)):
        s.at_start[state], s.passes[state] = start[state], s.ahead[state] & seen
    clear(s.free, 0, len(start) * s.length)
    _move(s, s.free, shares, 0.0, ceil(latest))


@inlined
def _history(
    looks: Looks, s: Lattices, shares: Items[float], start: Items[float], history: int
) -> float:
    first, now, given = looks.first[history], 0.0, 1.0
    for state in range(len(start)):
        s.at_start[state] = start[state]
    for look in range(first, looks.first[history + 1]):
        mask, time, always = looks.masks[look], looks.times[look], looks.kinds[look] == THROUGHOUT
        if look > first or always:
            for state in range(len(start)):
                s.passes[state] = mask & (1 << s.classes[state] if always else s.ahead[state])
            _move(s, s.fresh, shares, now, time)
        else:
            _take_free(s, mask, time)
        _observe(s, mask, int(now), int(ceil(time)))
        if look + 1 - first == looks.given[history]:
            given = _probability(s, time)
        now = time
    found = _probability(s, now)
    _observe(s, 0, 0, 0)
    return log(found / given) if found > 0 else -math.inf


@inlined
def _take_free(s: Lattices, mask: int, time: float) -> None:
    for state in range(len(s.classes)):
        if mask >> s.classes[state] & 1:
            fresh, free = row(s.fresh, state, s.length), row(s.free, state, s.length)
            for cell in range(int(ceil(time))):
                fresh[cell] = free[cell]
            fresh[int(time)] *= time - int(time)


@called
def _move(
    s: Lattices, found: Items[float], shares: Items[float], since: float, until: float
) -> None:
    """Add to `found` the entries between two times, into the states that may be passed."""
    if until <= since:
        return
    low, high, masses = int(since), int(ceil(until)), s.masses
    for link in range(len(shares)):
        edge, source, target = s.link_edges[link], s.link_sources[link], s.link_targets[link]
        if s.passes[target] == 0:
            continue
        fresh, arrivals = row(found, source, s.length), row(found, target, s.length)
        moved = low  # the first cell with a fresh entry
        while moved < high and fresh[moved] == 0:
            moved += 1
        if moved == high and s.at_start[source] == 0 and s.highs[source] == 0:
            continue
        _carry(s, edge, source, fresh, moved, low, high)
        masses[low] *= min(until, float(low + 1)) - since
        if high - 1 > low:
            masses[high - 1] *= until - (high - 1)
        share, at_once = shares[link], s.at_once[edge]
        for cell in range(low, high):
            arrivals[cell] += share * (masses[cell] + fresh[cell] * at_once)


@inlined
def _carry(
    s: Lattices, edge: int, source: int, fresh: Items[float], moved: int, low: int, high: int
) -> None:
    """Put in `masses` what an edge brings from earlier cells to those from low to before high."""
    first, onward = row(s.first, edge, s.length), row(s.onward, edge, s.length)
    masses, old, at_start = s.masses, row(s.entries, source, s.length), s.at_start[source]
    cell = low
    while cell < high:
        end = min(cell + WIDTH, high)
        for lane in range(cell, cell + WIDTH):
            masses[lane] = at_start * first[lane]
        convolve(masses, cell, old, s.lows[source], min(s.highs[source], end), onward)
        convolve(masses, cell, fresh, moved, end, onward)
        cell += WIDTH


@called
def _observe(s: Lattices, mask: int, low: int, high: int) -> None:
    """Keep the entries that agree with a look. The fresh ones lie from low to before high."""
    for state in range(len(s.classes)):
        entries, fresh = row(s.entries, state, s.length), row(s.fresh, state, s.length)
        lowest, end = s.lows[state], s.highs[state]
        if mask >> s.classes[state] & 1:
            for cell in range(low, high):
                if fresh[cell] != 0:
                    entries[cell] += fresh[cell]
                    lowest, end = lowest if end else cell, cell + 1
        else:
            clear(entries, lowest, end)
            s.at_start[state], lowest, end = 0.0, 0, 0
        s.lows[state], s.highs[state] = lowest, end
        clear(fresh, low, high)


@called
def _probability(s: Lattices, time: float) -> float:
    """Of the looks so far: that the last state entered has not been left."""
    node, total = int(time), 0.0
    part = time - node
    for state in range(len(s.classes)):
        first, stay = row(s.first_stay, state, s.length), row(s.stay, state, s.length)
        entries = row(s.entries, state, s.length)
        total += s.at_start[state] * ((1 - part) * first[node] + part * first[node + 1])
        for cell in range(s.lows[state], s.highs[state]):
            lasting = (1 - part) * stay[max(node - cell, 1)] + part * stay[node - cell + 1]
            total += entries[cell] * lasting
    return total
