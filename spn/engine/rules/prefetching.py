"""Asking memory early for what the next few firings of a large net will read.

The winner of one of the queue's 2**k subtrees fires about 2**k firings from now. Each firing
leaves new winners on its own path, and each depth fetches what the depth before led to.
"""

from __future__ import annotations

from spn.engine.compiler.language import called, inlined
from spn.engine.compiler.primitives import prefetch
from spn.engine.constants import NONE
from spn.engine.machine import Machine

FETCH_DEPTH = 13  # a net with a shallower queue stays in the cache


@inlined
def winner_above(m: Machine, timer: int, depth: int) -> int:
    return m.queue[(m.first_leaf + timer) >> (m.queue_depth - depth)] & m.timer_bits


@inlined
def fetch_transition(m: Machine, t: int) -> None:
    prefetch(m.transitions, t, 0)
    prefetch(m.transitions, t, 64)


@inlined
def fetch_clock(m: Machine, t: int) -> None:
    transition = m.transitions[t]
    prefetch(transition.bounds, 0, 0)
    prefetch(m.clocks, transition.timer, 0)
    prefetch(m.queue, m.first_leaf + transition.timer, 0)


@called
def look_ahead(m: Machine, fired: int) -> None:
    timer = m.transitions[fired].timer
    if timer == NONE:
        return
    prefetch(m.timed, winner_above(m, timer, 9), 0)
    fetch_transition(m, m.timed[winner_above(m, timer, 7)])

    t = m.timed[winner_above(m, timer, 5)]
    transition = m.transitions[t]
    prefetch(transition.changes, 0, 0)
    prefetch(transition.changes, 0, 40)
    prefetch(transition.dependants, 0, 0)
    prefetch(m.totals, m.first_firings + t, 0)
    fetch_clock(m, t)
    for level in range(1, m.queue_depth - 9):
        prefetch(m.queue, (m.first_leaf + transition.timer) >> level, 0)

    transition = m.transitions[m.timed[winner_above(m, timer, 3)]]
    for change in transition.changes:
        prefetch(m.tokens, change.place, 0)
        prefetch(m.totals, change.place, 0)
        prefetch(m.most_tokens, change.place, 0)
        prefetch(m.cells, m.first_cell + change.place, 0)
    for each in transition.dependants:
        fetch_transition(m, each.transition)

    for each in m.transitions[m.timed[winner_above(m, timer, 1)]].dependants:
        fetch_clock(m, each.transition)
