"""Bringing a transition up to date with the marking. A second time changes nothing."""

from __future__ import annotations

import math

from spn.engine.compiler.language import inlined, inlined_if_known, specialised
from spn.engine.constants import LEAST_WEIGHT, NONE
from spn.engine.machine import Machine
from spn.engine.records import EXPONENTIAL, IMMEDIATE, PAUSABLE, PERIODIC, SERVERS, STEADY
from spn.engine.rules.choices import offer, offer_at
from spn.engine.rules.clocks import (
    discard,
    pause_exponential,
    run_calendar,
    run_exponential,
    run_pausable,
    run_steady,
    set_speed,
)
from spn.engine.rules.enabling import are_met, enabling_degree, pace_of, weight_of
from spn.engine.rules.gates import join_gate, leave_gate
from spn.engine.rules.queue import set_due
from spn.engine.rules.servers import run_servers
from spn.net.instants import TOLERANCE


@inlined_if_known
def schedule_tying(m: Machine, t: int) -> None:
    """A fixed time goes among the choices if it is this instant, and otherwise in the queue."""
    transition = m.transitions[t]
    due = m.clocks[transition.timer].due
    if due <= m.now * (1 + TOLERANCE):
        offer_at(m, transition, max(weight_of(m, t), LEAST_WEIGHT))
        due = math.inf
    else:
        offer(m, transition, False)
    set_due(m, transition.timer, due)


@inlined_if_known
def run_other_clocks(m: Machine, t: int, degree: int) -> None:
    transition = m.transitions[t]
    if transition.kind == PERIODIC:
        run_calendar(m, t, m.clocks[transition.timer])
    elif transition.kind == PAUSABLE:
        run_pausable(m, t, m.clocks[transition.timer], pace_of(m, t))
    else:
        run_servers(m, t, degree, pace_of(m, t))


@inlined
def run_clocks(m: Machine, t: int, degree: int) -> None:
    """For a timed transition that is newly enabled or persistent."""
    transition = m.transitions[t]
    clock = m.clocks[transition.timer]
    m.enabled[transition.timer] = True
    if transition.kind == EXPONENTIAL:
        run_exponential(m, t, clock, pace_of(m, t) * degree)
    elif transition.kind == STEADY:
        run_steady(m, t, clock)
    else:
        run_other_clocks(m, t, degree)
    if transition.ties:
        schedule_tying(m, t)
    else:
        set_due(m, transition.timer, clock.due)


@specialised("transitions")
def stop_clocks(m: Machine, t: int) -> None:
    """A timed transition that is disabled loses its clocks, or pauses them under age memory."""
    transition = m.transitions[t]
    if transition.kind == IMMEDIATE:
        return
    clock = m.clocks[transition.timer]
    m.enabled[transition.timer] = False
    if transition.kind == EXPONENTIAL:
        pause_exponential(m, clock)
    elif transition.kind == SERVERS:
        run_servers(m, t, 0, 0.0)
    elif transition.ages:
        set_speed(m, clock, 0.0)
    else:
        discard(clock)
    if transition.ties:
        offer(m, transition, False)
    set_due(m, transition.timer, math.inf)


@inlined
def disable(m: Machine, t: int) -> None:
    transition = m.transitions[t]
    if transition.kind == IMMEDIATE:
        offer(m, transition, False)
    elif m.enabled[transition.timer]:
        stop_clocks(m, t)


@inlined_if_known
def offer_immediate(m: Machine, t: int, enabled: bool) -> None:
    """Its weight is read only while it is enabled."""
    transition = m.transitions[t]
    if len(transition.weight.program) and enabled:
        offer_at(m, transition, weight_of(m, t))
    else:
        offer(m, transition, enabled)


@specialised("transitions")
def update(m: Machine, t: int) -> None:
    """For a transition whose own bounds are met."""
    transition = m.transitions[t]
    if transition.gate != NONE:
        join_gate(m, t)
    degree = enabling_degree(m, t)
    if transition.kind == IMMEDIATE:
        offer_immediate(m, t, degree > 0)
    elif transition.conditional and degree == 0:
        disable(m, t)
    else:
        run_clocks(m, t, degree)


@inlined
def refresh(m: Machine, t: int, may_enable: bool, may_disable: bool) -> None:
    """After a firing that may have done this to it."""
    transition = m.transitions[t]
    met = are_met(m, transition.bounds)
    if transition.plain:
        offer(m, transition, met)
    elif met:
        if may_enable:
            update(m, t)
    elif may_disable:
        if transition.gate != NONE:
            leave_gate(m, t)
        disable(m, t)


@inlined_if_known
def refresh_gate(m: Machine, g: int) -> None:
    """Pass on a change of shared places, to those transitions only that it can matter to."""
    gate, state = m.gates[g], m.gate_states[g]
    is_open = are_met(m, gate.bounds)
    if len(gate.words):
        for mask in gate.words:
            m.open[mask.word] = (m.open[mask.word] & ~mask.bits) | (mask.bits & -int(is_open))
    elif is_open != state.open or (gate.sensitive and is_open):
        state.open = is_open
        for position in range(state.waiting):
            update(m, m.waiting[gate.first_waiting + position])
