"""The forward algorithm for Markov nets, with exp(Qt) by uniformisation and squaring.

With u the greatest rate of leaving and R = I + Q / u, exp(Qt) = exp(-ut) sum (utR)^k / k!. The
series covers the fraction of ut, and repeated squares of exp(Q / u) its whole part. Nothing is
subtracted, so the smallest probabilities keep their digits, and equal rates do no harm.
"""

from __future__ import annotations

from spn.engine.compiler.language import called, inlined
from spn.engine.compiler.primitives import exp, log
from spn.engine.compiler.structs import Buffer, Items, Struct
from spn.fitting.histories import ENTRY, THROUGHOUT
from spn.fitting.likelihoods.looks import Looks
from spn.fitting.likelihoods.spans import add_scaled, clear, row

_EVERY = -1  # a mask with every bit, which no look has


class Chain(Struct):
    classes: Buffer[int]  # the condition of each state
    bounds: Buffer[int]  # the first history of each profile
    longest: float  # no look is later
    terms: int  # of the series
    flows: Buffer[float]  # by profile, source and target
    starts: Buffer[float]  # by kind of start, profile and state
    # Room for each R^k / k! and then each exp(2^k Q / u). Its second half is for a look that holds
    # throughout, which takes the chain with no way back from the other conditions.
    powers: Buffer[float]
    chances: Buffer[float]
    spare: Buffer[float]
    logs: Buffer[float]  # the answer for each history


@called
def forward(looks: Looks, c: Chain) -> None:
    size, profiles, half = len(c.classes), len(c.bounds) - 1, len(c.powers) // 2
    powers, closed = row(c.powers, 0, half), row(c.powers, 1, half)
    for profile in range(profiles):
        if c.bounds[profile] == c.bounds[profile + 1]:
            continue
        flows = row(c.flows, profile, size * size)
        pace, closed_pace, closed_to = _fill_powers(c, flows, _EVERY, powers), 0.0, _EVERY
        for history in range(c.bounds[profile], c.bounds[profile + 1]):
            _copy(row(c.starts, looks.starts[history] * profiles + profile, size), c.chances)
            first, total, now = looks.first[history], 0.0, 0.0
            for look in range(first, looks.first[history + 1]):
                mask, time = looks.masks[look], looks.times[look] - now
                if looks.kinds[look] != THROUGHOUT:
                    _pass_time(c, powers, pace * time)
                else:
                    if mask != closed_to:
                        closed_pace, closed_to = _fill_powers(c, flows, mask, closed), mask
                    _pass_time(c, closed, closed_pace * time)
                if looks.kinds[look] == ENTRY:
                    _enter(c, flows, mask)
                chance, now = _observe(c, mask), looks.times[look]
                if look - first >= looks.given[history]:
                    total += log(chance)
            c.logs[history] = total


@called
def _fill_powers(c: Chain, flows: Items[float], mask: int, powers: Items[float]) -> float:
    """Return u. States outside the mask's conditions are never left."""
    size = len(c.classes)
    area = size * size
    jumps, square = row(powers, 1, area), row(powers, c.terms, area)
    pace = _uniformise(c, flows, mask, jumps)
    clear(powers, 0, area)
    for state in range(size):
        powers[state * size + state] = 1.0
    for power in range(2, c.terms):
        _multiply(row(powers, power - 1, area), jumps, 1.0 / power, row(powers, power, area), size)
    clear(square, 0, area)
    for power in range(c.terms):
        add_scaled(row(powers, power, area), exp(-1.0), square)
    power, reach = c.terms + 1, pace * c.longest
    while reach >= 2 and power * area < len(powers):
        last = row(powers, power - 1, area)
        _multiply(last, last, 1.0, row(powers, power, area), size)
        for state in range(size):  # or each squaring would double the rounding in a row's sum
            _normalise(row(powers, power * size + state, size))
        power, reach = power + 1, reach / 2
    return pace


@inlined
def _uniformise(c: Chain, flows: Items[float], mask: int, jumps: Items[float]) -> float:
    """Fill in R, and return u."""
    size, pace = len(c.classes), 1e-300
    for state in range(size):
        leaving = 0.0
        for other in range(size):
            counts = other != state and mask >> c.classes[state] & 1
            jumps[state * size + other] = flows[state * size + other] if counts else 0.0
            leaving += jumps[state * size + other]
        jumps[state * size + state], pace = -leaving, max(pace, leaving)
    for item in range(size * size):
        jumps[item] /= pace
    for state in range(size):
        jumps[state * size + state] += 1.0
    return pace


@called
def _pass_time(c: Chain, powers: Items[float], jumps: float) -> None:
    """Move the chances on by the time `jumps` / u."""
    chances, spare = c.chances, c.spare
    size, whole = len(chances), int(jumps)
    rest, area = jumps - whole, size * size
    decay = exp(-rest)
    clear(spare, 0, size)
    for state in range(size):
        if chances[state] != 0:
            share = chances[state] * decay
            for power in range(c.terms):
                add_scaled(row(powers, power * size + state, size), share, spare)
                share *= rest
    _copy(spare, chances)
    power = c.terms
    while whole != 0 and power * area < len(powers):
        if whole & 1:
            _apply(chances, row(powers, power, area), 1.0, spare)
            _copy(spare, chances)
        power, whole = power + 1, whole >> 1


@inlined
def _enter(c: Chain, flows: Items[float], mask: int) -> None:
    """Turn chances into the densities of entering the mask's conditions."""
    for state in range(len(c.classes)):
        c.chances[state] *= float(~mask >> c.classes[state] & 1)
    _apply(c.chances, flows, 1.0, c.spare)
    _copy(c.spare, c.chances)


@inlined
def _observe(c: Chain, mask: int) -> float:
    """Condition on a look, and return its probability."""
    for state in range(len(c.classes)):
        c.chances[state] *= float(mask >> c.classes[state] & 1)
    return _normalise(c.chances)


@inlined
def _normalise(chances: Items[float]) -> float:
    """Divide by the sum, unless it is 0, and return it."""
    total = 0.0
    for chance in chances:
        total += chance
    if total != 0:
        for state in range(len(chances)):
            chances[state] /= total
    return total


@called
def _multiply(
    left: Items[float], right: Items[float], factor: float, product: Items[float], size: int
) -> None:
    for state in range(size):
        _apply(row(left, state, size), right, factor, row(product, state, size))


@inlined
def _apply(vector: Items[float], matrix: Items[float], factor: float, total: Items[float]) -> None:
    clear(total, 0, len(total))
    for state in range(len(vector)):
        if vector[state] != 0:
            add_scaled(row(matrix, state, len(vector)), factor * vector[state], total)


@inlined
def _copy(source: Items[float], target: Items[float]) -> None:
    for index in range(len(target)):
        target[index] = source[index]
