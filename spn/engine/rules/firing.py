"""Firing one transition."""

from __future__ import annotations

from spn.engine.jit import inlined, kernel
from spn.engine.records import PERIODIC, SERVERS, Machine
from spn.engine.rules.clocks import discard
from spn.engine.rules.enabling import tokens_after
from spn.engine.rules.observing import charge, check_stop, set_tokens
from spn.engine.rules.scheduling import refresh, refresh_gates, refresh_inline
from spn.engine.rules.servers import discard_servers, withdraw


@inlined
def restart(m: Machine, t: int) -> None:
    discard(m.transitions[t].clock)
    discard_servers(m.transitions[t])


@kernel
def fire_extras(m: Machine, t: int) -> None:
    """What only some firings do. It reads the marking before anything in it changes."""
    transition = m.transitions[t]
    if transition.kind == SERVERS:
        withdraw(transition, transition.pool[0].entry, False)
    elif transition.kind == PERIODIC:
        transition.last_tick = m.now
    if len(transition.charges):
        charge(m, t)
    for other in transition.restarts:
        restart(m, other)
    for arcs in transition.variable_arcs:
        arcs.after = tokens_after(m, t, arcs)
    for arcs in transition.variable_arcs:
        if arcs.after != m.places[arcs.place].tokens:
            set_tokens(m, arcs.place, arcs.after)


@kernel
def resample(m: Machine) -> None:
    for t in m.resampled:
        refresh(m, t)


@inlined
def fire(m: Machine, t: int) -> None:
    transition = m.transitions[t]
    transition.firings += 1
    m.fired += 1
    discard(transition.clock)
    if transition.eventful:
        fire_extras(m, t)
    for change in transition.changes:
        set_tokens(m, change.place, m.places[change.place].tokens + change.tokens)
    if len(m.log):
        record = m.log[m.logged]
        record.time, record.transition, record.before = m.now, t, m.run
        m.logged += 1
    if m.stop_stale:
        check_stop(m)
        if m.stopped:
            return
    for other in m.resampled:
        restart(m, other)
    for other in transition.affected:
        refresh_inline(m, other)
    if m.changed_count:
        refresh_gates(m)
    if len(m.resampled):
        resample(m)
