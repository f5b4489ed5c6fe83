"""Finding the earliest clock, and any that are due at nearly the same time.

Up to 256 timers are scanned, a vector at a time. The key of each is its time with its number in the
last bits, so the least key names the winner unless another is very close. More timers stand in a
tournament, whose root is node 1 and whose leaves are the timers.
"""

from __future__ import annotations

import math

from spn.engine.compiler.language import inlined
from spn.engine.compiler.primitives import (
    SCAN_WIDTH,
    bits_at_most,
    bits_of,
    count_at_most,
    float_of,
    least_of,
    lowest_bit,
    select,
    without_lowest_bit,
)
from spn.engine.records import Machine

MOST_SCANNED = 256
NEVER = 1e308  # infinity has no bits to spare
_NUMBER = MOST_SCANNED - 1
# After a step this much shorter than the time, rounding may hide which clock is first.
SHORT_STEP = 2.0**-32


@inlined
def set_due(m: Machine, t: int, due: float) -> None:
    timer = m.transitions[t].timer
    if m.queue_depth == 0:
        m.keys[timer] = float_of(bits_of(min(due, NEVER)) & ~_NUMBER | timer)
        return
    queue = m.queue
    node, time, winner = (len(queue) >> 1) + timer, bits_of(due), int(timer)
    if queue[node].time == time:
        return
    queue[node].time = time
    while node > 1:
        rival = queue[node ^ 1]
        winner = select(rival.time < time, rival.timer, winner)
        time = min(rival.time, time)
        node >>= 1
        queue[node].time, queue[node].timer = time, winner


@inlined
def earliest(m: Machine) -> tuple[int, float]:
    """A timer that is due first or very nearly, and a time that no timer is due before."""
    if m.queue_depth:
        return m.queue[1].timer, float_of(m.queue[1].time)
    key = bits_of(least_of(m.keys))
    return key & _NUMBER, float_of(key & ~_NUMBER)


@inlined
def is_close_race(m: Machine, timer: int, limit: float) -> bool:
    """Whether another timer may be due by the limit, where that could matter."""
    if m.queue_depth == 0:
        return count_at_most(m.keys, float_of(bits_of(limit) | _NUMBER)) > 1
    if m.clocks[timer].due > m.now * (1 + SHORT_STEP) and not m.transitions[m.timed[timer]].ties:
        return False
    node, time = (len(m.queue) >> 1) + timer, bits_of(math.inf)
    while node > 1:
        time = min(time, m.queue[node ^ 1].time)
        node >>= 1
    return float_of(time) <= limit


@inlined
def list_close(m: Machine, limit: float) -> int:
    """Put in `m.close`, in order, the timers that may be due by the limit. Returns how many."""
    count = 0
    if m.queue_depth == 0:
        for group in range(len(m.keys) // SCAN_WIDTH):
            bits = bits_at_most(m.keys, group, float_of(bits_of(limit) | _NUMBER))
            while bits:
                m.close[count] = group * SCAN_WIDTH + lowest_bit(bits)
                count, bits = count + 1, without_lowest_bit(bits)
        return count
    leaves, node = len(m.queue) >> 1, 1
    while node:
        if float_of(m.queue[node].time) <= limit:
            if node < leaves:
                node *= 2
                continue
            m.close[count] = node - leaves
            count += 1
        while node & 1:
            node >>= 1
        node += node > 0
    return count
