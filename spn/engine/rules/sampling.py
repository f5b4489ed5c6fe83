"""Drawing delays and parameters, by inversion."""

from __future__ import annotations

import math

from spn.engine.compiler.structs import Array
from spn.engine.formulas import invert
from spn.engine.intrinsics import bits_of, float_of
from spn.engine.jit import inlined, kernel
from spn.engine.records import (
    BAD_DELAY,
    BAD_ELAPSED,
    BAD_PARAMETER,
    NONE,
    TABLE,
    TOLERANCE,
    Law,
    Machine,
)
from spn.engine.rules.programs import evaluate, halt
from spn.engine.rules.stocks import take_from_stock
from spn.engine.streams import uniform
from spn.net.delays.base import LEAST_MASS

# Below this, a table has too little of its tail left to draw from.
LEAST_TABLE_SURVIVAL = 1e-10


@inlined
def look_up(law: Law, survival: float) -> float:
    cell = int(survival * (len(law.guide) - 2))
    low, high = law.guide[cell], law.guide[cell + 1]
    while low < high:
        middle = (low + high + 1) >> 1
        if law.segments[middle].start <= survival:
            low = middle
        else:
            high = middle - 1
    piece = law.segments[low]
    x = max(survival - piece.start, 0.0) * piece.scale
    tail = piece.c3 + x * (piece.c4 + x * piece.c5)
    return piece.c0 + x * (piece.c1 + x * (piece.c2 + x * tail))


@kernel
def value_at(law: Law, survival: float) -> float:
    if law.family == TABLE:
        return law.a + law.b * look_up(law, survival * law.mass)
    return invert(law.family, survival * law.mass, law.a, law.b, law.c, law.d)


@kernel
def read_parameters(m: Machine, laws: Array[Law]) -> bool:
    """Bring the parameters up to date with the marking, and say whether they are valid."""
    valid = True
    for law in laws:
        if len(law.program):
            valid &= evaluate(m, law.program) != 0
            stack = m.stack
            law.weight, law.mass, law.survived = stack[1], stack[2], NONE
            law.a, law.b, law.c, law.d = stack[3], stack[4], stack[5], stack[6]
            valid &= law.mass >= LEAST_MASS
    return valid


@kernel
def pick_component(laws: Array[Law], share: float, aged: bool) -> Law:
    """The component at which the weights add up to `share`."""
    chosen = laws[0]
    for law in laws:
        weight = law.weight * law.survived if aged else law.weight
        if weight > 0:
            chosen = law
            share -= weight
            if share < 0:
                break
    return chosen


@kernel
def survival_at(law: Law, time: float) -> float:
    """P(value > time), by bisection on the bits of the probability."""
    least = LEAST_TABLE_SURVIVAL if law.family == TABLE else LEAST_MASS / law.mass
    time *= 1 + TOLERANCE
    if not value_at(law, least) > time:
        return 0.0
    low, high = bits_of(least), bits_of(1.0)
    while high - low > 1:
        middle = low + ((high - low) >> 1)
        if value_at(law, float_of(middle)) > time:
            low = middle
        else:
            high = middle
    return float_of(low)


@kernel
def draw_remaining(m: Machine, t: int) -> float:
    """The rest of a delay that is known to outlast the elapsed time."""
    transition = m.transitions[t]
    total = 0.0
    for law in transition.laws:
        if law.survived == NONE:
            law.survived = survival_at(law, transition.elapsed)
        total += law.weight * law.survived
    if total == 0:
        halt(m, BAD_ELAPSED, t, transition.elapsed, 0)
        return math.inf
    law = transition.laws[0]
    if len(transition.laws) > 1:
        law = pick_component(transition.laws, total * uniform(transition), True)
    return value_at(law, law.survived * uniform(transition)) - transition.elapsed


@kernel
def draw_in_general(m: Machine, t: int) -> float:
    transition = m.transitions[t]
    if not read_parameters(m, transition.laws):
        halt(m, BAD_DELAY, t, 0.0, 0)
        return math.inf
    if transition.aged:
        return draw_remaining(m, t)
    law = transition.laws[0]
    if len(transition.laws) > 1:
        law = pick_component(transition.laws, uniform(transition), False)
    return value_at(law, uniform(transition))


@inlined
def draw_delay(m: Machine, t: int) -> float:
    transition = m.transitions[t]
    if len(transition.stock):
        return take_from_stock(m, transition)
    law = transition.laws[0]
    if len(transition.laws) == 1 and len(law.program) == 0 and not transition.aged:
        delay = value_at(law, uniform(transition))
    else:
        delay = draw_in_general(m, t)
    if delay > 0:
        return delay
    if math.isnan(delay):
        halt(m, BAD_DELAY, t, delay, 0)
    return 0.0  # truncation has done its work, so only rounding is below zero


@kernel
def draw_parameters(m: Machine, run_key: int) -> None:
    for index in range(len(m.draws)):
        draw = m.draws[index]
        draw.stream = draw.key + run_key
        valid = read_parameters(m, draw.laws)
        law = draw.laws[0]
        if len(draw.laws) > 1:
            law = pick_component(draw.laws, uniform(draw), False)
        draw.value = value_at(law, uniform(draw)) if valid else math.nan
        if not abs(draw.value) < math.inf:
            halt(m, BAD_PARAMETER, index, draw.value, 0)
