"""Drawing delays and parameters, by inversion.

A stream is a counter, so any draw can be made early. Where a delay is one fixed formula, a row of
them is drawn at once: for a run's first few delays, that delay of each of the runs about it; and
after those, the next delays of the run itself.
"""

from __future__ import annotations

import math

from spn.engine.compiler.language import called, inlined, inlined_if_known, rare
from spn.engine.compiler.primitives import bits_of, float_of, log
from spn.engine.compiler.structs import Array
from spn.engine.constants import NONE
from spn.engine.machine import Machine
from spn.engine.records import CONSTANT, DRAWN_AHEAD, TABLE, Sampler
from spn.engine.rules.arithmetic import (
    ROW,
    draw_across_runs,
    draw_along_run,
    formula,
    invert_row,
    list_run_keys,
    uniform,
)
from spn.engine.rules.programs import evaluate, halt
from spn.engine.status import BAD_DELAY, BAD_ELAPSED, BAD_PARAMETER
from spn.net.delays.base import LEAST_MASS
from spn.net.instants import TOLERANCE

# Below this, a table has too little of its tail left to draw from.
LEAST_TABLE_SURVIVAL = 1e-10


@inlined
def look_up(m: Machine, sampler: Sampler, survival: float) -> float:
    guide = sampler.first_guide + int(survival * sampler.guides)
    low = sampler.first_segment + m.guides[guide]
    high = sampler.first_segment + m.guides[guide + 1]
    while low < high:
        middle = (low + high + 1) >> 1
        if m.segments[middle].start <= survival:
            low = middle
        else:
            high = middle - 1
    piece = m.segments[low]
    x = max(survival - piece.start, 0.0) * piece.scale
    tail = piece.c3 + x * (piece.c4 + x * piece.c5)
    return piece.c0 + x * (piece.c1 + x * (piece.c2 + x * tail))


@called
def invert(m: Machine, sampler: Sampler, s: float, a: float, b: float, c: float, d: float) -> float:
    if sampler.family == TABLE:
        return a + b * look_up(m, sampler, s)
    return formula(sampler.family, s, a, b, c, d)


@inlined
def value_at(m: Machine, sampler: Sampler, survival: float) -> float:
    """A component's value, with its parameters as they are in this marking."""
    a, b = evaluate(m, sampler.a), evaluate(m, sampler.b)
    c, d = evaluate(m, sampler.c), evaluate(m, sampler.d)
    return invert(m, sampler, survival * evaluate(m, sampler.mass), a, b, c, d)


@inlined
def are_valid(m: Machine, samplers: Array[Sampler]) -> bool:
    for sampler in samplers:
        if not sampler.varies:
            continue
        if evaluate(m, sampler.valid) == 0 or not evaluate(m, sampler.mass) >= LEAST_MASS:
            return False
    return True


@called
def any_value_at(m: Machine, sampler: Sampler, survival: float) -> float:
    return value_at(m, sampler, survival)


@called
def survival_at(m: Machine, sampler: Sampler, time: float) -> float:
    """P(value > time), by bisection on the bits of the probability."""
    if not sampler.varies and m.survivals[sampler.survival] != NONE:
        return m.survivals[sampler.survival]
    least = LEAST_TABLE_SURVIVAL
    if sampler.family != TABLE:
        least = LEAST_MASS / evaluate(m, sampler.mass)
    time *= 1 + TOLERANCE
    if not any_value_at(m, sampler, least) > time:
        return 0.0
    low, high = bits_of(least), bits_of(1.0)
    while high - low > 1:
        middle = low + ((high - low) >> 1)
        if any_value_at(m, sampler, float_of(middle)) > time:
            low = middle
        else:
            high = middle
    m.survivals[sampler.survival] = float_of(low)
    return float_of(low)


@called
def pick_component(m: Machine, samplers: Array[Sampler], share: float, elapsed: float) -> int:
    """The component at which the weights, given an elapsed time, add up to `share`."""
    chosen = 0
    for index in range(len(samplers)):
        weight = evaluate(m, samplers[index].weight)
        if elapsed > 0:
            weight *= survival_at(m, samplers[index], elapsed)
        if weight > 0:
            chosen = index
            share -= weight
            if share < 0:
                break
    return chosen


@inlined
def draws_of(samplers: Array[Sampler]) -> int:
    """A mixture takes one draw for the component and one for the value."""
    return 1 if len(samplers) == 1 else 2


