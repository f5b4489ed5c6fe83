"""The loop over runs and firings. It can return between any two firings, and go on later."""

from __future__ import annotations

from spn.engine.compiler.language import called, inlined, specialised
from spn.engine.compiler.primitives import copy_words
from spn.engine.constants import NONE
from spn.engine.machine import Machine
from spn.engine.records import IMMEDIATE
from spn.engine.rules.choices import choose
from spn.engine.rules.firing import fire
from spn.engine.rules.observing import check_stop, finish_run, pass_time, start_discounting
from spn.engine.rules.prefetching import FETCH_DEPTH, look_ahead
from spn.engine.rules.programs import halt
from spn.engine.rules.queue import earliest, may_be_due, set_due, take
from spn.engine.rules.sampling import draw_parameters, start_streams
from spn.engine.rules.scheduling import refresh_gate, schedule_tying, update
from spn.engine.rules.servers import discard_servers
from spn.engine.rules.timetables import change_steps, find_next_change
from spn.engine.rules.waiting import ask_for_room, start_lines
from spn.engine.status import FINISHED, IDLE, RUNNING, STALLED
from spn.net.instants import TOLERANCE
from spn.net.limits import FIRINGS_AN_INSTANT, IDLE_CHANGES

TIED, CHANGE = -2, -3  # like NONE, in place of a transition


@specialised()
def start_run(m: Machine) -> None:
    copy_words(m.state, m.initial_state)
    start_streams(m)
    m.now, m.now_error, m.grid_time = 0.0, 0.0, m.grid[0]
    m.least_key = NONE
    m.point = m.first_cell = 0
    m.started, m.stopped, m.fired_before_now, m.stale_count = True, False, m.fired, len(m.stale)
    for pool in m.pools:
        discard_servers(pool)
    start_lines(m)
    if len(m.timetables):
        find_next_change(m)
        m.idle_changes = 0
    draw_parameters(m)
    start_discounting(m)
    if len(m.stop.program):
        check_stop(m)
    if m.stopped:
        return
    for g in range(len(m.gates)):
        refresh_gate(m, g)
    for t in m.starters:
        update(m, t)


@inlined
def check_progress(m: Machine) -> None:
    if m.fired - m.fired_before_now >= FIRINGS_AN_INSTANT:
        halt(m, STALLED, 0, 0.0, 0)


@specialised()
def settle_close_race(m: Machine) -> int:
    """Take out the other timers of the first one's instant. Returns the one that is truly first."""
    winner, count = int(m.close[0]), 1
    limit = end_of_instant(m, winner)
    while may_be_due(m, limit):
        timer, _ = earliest(m)
        take(m, timer)
        m.close[count] = timer
        count += 1
        clock, best = m.clocks[timer], m.clocks[winner]
        if clock.due < best.due or (clock.due == best.due and clock.error < best.error):
            winner = timer
    m.close_count = count
    return winner


@specialised("transitions")
def offer_if_tied(m: Machine, t: int) -> None:
    if m.transitions[t].ties:
        schedule_tying(m, t)
    elif m.transitions[t].kind != IMMEDIATE:
        put_back(m, m.transitions[t].timer)


@called
def put_back(m: Machine, timer: int) -> None:
    set_due(m, timer, m.clocks[timer].due)


@inlined
def end_of_instant(m: Machine, timer: int) -> float:
    return max(m.clocks[timer].due, m.now) * (1 + TOLERANCE)


@inlined
def changes_by(m: Machine, time: float) -> bool:
    """Whether a schedule changes by then, or at that instant."""
    return len(m.timetables) > 0 and m.next_change <= min(time * (1 + TOLERANCE), m.last_time)


@specialised()
def pass_to_change(m: Machine) -> None:
    """A schedule changes before anything fires at its instant."""
    pass_time(m, m.next_change)
    m.now_error = 0.0
    timer, time = earliest(m)
    # Clocks due at this instant must be on offer with those that the change makes due.
    if time <= m.now * (1 + TOLERANCE):
        take(m, timer)
        m.close[0] = timer
        settle_close_race(m)
        for position in range(m.close_count):
            offer_if_tied(m, m.timed[m.close[position]])
    change_steps(m)
    m.idle_changes = m.idle_changes * (m.fired == m.fired_before_change) + 1
    m.fired_before_change = m.fired
    if m.idle_changes > IDLE_CHANGES:
        halt(m, IDLE, 0, 0.0, 0)


@inlined
def run_race(m: Machine) -> int:
    """Move time to the earliest clock, and return its transition.

    It gives NONE if the horizon comes first, CHANGE if a change of a schedule does, and TIED if the
    winner is to be chosen by weight.
    """
    timer, time = earliest(m)
    if time > m.last_time:
        return CHANGE if changes_by(m, time) else NONE
    take(m, timer)
    m.close[0], m.close_count = timer, 1
    close = may_be_due(m, end_of_instant(m, timer))
    if close:
        timer = settle_close_race(m)
    clock, t = m.clocks[timer], m.timed[timer]
    if changes_by(m, clock.due):
        put_all_back(m)
        return CHANGE
    if clock.due > m.last_time:
        put_all_back(m)
        return NONE
    if clock.due > m.now:
        pass_time(m, clock.due)
    else:
        check_progress(m)
    m.now_error = clock.error
    if close and m.transitions[t].ties:
        for position in range(m.close_count):
            offer_if_tied(m, m.timed[m.close[position]])
        return TIED
    if close:
        put_all_back(m)
    return t


@called
def put_all_back(m: Machine) -> None:
    for position in range(m.close_count):
        put_back(m, m.close[position])


@inlined
def next_to_fire(m: Machine) -> int:
    """Immediates fire before any timed transition. NONE means that the run is over."""
    if len(m.stop.program) and m.stopped:
        return NONE
    t = TIED
    while t == TIED:
        t = choose(m)
        if t == NONE:
            t = run_race(m)
        else:
            check_progress(m)
    return t


@inlined
def fill_pools(m: Machine) -> None:
    """Start the clocks that have been waiting for room."""
    for w in range(len(m.lines)):
        ask_for_room(m, w)
    for pool in m.pools:
        if pool.wanted > pool.running:
            update(m, pool.transition)


@called
def advance(m: Machine) -> None:
    """Simulate until the block's runs are finished, a fault is met or `pause_at` is reached."""
    if not m.started:
        start_run(m)
    elif not m.stopped:
        fill_pools(m)
    while m.fired < m.pause_at:
        t = next_to_fire(m)
        if len(m.timetables) and t == CHANGE:
            pass_to_change(m)
            continue
        if t != NONE:
            fire(m, t)
            if m.queue_depth >= FETCH_DEPTH:
                look_ahead(m, t)
            continue
        if m.holds:
            return
        finish_run(m)
        if m.status != RUNNING:
            return
        m.run += 1
        if m.run == m.end_run:
            m.status = FINISHED
            return
        start_run(m)


@called
def force(m: Machine) -> None:
    """Fire an enabled transition out of turn, at the horizon."""
    if m.horizon > m.now:
        pass_time(m, m.horizon)
        m.now_error = 0.0
    fire(m, m.forced)
