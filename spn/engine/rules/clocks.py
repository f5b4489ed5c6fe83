"""A single clock: its speed, its remaining work and the calendar."""

from __future__ import annotations

import math

from spn.engine.compiler.language import inlined
from spn.engine.compiler.primitives import ceil
from spn.engine.constants import NONE
from spn.engine.machine import Clock, Machine
from spn.engine.rules.programs import evaluate, halt
from spn.engine.rules.sampling import are_valid, draw_delay, draw_unit_work
from spn.engine.status import BAD_DELAY
from spn.net.instants import TOLERANCE


@inlined
def discard(clock: Clock) -> None:
    clock.speed, clock.work, clock.due = 0.0, NONE, math.inf


@inlined
def give_work(clock: Clock, work: float) -> None:
    """It is paused until it is given a speed."""
    clock.speed, clock.work, clock.work_error = 0.0, work, 0.0


@inlined
def set_delay(m: Machine, clock: Clock, delay: float) -> None:
    """Kahan's addition: enough to order random delays that are too short to change the time."""
    delay += m.now_error
    due = m.now + delay
    clock.due, clock.error = due, delay - (due - m.now)


@inlined
def set_exact_delay(m: Machine, clock: Clock, delay: float) -> None:
    """Knuth's addition, which loses nothing, so that sums of fixed delays do not drift."""
    due = m.now + delay
    if due < math.inf:
        added = due - m.now
        error = (m.now - (due - added)) + (delay - added) + m.now_error
        clock.due = due + error
        clock.error = error - (clock.due - due)
    else:
        clock.due = math.inf


@inlined
def set_speed(m: Machine, clock: Clock, speed: float) -> None:
    """A clock keeps its remaining work when its speed changes."""
    if clock.speed > 0 and clock.work < math.inf:
        done = ((m.now - clock.since) + (m.now_error - clock.since_error)) * clock.speed
        left = clock.work - done
        clock.work_error += (clock.work - left) - done
        clock.work = max(left, 0.0)
    clock.since, clock.since_error, clock.speed = m.now, m.now_error, speed
    delay = max(clock.work + clock.work_error, 0.0) / speed if speed > 0 else math.inf
    set_exact_delay(m, clock, delay)


@inlined
def run_steady(m: Machine, t: int, clock: Clock) -> None:
    """A newly enabled transition draws a delay, and a persistent one keeps its clock."""
    if clock.work == NONE:
        clock.work = draw_delay(m, t, clock.draws == 0)
        if m.transitions[t].ties:
            set_exact_delay(m, clock, clock.work)
        else:
            set_delay(m, clock, clock.work)


@inlined
def run_pausable(m: Machine, t: int, clock: Clock, speed: float) -> None:
    """The same, for a clock that may have been paused or may change its speed."""
    if clock.work == NONE:
        give_work(clock, draw_delay(m, t, clock.draws == 0))
    if speed != clock.speed:
        set_speed(m, clock, speed)


@inlined
def pause_exponential(m: Machine, clock: Clock) -> None:
    """Keeping its work changes no probability, and saves a draw."""
    if clock.due < math.inf:
        clock.work = max((clock.due - m.now) + (clock.error - m.now_error), 0.0) * clock.speed
    clock.speed, clock.due = 0.0, math.inf


@inlined
def run_exponential(m: Machine, t: int, clock: Clock, rate: float) -> None:
    """One clock of unit mean serves for any number of servers and any memory policy."""
    if rate == clock.speed:
        return
    if clock.work == NONE:
        clock.work = draw_unit_work(m, t)
    else:
        pause_exponential(m, clock)
    clock.speed = rate
    set_delay(m, clock, clock.work / rate if rate > 0 else math.inf)


@inlined
def run_calendar(m: Machine, t: int, clock: Clock) -> None:
    """It is due at the next tick that it has not fired at."""
    if clock.due < math.inf:
        return
    samplers = m.transitions[t].samplers
    if not are_valid(m, samplers):
        halt(m, BAD_DELAY, t, 0.0, 0)
        return
    period, offset = evaluate(m, samplers[0].a), evaluate(m, samplers[0].b)
    tick = max(ceil((m.now * (1 - TOLERANCE) - offset) / period), 0.0)
    tick += offset + tick * period <= clock.since * (1 + TOLERANCE)
    clock.due, clock.error = offset + tick * period, 0.0
