"""Firing one transition. It is atomic: only the markings before and after count."""

from __future__ import annotations

from spn.engine.compiler.language import inlined, inlined_if_known, specialised
from spn.engine.constants import NONE
from spn.engine.machine import Machine
from spn.engine.records import IMMEDIATE, PERIODIC, SERVERS
from spn.engine.rules.branches import draw_branch
from spn.engine.rules.clocks import discard
from spn.engine.rules.enabling import tokens_after
from spn.engine.rules.observing import charge, check_stop, mark_stale, record_change
from spn.engine.rules.programs import evaluate, halt
from spn.engine.rules.scheduling import refresh, refresh_gate
from spn.engine.rules.servers import discard_servers, stop_server
from spn.engine.rules.waiting import join_line, take_from_lines
from spn.engine.status import OVERFLOW
from spn.net.limits import TOKENS


@inlined
def write_log(m: Machine, t: int, p: int, before: int, after: int) -> None:
    record = m.log[m.logged]
    record.time, record.transition, record.place = m.now, t, p
    record.before, record.after = before, after
    m.logged += 1


@inlined
def add_tokens(m: Machine, p: int, change: int, initial: float) -> None:
    before = m.tokens[p]
    m.tokens[p] = after = before + change
    record_change(m, p, before - initial, float(change))
    if change > 0 and after > m.most_tokens[p]:
        m.most_tokens[p] = after
        if after > TOKENS:
            halt(m, OVERFLOW, p, 0.0, 0)
    if m.traced:
        write_log(m, NONE, p, before, after)


@inlined
def set_tokens(m: Machine, p: int, tokens: int, initial: float) -> None:
    if tokens != m.tokens[p]:
        add_tokens(m, p, tokens - m.tokens[p], initial)
    m.tokens[p] = tokens  # which tells the compiler what it holds on either path


@inlined
def add_to_total(m: Machine, p: int, change: int) -> None:
    m.tokens[p] += change
    if m.tokens[p] > TOKENS:
        halt(m, OVERFLOW, p, 0.0, 0)


@inlined
def spend_clock(m: Machine, t: int) -> None:
    transition = m.transitions[t]
    clock = m.clocks[transition.timer]
    discard(clock)
    if transition.kind == PERIODIC:
        clock.since = m.now
    elif transition.kind == SERVERS:
        pool = m.pools[transition.pool]
        stop_server(pool, pool.servers[0].entry, False)


@inlined
def restart(m: Machine, t: int) -> None:
    """Discard its clocks, paused ones too."""
    transition = m.transitions[t]
    discard(m.clocks[transition.timer])
    if transition.kind == SERVERS:
        discard_servers(m.pools[transition.pool])


@inlined_if_known
def apply_special_arcs(m: Machine, t: int) -> None:
    """Cost amounts and weights are read before anything in the marking changes."""
    transition = m.transitions[t]
    if len(transition.chances):
        draw_branch(m, t)
    charge(m, t)
    for other in transition.restarts:
        restart(m, other)
    for arcs in transition.variable_arcs:
        m.pending[arcs.position] = tokens_after(m, t, arcs)
    for arcs in transition.variable_arcs:
        set_tokens(m, arcs.place, m.pending[arcs.position], arcs.initial)
    for reset in transition.resets:
        set_tokens(m, reset.place, reset.tokens, reset.initial)


@inlined_if_known
def follow_marking(m: Machine, t: int) -> None:
    """Bring the hidden totals and the lines up to date with it."""
    transition = m.transitions[t]
    for change in transition.totals:
        add_to_total(m, change.place, change.tokens)
    for index in transition.terms:
        term = m.terms[index]
        value = int(evaluate(m, term.value))
        add_to_total(m, term.total, value - m.term_values[index])
        m.term_values[index] = value
    for visit in transition.visits:
        join_line(m, visit.line)


@specialised()
def restart_resampled(m: Machine) -> None:
    for t in m.resampled:
        restart(m, t)


@specialised()
def refresh_reread(m: Machine) -> None:
    for t in m.reread:
        refresh(m, t, True, True)


@specialised("transitions")
def fire(m: Machine, t: int) -> None:
    transition = m.transitions[t]
    m.totals[m.first_firings + t] += 1
    m.fired += 1
    if transition.eventful and len(transition.visits):
        take_from_lines(m, t)
    if transition.kind != IMMEDIATE:
        spend_clock(m, t)
    if transition.eventful:
        apply_special_arcs(m, t)
    for change in transition.changes:
        add_tokens(m, change.place, change.tokens, change.initial)
    if transition.eventful:
        follow_marking(m, t)
    if m.traced:
        write_log(m, t, NONE, m.run, 0)
    mark_stale(m, transition.watchers)
    if transition.stops:
        check_stop(m)
        if m.stopped:
            return
    if len(m.resampled):
        restart_resampled(m)
    for each in transition.dependants:
        refresh(m, each.transition, each.may_enable, each.may_disable)
    for g in transition.gates:
        refresh_gate(m, g)
    if len(m.reread):
        refresh_reread(m)
