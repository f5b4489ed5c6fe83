"""Finding the earliest clock.

A few clocks are scanned, a vector at a time. More stand in a tournament, whose root is node 1 and
whose leaves are the timers. Of equal times, both give the first timer.
"""

from __future__ import annotations

import math

from spn.engine.compiler.language import called, inlined
from spn.engine.compiler.primitives import (
    at_most,
    bits_of,
    float_of,
    least_of,
    lowest_bit,
    select,
    without_lowest_bit,
)
from spn.engine.records import NONE, Machine

MOST_SCANNED = 64
# After a step this much shorter than the time, rounding may hide which clock is first.
SHORT_STEP = 2.0**-32


@inlined
def set_due(m: Machine, t: int, due: float) -> None:
    timer = m.transitions[t].timer
    if m.queue_depth == 0:
        m.due[timer] = due
        return
    queue = m.queue
    node, time, winner = (len(queue) >> 1) + timer, bits_of(due), int(t)
    if queue[node].time == time:
        return
    queue[node].time = time
    for _ in range(m.queue_depth):
        rival = queue[node ^ 1]
        winner = select(rival.time - (node & 1) < time, rival.transition, winner)
        time = min(rival.time, time)
        node >>= 1
        queue[node].time, queue[node].transition = time, winner


@inlined
def earliest_time(m: Machine) -> float:
    return float_of(m.queue[1].time) if m.queue_depth else least_of(m.due)


@inlined
def due_first(m: Machine, time: float) -> int:
    """The transition that is due at the earliest time."""
    if m.queue_depth:
        return m.queue[1].transition
    return m.timed[lowest_bit(at_most(m.due, time))]


@inlined
def earliest_other(m: Machine, t: int) -> float:
    node, time = (len(m.queue) >> 1) + m.transitions[t].timer, bits_of(math.inf)
    for _ in range(m.queue_depth):
        time = min(time, m.queue[node ^ 1].time)
        node >>= 1
    return float_of(time)


@inlined
def lone_winner(m: Machine, time: float, limit: float) -> int:
    """The transition that is due first, or NONE if another may be due by the limit."""
    if m.queue_depth == 0:
        close = at_most(m.due, limit)
        return NONE if without_lowest_bit(close) else m.timed[lowest_bit(close)]
    t = m.queue[1].transition
    if time <= m.now * (1 + SHORT_STEP):
        return NONE
    if m.transitions[t].ties and earliest_other(m, t) <= limit:
        return NONE
    return t


@inlined
def truly_earlier(m: Machine, timer: int, other: int) -> int:
    return timer if m.clocks[timer].error < m.clocks[other].error else other


@called
def settle_close_race(m: Machine, time: float) -> int:
    """Of the clocks that round to the earliest time, the one that is truly first."""
    winner = int(m.transitions[due_first(m, time)].timer)
    if m.queue_depth == 0:
        equal = at_most(m.due, time)
        while equal:
            winner = truly_earlier(m, lowest_bit(equal), winner)
            equal = without_lowest_bit(equal)
        return m.timed[winner]
    queue, leaves, node = m.queue, len(m.queue) >> 1, 1
    while node:
        if queue[node].time == queue[1].time:
            if node < leaves:
                node *= 2
                continue
            winner = truly_earlier(m, node - leaves, winner)
        while node & 1:
            node >>= 1
        node += node > 0
    return m.timed[winner]
