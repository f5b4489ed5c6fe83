"""A single clock: its speed, its remaining work and the calendar."""

from __future__ import annotations

import math

import numpy as np

from spn.engine.jit import inlined, kernel
from spn.engine.kernel.programs import halt
from spn.engine.kernel.sampling import draw_delay, read_parameters
from spn.engine.kernel.stocks import take_from_stock
from spn.engine.records import BAD_DELAY, NONE, TOLERANCE, Clock, Machine, Transition
from spn.engine.streams import uniform


@inlined
def discard(clock: Clock) -> None:
    clock.speed, clock.work, clock.due = 0.0, NONE, math.inf


@inlined
def set_speed(m: Machine, clock: Clock, speed: float) -> None:
    """Keep the remaining work, and find the new due time by an addition that loses nothing."""
    if clock.speed > 0 and clock.due < math.inf:
        left = (clock.due - m.now) + (clock.error - m.now_error)
        clock.work = max(left, 0.0) * clock.speed
    clock.speed = speed
    delay = clock.work / speed
    due = m.now + delay
    if due < math.inf:
        added = due - m.now
        error = (m.now - (due - added)) + (delay - added) + m.now_error
        clock.due = due + error
        clock.error = error - (clock.due - due)
    else:
        clock.due = math.inf


@inlined
def update_exponential(m: Machine, transition: Transition, rate: float) -> None:
    """One clock of unit mean serves for any number of servers and any memory policy.

    Keeping its work while it is disabled changes no probability, and saves a draw.
    """
    clock = transition.clock
    work = clock.work
    if clock.speed > 0 and clock.due < math.inf:
        work = max(clock.due - m.now, 0.0) * clock.speed
    elif work == NONE:
        stocked = len(transition.stock)
        work = take_from_stock(m, transition) if stocked else -math.log(uniform(transition))
    clock.work, clock.speed = work, rate
    clock.due = m.now + work / rate if rate > 0 else math.inf


@inlined
def update_clock(m: Machine, t: int, enabled: bool, speed: float) -> None:
    transition = m.transitions[t]
    clock = transition.clock
    if not enabled:
        if not transition.ages:
            discard(clock)
        speed = 0.0
    elif clock.work == NONE:
        clock.work = draw_delay(m, t)
        transition.aged = False
    if speed != clock.speed:
        set_speed(m, clock, speed)


@kernel
def update_calendar(m: Machine, t: int, enabled: bool) -> None:
    transition = m.transitions[t]
    clock = transition.clock
    if not enabled:
        clock.due = math.inf
    elif clock.due == math.inf:
        if not read_parameters(m, transition.laws):
            halt(m, BAD_DELAY, t, 0.0, 0)
            return
        period, offset = transition.laws[0].a, transition.laws[0].b
        tick = max(np.ceil((m.now * (1 - TOLERANCE) - offset) / period), 0.0)
        if offset + tick * period <= transition.last_tick * (1 + TOLERANCE):
            tick += 1
        clock.due, clock.error = offset + tick * period, 0.0
