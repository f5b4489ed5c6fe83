"""A single clock: its speed, its remaining work and the calendar."""

from __future__ import annotations

import math

import numpy as np

from spn.engine.jit import inlined, kernel
from spn.engine.records import BAD_DELAY, NONE, TOLERANCE, Clock, Machine, Transition
from spn.engine.rules.programs import halt
from spn.engine.rules.sampling import draw_delay, read_parameters
from spn.engine.rules.stocks import take_from_stock
from spn.engine.streams import uniform


@inlined
def discard(clock: Clock) -> None:
    clock.speed, clock.work, clock.due = 0.0, NONE, math.inf


@inlined
def wind(clock: Clock, work: float) -> None:
    """Give a clock new work, and leave it paused."""
    clock.speed, clock.work, clock.work_error = 0.0, work, 0.0


@inlined
def set_delay(m: Machine, clock: Clock, delay: float) -> None:
    """Kahan's addition: enough to order random delays that are too short to change the time."""
    delay += m.now_error
    clock.due = m.now + delay
    clock.error = delay - (clock.due - m.now)


@inlined
def count_work(m: Machine, clock: Clock) -> None:
    if clock.speed > 0 and clock.work < math.inf:
        done = ((m.now - clock.since) + (m.now_error - clock.since_error)) * clock.speed
        left = clock.work - done
        clock.work_error += (clock.work - left) - done
        clock.work = max(left, 0.0)
    clock.since, clock.since_error = m.now, m.now_error


@inlined
def set_speed(m: Machine, clock: Clock, speed: float) -> None:
    """Keep the remaining work, and find the new due time by an addition that loses nothing."""
    count_work(m, clock)
    clock.speed = speed
    delay = max(clock.work + clock.work_error, 0.0) / speed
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
        work = max((clock.due - m.now) + (clock.error - m.now_error), 0.0) * clock.speed
    elif work == NONE:
        stocked = len(transition.stock)
        work = take_from_stock(m, transition) if stocked else -math.log(uniform(transition))
    clock.work, clock.speed = work, rate
    set_delay(m, clock, work / rate if rate > 0 else math.inf)


@inlined
def update_clock(m: Machine, t: int, enabled: bool, speed: float) -> None:
    transition = m.transitions[t]
    clock = transition.clock
    if not enabled:
        if not transition.ages:
            discard(clock)
        speed = 0.0
    elif clock.work == NONE:
        wind(clock, draw_delay(m, t))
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
