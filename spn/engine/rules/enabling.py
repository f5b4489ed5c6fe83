"""Whether a transition is enabled, and to what degree."""

from __future__ import annotations

import math

from spn.engine.arcs import UNBOUNDED
from spn.engine.compiler.language import inlined, inlined_if_known
from spn.engine.compiler.structs import Array
from spn.engine.constants import NONE
from spn.engine.machine import Machine
from spn.engine.records import Bound, Quantity, VariableArcs
from spn.engine.rules.programs import evaluate, halt, non_negative
from spn.engine.status import BAD_ARC, BAD_GUARD, BAD_RATE, BAD_SERVERS, BAD_SPEED, BAD_WEIGHT
from spn.net.limits import TOKENS


@inlined
def are_met(m: Machine, bounds: Array[Bound]) -> bool:
    met = True
    for bound in bounds:
        tokens = m.tokens[bound.place]
        met &= (tokens >= bound.least) & (tokens <= bound.most)
    return met


@inlined
def degree_within(m: Machine, bounds: Array[Bound], degree: int) -> int:
    """How many times over the input arcs are met, up to `degree`."""
    for bound in bounds:
        if bound.taken:
            tokens = m.tokens[bound.place]
            degree = min(degree, tokens if bound.taken == 1 else tokens // bound.taken)
    return degree


@inlined
def arc_weight(m: Machine, t: int, arcs: VariableArcs, weight: Quantity) -> int:
    value = evaluate(m, weight)
    if len(weight.program) == 0 or (0 <= value <= TOKENS and value == int(value)):
        return int(value)
    halt(m, BAD_ARC, t, value, arcs.place)
    return 0


@inlined
def tokens_after(m: Machine, t: int, arcs: VariableArcs) -> int:
    """Inputs are removed, resets applied and outputs added."""
    left = m.tokens[arcs.place] - arc_weight(m, t, arcs, arcs.taken)
    if arcs.resets:
        left = arc_weight(m, t, arcs, arcs.reset)
    return left + arc_weight(m, t, arcs, arcs.given)


@inlined
def guard_holds(m: Machine, t: int) -> bool:
    guard = m.transitions[t].guard
    if len(guard.program) == 0:
        return True
    holds = evaluate(m, guard)
    if holds != holds:
        halt(m, BAD_GUARD, t, math.nan, 0)
    return holds != 0


@inlined
def variable_degree(m: Machine, t: int, degree: int) -> int:
    """What the arcs with expressions for weights leave of a degree."""
    variable_arcs = m.transitions[t].variable_arcs
    for arcs in variable_arcs:
        if not arcs.tested:
            continue
        tokens, taken = m.tokens[arcs.place], arc_weight(m, t, arcs, arcs.taken)
        if tokens < max(taken, arc_weight(m, t, arcs, arcs.read)):
            return 0
        if arcs.inhibits and tokens >= arc_weight(m, t, arcs, arcs.inhibitor):
            return 0
        if taken:
            degree = min(degree, tokens // taken)
    for arcs in variable_arcs:
        if arcs.capacity != NONE and tokens_after(m, t, arcs) > arcs.capacity:
            return 0
    if degree == UNBOUNDED:  # infinite servers, and every input weight is 0
        halt(m, BAD_SERVERS, t, 0.0, 0)
        return 0
    return degree


@inlined_if_known
def conditional_degree(m: Machine, t: int, degree: int) -> int:
    """What the shared places, the guard and the variable arcs leave. Each shields the next."""
    transition = m.transitions[t]
    if transition.gate != NONE:
        shared = m.gates[transition.gate].bounds
        if not are_met(m, shared):
            return 0
        if transition.servers > 1:
            degree = degree_within(m, shared, degree)
    holds = guard_holds(m, t)
    if len(transition.variable_arcs) and holds:
        return variable_degree(m, t, degree)
    return degree * holds


@inlined
def enabling_degree(m: Machine, t: int) -> int:
    """How many of its servers can work, given that its own bounds are met."""
    transition = m.transitions[t]
    degree = transition.servers
    if transition.servers > 1:
        degree = degree_within(m, transition.bounds, degree)
    return conditional_degree(m, t, degree) if transition.conditional else degree


@inlined_if_known
def varying_pace(m: Machine, t: int) -> float:
    transition = m.transitions[t]
    rate = non_negative(m, transition.rate, BAD_RATE, t)
    return rate * non_negative(m, transition.speed, BAD_SPEED, t)


@inlined
def pace_of(m: Machine, t: int) -> float:
    """The speed of an enabled transition's clocks, times the rate if it is exponential."""
    transition = m.transitions[t]
    return varying_pace(m, t) if transition.pace_varies else transition.pace


@inlined
def weight_of(m: Machine, t: int) -> float:
    return non_negative(m, m.transitions[t].weight, BAD_WEIGHT, t)
