"""Asking memory early for what the next few firings of a large net will read.

The winner of one of the queue's 2**k subtrees fires about 2**k firings from now. Each firing
leaves new winners on its own path, and each depth fetches what the depth before led to.
"""

from __future__ import annotations

from spn.engine.intrinsics import prefetch
from spn.engine.jit import inlined, kernel
from spn.engine.records import Machine

FETCH_DEPTH = 13  # a net with a shallower queue stays in the cache


@inlined
def winner_above(m: Machine, t: int, depth: int) -> int:
    node = ((len(m.queue) >> 1) + t) >> (m.queue_depth - depth)
    return min(m.queue[node].transition, len(m.transitions) - 1)


@inlined
def fetch_transition(m: Machine, t: int) -> None:
    for offset in (0, 64, 128):
        prefetch(m.transitions[t], offset)


@kernel
def look_ahead(m: Machine, fired: int) -> None:
    t = winner_above(m, fired, 7)
    fetch_transition(m, t)
    for level in range(m.queue_depth - 9):
        prefetch(m.queue[((len(m.queue) >> 1) + t) >> level], 0)

    transition = m.transitions[winner_above(m, fired, 5)]
    prefetch(transition.changes, 0)
    prefetch(transition.affected, 0)
    prefetch(transition.bounds, 0)

    transition = m.transitions[winner_above(m, fired, 3)]
    for change in transition.changes:
        prefetch(m.places[change.place], 0)
        prefetch(m.places[change.place], 40)
        prefetch(m.cells[m.first_cell + change.place], 0)
    for other in transition.affected:
        fetch_transition(m, other)
        prefetch(m.queue[(len(m.queue) >> 1) + other], 0)

    for other in m.transitions[winner_above(m, fired, 1)].affected:
        prefetch(m.transitions[other].bounds, 0)
