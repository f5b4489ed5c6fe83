"""Several clocks of one transition.

The running ones are in a heap by due time, and in a list by age. Paused and free ones are stacks.
"""

from __future__ import annotations

import math

from spn.engine.compiler.language import called, inlined
from spn.engine.constants import NONE
from spn.engine.machine import Machine, Pool
from spn.engine.records import NEWEST, OLDEST, RANDOM
from spn.engine.rules.choices import draw_for_choice
from spn.engine.rules.clocks import give_work, set_speed
from spn.engine.rules.programs import halt
from spn.engine.rules.sampling import draw_delay
from spn.engine.status import NEEDS_ROOM
from spn.net.instants import TOLERANCE


@inlined
def sooner(pool: Pool, first: int, second: int) -> bool:
    """Whether one server fires before another. Of fixed times that tie, the oldest does."""
    server, other = pool.servers[first], pool.servers[second]
    mine, theirs = server.clock.due, other.clock.due
    if server.clock.speed == 0:
        mine, theirs = server.clock.work, other.clock.work
    if pool.ties and abs(mine - theirs) <= TOLERANCE * min(mine, theirs):
        return server.turn < other.turn
    return mine < theirs or (mine == theirs and server.clock.error < other.clock.error)


@called
def settle(pool: Pool, index: int, position: int) -> None:
    """Put a server in the heap, starting from a free position."""
    servers = pool.servers
    while position > 0 and sooner(pool, index, servers[(position - 1) >> 1].entry):
        above = servers[(position - 1) >> 1].entry
        servers[position].entry, servers[above].position = above, position
        position = (position - 1) >> 1
    while 2 * position + 1 < pool.running:
        child = 2 * position + 1
        if child + 1 < pool.running:
            child += sooner(pool, servers[child + 1].entry, servers[child].entry)
        below = servers[child].entry
        if not sooner(pool, below, index):
            break
        servers[position].entry, servers[below].position = below, position
        position = child
    servers[position].entry, servers[index].position = index, position


@called
def stop_server(pool: Pool, index: int, keep: bool) -> None:
    """Put a running server with the paused ones or the free ones."""
    servers = pool.servers
    server = servers[index]
    pool.running -= 1
    if server.position < pool.running:
        settle(pool, servers[pool.running].entry, server.position)
    if server.older != NONE:
        servers[server.older].newer = server.newer
    else:
        pool.oldest = server.newer
    if server.newer != NONE:
        servers[server.newer].older = server.older
    else:
        pool.newest = server.older
    if keep:
        server.older, pool.paused = pool.paused, index
    else:
        server.older, pool.free = pool.free, index


@inlined
def start_server(m: Machine, pool: Pool, speed: float, first: bool) -> None:
    """Resume the clock that was paused last, or else draw a new one."""
    servers = pool.servers
    index = pool.paused
    if index != NONE:
        pool.paused = servers[index].older
    else:
        index = pool.free
        if index != NONE:
            pool.free = servers[index].older
        else:
            index = pool.used
            pool.used += 1
        give_work(servers[index].clock, draw_delay(m, pool.transition, first))
    server = servers[index]
    set_speed(m, server.clock, speed)
    server.older, server.newer, server.turn = pool.newest, NONE, 0
    if pool.newest != NONE:
        server.turn = servers[pool.newest].turn + 1
        servers[pool.newest].newer = index
    else:
        pool.oldest = index
    pool.newest = index
    pool.running += 1
    settle(pool, index, pool.running - 1)


@inlined
def discard_servers(pool: Pool) -> None:
    pool.wanted = pool.running = pool.used = 0
    pool.newest = pool.oldest = pool.paused = pool.free = NONE


@inlined
def server_to_drop(m: Machine, pool: Pool, drops: int) -> int:
    if drops == OLDEST:
        return int(pool.oldest)
    if drops == RANDOM:
        return int(pool.servers[int(draw_for_choice(m) * pool.running)].entry)
    return int(pool.newest)


@called
def run_servers(m: Machine, t: int, degree: int, speed: float) -> None:
    """When the degree falls, a clock goes, or pauses under age memory."""
    transition = m.transitions[t]
    pool, clock = m.pools[transition.pool], m.clocks[transition.timer]
    servers, first = pool.servers, clock.draws == 0
    pool.wanted = degree
    if degree > len(servers):
        halt(m, NEEDS_ROOM, t, 0.0, 0)  # Python makes room, and this is called again
        return
    while pool.running > degree:
        # If all go, the newest go first, so that paused ones come back in their order.
        dropped = server_to_drop(m, pool, transition.drops if degree else NEWEST)
        stop_server(pool, dropped, transition.ages)
        set_speed(m, servers[dropped].clock, 0.0)
    if pool.running and servers[servers[0].entry].clock.speed != speed:
        for position in range(pool.running):
            set_speed(m, servers[servers[position].entry].clock, speed)
    while pool.running < degree:
        start_server(m, pool, speed, first)
    clock.due = math.inf
    if degree:
        soonest = servers[servers[0].entry].clock
        clock.due, clock.error = soonest.due, soonest.error
