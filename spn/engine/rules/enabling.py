"""Whether a transition is enabled, and to what degree."""

from __future__ import annotations

import math

from spn.engine.compiler.structs import Array
from spn.engine.jit import inlined, kernel
from spn.engine.records import BAD_ARC, BAD_GUARD, NONE, Bound, Machine, VariableArcs
from spn.engine.rules.programs import evaluate, halt
from spn.net.limits import TOKENS


@inlined
def degree_within(m: Machine, bounds: Array[Bound], most: int) -> int:
    """How many times over the bounds are met, up to `most`."""
    met = True
    for bound in bounds:
        tokens = m.places[bound.place].tokens
        met &= (tokens >= bound.least) & (tokens <= bound.most)
        if most > 1 and bound.taken:
            most = min(most, tokens if bound.taken == 1 else tokens // bound.taken)
    return most * met


@kernel
def arc_weight(m: Machine, t: int, arcs: VariableArcs, weight: float) -> int:
    if 0 <= weight <= TOKENS and weight == int(weight):
        return int(weight)
    halt(m, BAD_ARC, t, weight, arcs.place)
    return 0


@kernel
def tokens_after(m: Machine, t: int, arcs: VariableArcs) -> int:
    taken = arc_weight(m, t, arcs, evaluate(m, arcs.gives))
    left = m.places[arcs.place].tokens - taken
    if arcs.resets:
        left = arc_weight(m, t, arcs, m.stack[1])
    return left + arc_weight(m, t, arcs, m.stack[2])


@kernel
def variable_degree(m: Machine, t: int, degree: int) -> int:
    """What the guard and the variable arcs leave of a degree. Each test shields the next."""
    transition = m.transitions[t]
    if len(transition.guard):
        holds = evaluate(m, transition.guard)
        if math.isnan(holds):
            halt(m, BAD_GUARD, t, holds, 0)
        if holds == 0:
            return 0
    for arcs in transition.variable_arcs:
        if len(arcs.needs) == 0:
            continue
        tokens = m.places[arcs.place].tokens
        taken = arc_weight(m, t, arcs, evaluate(m, arcs.needs))
        if tokens < max(taken, arc_weight(m, t, arcs, m.stack[1])):
            return 0
        if arcs.inhibits and tokens >= arc_weight(m, t, arcs, m.stack[2]):
            return 0
        if taken:
            degree = min(degree, tokens // taken)
    for arcs in transition.variable_arcs:
        if arcs.capacity != NONE and tokens_after(m, t, arcs) > arcs.capacity:
            return 0
    return degree


@inlined
def through_gate(m: Machine, t: int, degree: int) -> int:
    """What the hubs leave of a degree. Only transitions that get this far hear of their changes."""
    transition = m.transitions[t]
    gate = m.gates[transition.gate]
    if degree > 0 and transition.slot == NONE:
        transition.slot = gate.count
        gate.ready[gate.count] = t
        gate.count += 1
    elif degree == 0 and transition.slot != NONE:
        gate.count -= 1
        last = gate.ready[gate.count]
        gate.ready[transition.slot] = last
        m.transitions[last].slot = transition.slot
        transition.slot = NONE
    return degree_within(m, gate.bounds, degree)