@inlined_if_known
def sample(m: Machine, samplers: Array[Sampler], key: int, count: int) -> float:
    """A value, from the stream's draws after `count`. It is nan if a parameter is out of range."""
    if not are_valid(m, samplers):
        return math.nan
    first = uniform(key, m.run_key, count)
    if len(samplers) == 1:
        return value_at(m, samplers[0], first)
    chosen = samplers[pick_component(m, samplers, first, 0.0)]
    return any_value_at(m, chosen, uniform(key, m.run_key, count + 1))


@called
def sample_remaining(m: Machine, t: int, count: int) -> float:
    """The rest of a delay that is known to outlast the elapsed time."""
    transition = m.transitions[t]
    samplers, elapsed, total = transition.samplers, transition.elapsed, 0.0
    if not are_valid(m, samplers):
        return math.nan
    for sampler in samplers:
        total += evaluate(m, sampler.weight) * survival_at(m, sampler, elapsed)
    if total == 0:
        halt(m, BAD_ELAPSED, t, elapsed, 0)
        return math.inf
    share = total * uniform(transition.key, m.run_key, count)
    chosen = samplers[pick_component(m, samplers, share, elapsed)]
    survival = uniform(transition.key, m.run_key, count + draws_of(samplers) - 1)
    return any_value_at(m, chosen, survival * survival_at(m, chosen, elapsed)) - elapsed


@called
def start_streams(m: Machine) -> None:
    if not m.started or m.run & (ROW - 1) == 0:
        list_run_keys(m.run_keys, m.seed_key, m.run & -ROW)
    m.run_key = m.run_keys[m.run & (ROW - 1)]
    m.choice_draw, m.choices_drawn = uniform(0, m.run_key, 0), 1


@rare
def draw_row(m: Machine, t: int, row: int, count: int) -> None:
    transition = m.transitions[t]
    if count < m.rows_across_runs:
        draw_across_runs(m.ahead, row, transition.key, m.run_keys, count)
    else:
        draw_along_run(m.ahead, row, transition.key, m.run_key, count)
    x = transition.samplers[0]
    invert_row(
        m.ahead, row, x.family, x.mass.number, x.a.number, x.b.number, x.c.number, x.d.number
    )
    m.ahead_for[row] = m.run & -ROW


@inlined
def drawn_ahead(m: Machine, t: int) -> float:
    transition = m.transitions[t]
    row, count = transition.first_row, m.clocks[transition.timer].draws
    m.clocks[transition.timer].draws = count + 1
    later = count - m.rows_across_runs
    if later < 0:
        if m.ahead_for[row + count] != m.run & -ROW:
            draw_row(m, t, row + count, count)
        return m.ahead[(row + count) * ROW + (m.run & (ROW - 1))]
    if later & (ROW - 1) == 0:
        draw_row(m, t, row + m.rows_across_runs, count)
    return m.ahead[(row + m.rows_across_runs) * ROW + (later & (ROW - 1))]


@inlined_if_known
def sampled(m: Machine, t: int, first: bool) -> float:
    transition = m.transitions[t]
    count = m.clocks[transition.timer].draws
    m.clocks[transition.timer].draws = count + draws_of(transition.samplers)
    if transition.aged and first:
        delay = sample_remaining(m, t, count)
    else:
        delay = sample(m, transition.samplers, transition.key, count)
    if delay != delay:
        halt(m, BAD_DELAY, t, delay, 0)
        return math.inf
    return max(delay, 0.0)  # truncation has done its work, so only rounding is below zero


@inlined
def draw_delay(m: Machine, t: int, first: bool) -> float:
    """`first` says that the clock is among the transition's first of this run."""
    transition = m.transitions[t]
    if transition.source == DRAWN_AHEAD:
        return drawn_ahead(m, t)
    if transition.source == CONSTANT:
        return transition.samplers[0].a.number
    return sampled(m, t, first)


@inlined
def draw_unit_work(m: Machine, t: int) -> float:
    """An exponential of mean 1."""
    transition = m.transitions[t]
    if transition.source == DRAWN_AHEAD:
        return drawn_ahead(m, t)
    clock = m.clocks[transition.timer]
    clock.draws += 1
    return -log(uniform(transition.key, m.run_key, clock.draws - 1))


@inlined
def draw_parameters(m: Machine) -> None:
    for index in range(len(m.draws)):
        draw = m.draws[index]
        m.parameters[index] = value = sample(m, draw.samplers, draw.key, 0)
        if not abs(value) < math.inf:
            halt(m, BAD_PARAMETER, index, value, 0)
