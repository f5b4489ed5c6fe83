"""The times at which tokens entered a place, for its waiting time.

A line lists the arrivals whose tokens are still there, oldest first. The running clocks of a
transition belong to the oldest tokens, in order.
"""

from __future__ import annotations

from spn.engine.compiler.language import called, inlined, inlined_if_known
from spn.engine.compiler.primitives import bits_of
from spn.engine.constants import BIN_SHIFT, FIRST_BIN, NONE, WAIT_BINS
from spn.engine.machine import Line, Machine, Pool
from spn.engine.records import EXPONENTIAL, SERVERS
from spn.engine.rules.arithmetic import uniform
from spn.engine.rules.branches import earlier_firings
from spn.engine.rules.enabling import enabling_degree
from spn.engine.rules.programs import evaluate, halt
from spn.engine.status import NEEDS_ROOM

_SERVER_STREAM = 0x510E527FADE682D1  # sets it apart from the stream of the transition's delays


@inlined
def record_wait(m: Machine, w: int, wait: float, tokens: int) -> None:
    """A bin is the leading bits of a wait. The first is for 0 alone."""
    line = m.lines[w]
    line.waited += wait * tokens
    line.departed += tokens
    number = min(max((bits_of(wait) >> BIN_SHIFT) - FIRST_BIN, int(wait > 0)), WAIT_BINS - 1)
    found = m.wait_bins[w * WAIT_BINS + number]
    found.least = min(found.least, wait) if found.count > 0 else wait
    found.most = max(found.most, wait)
    found.count += tokens


@inlined
def close_gap(line: Line, position: int) -> None:
    """Drop an arrival that has no tokens left. The older ones move up."""
    arrivals = line.arrivals
    while position > line.first:
        later, earlier = arrivals[position], arrivals[position - 1]
        later.time, later.tokens = earlier.time, earlier.tokens
        position -= 1
    line.first += 1


@called
def leave_line(m: Machine, w: int, passed: int, tokens: int) -> None:
    """This many tokens leave, after the oldest `passed` of them."""
    line = m.lines[w]
    position = line.first
    while tokens > 0 and position < line.end:
        arrival = line.arrivals[position]
        leaving = min(max(arrival.tokens - passed, 0), tokens)
        passed = max(passed - arrival.tokens, 0)
        if leaving > 0:
            record_wait(m, w, m.now - arrival.time, leaving)
            arrival.tokens -= leaving
            line.tokens -= leaving
            tokens -= leaving
            if arrival.tokens == 0:
                close_gap(line, position)
        position += 1


@called
def join_line(m: Machine, w: int) -> None:
    """Enter the tokens that the place has gained. There is always room for one more arrival."""
    line = m.lines[w]
    arrivals, gained = line.arrivals, m.tokens[line.place] - line.tokens
    if gained <= 0:
        return
    arrivals[line.end].time, arrivals[line.end].tokens = m.now, gained
    line.tokens += gained
    line.end += 1
    if line.end == len(arrivals):
        line.wanted = line.end - line.first
        for position in range(line.wanted):
            moved, source = arrivals[position], arrivals[line.first + position]
            moved.time, moved.tokens = source.time, source.tokens
        line.first, line.end = 0, line.wanted
        ask_for_room(m, w)


@inlined
def ask_for_room(m: Machine, w: int) -> None:
    if 2 * m.lines[w].wanted > len(m.lines[w].arrivals):
        halt(m, NEEDS_ROOM, 0, 0.0, 0)


@inlined
def start_lines(m: Machine) -> None:
    for w in range(len(m.lines)):
        line = m.lines[w]
        line.first = line.end = line.tokens = line.wanted = 0
        line.waited = line.departed = 0.0
        join_line(m, w)


@inlined
def finish_lines(m: Machine) -> None:
    for w in range(len(m.lines)):
        stay = m.stays[(m.run - m.first_run) * len(m.lines) + w]
        stay.waited, stay.departed = m.lines[w].waited, m.lines[w].departed


@inlined
def older_clocks(pool: Pool) -> int:
    """Than the one that is due first."""
    count, server = 0, int(pool.servers[pool.servers[0].entry].older)
    while server != NONE:
        count, server = count + 1, int(pool.servers[server].older)
    return count


@inlined_if_known
def take_from_lines(m: Machine, t: int) -> None:
    """Before the firing spends its clock or changes the marking."""
    transition, rank = m.transitions[t], 0
    if transition.kind == SERVERS:
        rank = older_clocks(m.pools[transition.pool])
    elif transition.kind == EXPONENTIAL and transition.servers > 1:
        share = uniform(transition.key ^ _SERVER_STREAM, m.run_key, earlier_firings(m, t))
        rank = int(share * enabling_degree(m, t))
    for visit in transition.visits:
        taken = m.lines[visit.line].tokens if visit.resets else int(evaluate(m, visit.taken))
        leave_line(m, visit.line, 0 if visit.resets else rank * taken, taken)
