"""The tournament that finds the earliest clock. Node 1 is the root; the leaves are transitions."""

from __future__ import annotations

import math

from spn.engine.intrinsics import bits_of, float_of, select
from spn.engine.jit import inlined, kernel
from spn.engine.records import Machine


@inlined
def set_due(m: Machine, t: int, due: float) -> None:
    queue = m.queue
    node, time, winner = (len(queue) >> 1) + t, bits_of(due), t
    if queue[node].time == time:
        return
    queue[node].time = time
    while node > 1:
        rival = queue[node ^ 1]
        winner = select(rival.time < time, rival.transition, winner)
        time = min(rival.time, time)
        node >>= 1
        queue[node].time, queue[node].transition = time, winner


@inlined
def earliest_other(m: Machine, t: int) -> float:
    """When the first transition but this one is due."""
    node, time = (len(m.queue) >> 1) + t, bits_of(math.inf)
    while node > 1:
        time = min(time, m.queue[node ^ 1].time)
        node >>= 1
    return float_of(time)


@kernel
def settle_close_race(m: Machine) -> int:
    """Of the clocks that round to the earliest time, the one that is truly first."""
    queue, leaves = m.queue, len(m.queue) >> 1
    node, winner = 1, queue[1].transition
    while node:
        if queue[node].time == queue[1].time:
            if node < leaves:
                node *= 2
                continue
            if m.transitions[node - leaves].clock.error < m.transitions[winner].clock.error:
                winner = node - leaves
        while node & 1:
            node >>= 1
        node += node > 0
    return winner


@inlined
def clear_queue(m: Machine) -> None:
    for node in m.queue:
        node.time = bits_of(math.inf)
