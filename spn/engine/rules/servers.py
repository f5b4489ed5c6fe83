"""Several clocks of one transition.

The running ones are in a heap by due time, and in a list by age. Paused and free ones are stacks.
"""

from __future__ import annotations

import math

from spn.engine.jit import inlined, kernel
from spn.engine.records import NEEDS_ROOM, NONE, TOLERANCE, Machine, Transition
from spn.engine.rules.clocks import set_speed, wind
from spn.engine.rules.programs import halt
from spn.engine.rules.sampling import draw_delay


@inlined
def sooner(transition: Transition, first: int, second: int) -> bool:
    """Whether one server fires before another. Of fixed times that tie, the oldest does."""
    server, other = transition.pool[first], transition.pool[second]
    mine, theirs = server.clock.due, other.clock.due
    if server.clock.speed == 0:
        mine, theirs = server.clock.work, other.clock.work
    if transition.ties and abs(mine - theirs) <= TOLERANCE * min(mine, theirs):
        return server.turn < other.turn
    return mine < theirs or (mine == theirs and server.clock.error < other.clock.error)


@kernel
def settle(transition: Transition, index: int, position: int) -> None:
    """Put a server in the heap, starting from a free position."""
    pool = transition.pool
    while position > 0 and sooner(transition, index, pool[(position - 1) >> 1].entry):
        above = pool[(position - 1) >> 1].entry
        pool[position].entry, pool[above].position = above, position
        position = (position - 1) >> 1
    while 2 * position + 1 < transition.running:
        child = 2 * position + 1
        if child + 1 < transition.running:
            child += sooner(transition, pool[child + 1].entry, pool[child].entry)
        below = pool[child].entry
        if not sooner(transition, below, index):
            break
        pool[position].entry, pool[below].position = below, position
        position = child
    pool[position].entry, pool[index].position = index, position


@kernel
def withdraw(transition: Transition, index: int, keep: bool) -> None:
    """Stop a server, and put it with the paused ones or the free ones."""
    pool = transition.pool
    server = pool[index]
    transition.running -= 1
    if server.position < transition.running:
        settle(transition, pool[transition.running].entry, server.position)
    if server.older != NONE:
        pool[server.older].newer = server.newer
    if server.newer != NONE:
        pool[server.newer].older = server.older
    else:
        transition.newest = server.older
    if keep:
        server.older, transition.paused = transition.paused, index
    else:
        server.older, transition.free = transition.free, index


@kernel
def start_server(m: Machine, t: int, speed: float) -> None:
    """Resume the clock that was paused last, or else draw a new one."""
    transition = m.transitions[t]
    pool = transition.pool
    index = transition.paused
    if index != NONE:
        transition.paused = pool[index].older
    else:
        index = transition.free
        if index != NONE:
            transition.free = pool[index].older
        else:
            index = transition.used
            transition.used += 1
        wind(pool[index].clock, draw_delay(m, t))
    set_speed(m, pool[index].clock, speed)
    pool[index].older, pool[index].newer, pool[index].turn = transition.newest, NONE, 0
    if transition.newest != NONE:
        pool[index].turn = pool[transition.newest].turn + 1
        pool[transition.newest].newer = index
    transition.newest = index
    transition.running += 1
    settle(transition, index, transition.running - 1)


@inlined
def discard_servers(transition: Transition) -> None:
    transition.running = transition.used = 0
    transition.newest = transition.paused = transition.free = NONE


@kernel
def update_servers(m: Machine, t: int, degree: int, speed: float) -> None:
    transition = m.transitions[t]
    pool = transition.pool
    transition.wanted = degree
    if degree > len(pool):
        halt(m, NEEDS_ROOM, t, 0.0, 0)  # Python makes room, and this is called again
        return
    while transition.running > degree:
        newest = transition.newest
        withdraw(transition, newest, transition.ages)
        set_speed(m, pool[newest].clock, 0.0)
    if transition.running and pool[pool[0].entry].clock.speed != speed:
        for position in range(transition.running):
            set_speed(m, pool[pool[position].entry].clock, speed)
    while transition.running < degree:
        start_server(m, t, speed)
    transition.clock.due = math.inf
    if degree:
        first = pool[pool[0].entry].clock
        transition.clock.due, transition.clock.error = first.due, first.error
        transition.aged = False
