"""Bringing a transition up to date with the marking."""

from __future__ import annotations

import math

from spn.engine.arcs import UNBOUNDED
from spn.engine.jit import inlined, kernel
from spn.engine.records import (
    BAD_RATE,
    BAD_SERVERS,
    BAD_SPEED,
    BAD_WEIGHT,
    EXPONENTIAL,
    IMMEDIATE,
    NONE,
    PLAIN,
    SERVERS,
    TIMED,
    TOLERANCE,
    Machine,
)
from spn.engine.rules.choices import offer, shut_subtree
from spn.engine.rules.clocks import set_delay, update_calendar, update_clock, update_exponential
from spn.engine.rules.enabling import degree_within, through_gate, variable_degree
from spn.engine.rules.programs import evaluate, halt, non_negative
from spn.engine.rules.queue import set_due
from spn.engine.rules.servers import update_servers
from spn.engine.rules.stocks import take_from_stock

# A timed transition of weight 0 loses every tie, but must still fire when it has no rival.
LEAST_WEIGHT = 1e-290


@inlined
def read_weight(m: Machine, t: int) -> float:
    transition = m.transitions[t]
    if len(transition.weight_program):
        return non_negative(m, evaluate(m, transition.weight_program), BAD_WEIGHT, t)
    return transition.weight


@kernel
def read_conditions(m: Machine, t: int, degree: int) -> tuple[int, float]:
    """The degree and the pace, for a transition that has more than constant arcs."""
    transition = m.transitions[t]
    if transition.gate != NONE:
        degree = through_gate(m, t, degree)
    if degree and (len(transition.guard) or len(transition.variable_arcs)):
        degree = variable_degree(m, t, degree)
        if degree == UNBOUNDED:  # infinite servers, and every input weight is 0
            halt(m, BAD_SERVERS, t, 0.0, 0)
            degree = 0
    if degree and len(transition.pace_program):
        rate = non_negative(m, evaluate(m, transition.pace_program), BAD_RATE, t)
        return degree, rate * non_negative(m, m.stack[1], BAD_SPEED, t)
    return degree, transition.pace


@inlined
def schedule(m: Machine, t: int) -> None:
    """Put a clock in the queue; or, if it ties with this instant, among the choices."""
    transition = m.transitions[t]
    due = transition.clock.due
    if transition.ties:
        if due <= m.now * (1 + TOLERANCE):
            offer(m, t, max(read_weight(m, t), LEAST_WEIGHT))
            due = math.inf
        elif transition.offered:
            offer(m, t, 0.0)
    set_due(m, t, due)


@kernel
def refresh_general(m: Machine, t: int, degree: int, pace: float) -> None:
    kind = m.transitions[t].kind
    if kind == IMMEDIATE:
        offer(m, t, read_weight(m, t) if degree else 0.0)
        return
    if kind == TIMED:
        update_clock(m, t, degree > 0, pace)
    elif kind == SERVERS:
        update_servers(m, t, degree, pace)
    else:
        update_calendar(m, t, degree > 0)
    schedule(m, t)


@inlined
def refresh_inline(m: Machine, t: int) -> None:
    transition = m.transitions[t]
    degree, pace = degree_within(m, transition.bounds, transition.servers), transition.pace
    if transition.conditional:
        degree, pace = read_conditions(m, t, degree)
    clock = transition.clock
    if transition.kind == EXPONENTIAL:
        if pace * degree != clock.speed:
            update_exponential(m, transition, pace * degree)
    elif transition.kind != PLAIN:
        refresh_general(m, t, degree, pace)
        return
    elif degree == 0:
        clock.due = math.inf
    elif clock.due == math.inf:
        set_delay(m, clock, take_from_stock(m, transition))
    set_due(m, t, clock.due)


@kernel
def refresh(m: Machine, t: int) -> None:
    """Start, keep, pause or drop a transition's clocks. A second call changes nothing."""
    refresh_inline(m, t)


@kernel
def refresh_gates(m: Machine) -> None:
    """Pass on the changes of hubs, to those transitions only that they can matter to."""
    for position in range(m.changed_count):
        for index in m.places[m.changed_hubs[position]].gates:
            gate = m.gates[index]
            was_open, gate.open = gate.open, degree_within(m, gate.bounds, 1) > 0
            if gate.open == was_open and not (gate.open and gate.sensitive):
                continue
            if gate.node:
                shut_subtree(m, gate.node, not gate.open)
            for slot in range(gate.count):
                refresh(m, gate.ready[slot])
    m.changed_count = 0
