"""The loop over runs and firings. It can return between any two firings, and go on later."""

from __future__ import annotations

import math

import numpy as np

from spn.engine.compiler.structs import record_at
from spn.engine.intrinsics import float_of
from spn.engine.jit import Entry, inlined, kernel
from spn.engine.records import (
    BAD_COST,
    DISCOUNT,
    FINISHED,
    NONE,
    RUNNING,
    SERVERS,
    STALLED,
    TOLERANCE,
    Machine,
)
from spn.engine.rules.choices import choose, clear_choices
from spn.engine.rules.clocks import discard
from spn.engine.rules.enabling import degree_within
from spn.engine.rules.firing import fire
from spn.engine.rules.observing import check_stop, finish_run, pass_time
from spn.engine.rules.prefetching import FETCH_DEPTH, look_ahead
from spn.engine.rules.programs import evaluate, halt
from spn.engine.rules.queue import clear_queue, earliest_other, settle_close_race
from spn.engine.rules.sampling import draw_parameters
from spn.engine.rules.scheduling import refresh
from spn.engine.rules.servers import discard_servers
from spn.engine.streams import run_key
from spn.net.limits import FIRINGS_AN_INSTANT

# After a step this much shorter than the time, rounding may hide which clock is first.
SHORT_STEP = 2.0**-32

machine_at = record_at(Machine)


@inlined
def reset_transitions(m: Machine, key: int) -> None:
    for transition in m.transitions:
        transition.stream, transition.firings, transition.taken = transition.key + key, 0, 0
        discard(transition.clock)
        transition.offered, transition.aged = False, transition.elapsed > 0
        transition.slot, transition.last_tick = NONE, 0.0
        if transition.kind == SERVERS:
            discard_servers(transition)
    clear_queue(m)
    clear_choices(m)
    for gate in m.gates:
        gate.count, gate.open = 0, degree_within(m, gate.bounds, 1) > 0
        m.choices[gate.node].shut = not gate.open


@inlined
def reset_statistics(m: Machine) -> None:
    m.point = m.first_cell = m.stale_count = 0
    for watcher in m.watchers:
        watcher.stale, watcher.point = True, 0
        watcher.value = watcher.since = watcher.area = 0.0
        m.stale[m.stale_count] = m.stale_count
        m.stale_count += 1
    for index in range(len(m.accounts)):
        account = m.accounts[index]
        rate = evaluate(m, account.discount_rate)
        if not -1 < rate < math.inf:
            halt(m, BAD_COST, index, rate, DISCOUNT)
        account.force, account.total = math.log1p(rate), 0.0


@kernel
def start_run(m: Machine) -> None:
    m.now = m.now_error = 0.0
    m.fired_before_now, m.changed_count, m.stopped = m.fired, 0, False
    m.stream = key = run_key(m.seed_key, np.uint64(m.run))
    for place in m.places:
        place.tokens, place.since, place.area = place.initial, 0.0, 0.0
    if len(m.draws):
        draw_parameters(m, key)
    reset_transitions(m, key)
    reset_statistics(m)
    if len(m.stop):
        check_stop(m)
    if not m.stopped:
        for t in m.starters:
            refresh(m, t)


@kernel
def break_tie(m: Machine, first: int) -> int:
    """Move every fixed time of this instant among the choices, and choose."""
    refresh(m, first)
    while float_of(m.queue[1].time) <= m.now * (1 + TOLERANCE):
        t = m.queue[1].transition
        if not m.transitions[t].ties:
            break
        refresh(m, t)
    return choose(m)


@inlined
def check_progress(m: Machine) -> None:
    if m.fired - m.fired_before_now >= FIRINGS_AN_INSTANT:
        halt(m, STALLED, 0, 0.0, 0)


@inlined
def next_to_fire(m: Machine) -> int:
    """Move time to the next firing and return its transition, or NONE if the run is over."""
    if m.stopped:
        return NONE
    if m.choices[1].rank:
        check_progress(m)
        return choose(m)
    due, t = float_of(m.queue[1].time), m.queue[1].transition
    if due > m.last_time:
        return NONE
    if due <= m.now * (1 + SHORT_STEP):
        t = settle_close_race(m)
    transition = m.transitions[t]
    if due > m.now:
        pass_time(m, due)
    else:
        check_progress(m)
    m.now_error = transition.clock.error
    if transition.ties and earliest_other(m, t) <= m.now * (1 + TOLERANCE):
        return break_tie(m, t)
    return t


@kernel
def fill_pools(m: Machine) -> None:
    for t in range(len(m.transitions)):
        transition = m.transitions[t]
        if transition.kind == SERVERS and transition.wanted > transition.running:
            refresh(m, t)


@Entry
def advance(address: int) -> None:
    """Simulate until the block's runs are finished, a fault is met or `pause_at` is reached."""
    m = machine_at(address)
    if not m.started:
        m.started = True
        start_run(m)
    elif not m.stopped:
        fill_pools(m)
    while m.fired < m.pause_at:
        t = next_to_fire(m)
        if t != NONE:
            fire(m, t)
            if m.queue_depth >= FETCH_DEPTH:
                look_ahead(m, t)
            continue
        finish_run(m)
        if m.status != RUNNING:
            return
        m.run += 1
        if m.run == m.end_run:
            m.status = FINISHED
            return
        start_run(m)
