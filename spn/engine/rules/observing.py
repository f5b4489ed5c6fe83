"""Statistics, gathered as the marking changes so that their cost follows the firings."""

from __future__ import annotations

import math

from spn.engine.jit import inlined, kernel
from spn.engine.records import (
    BAD_COST,
    BAD_MEASURE,
    BAD_STOP,
    NONE,
    OVERFLOW,
    PER_TIME,
    Machine,
    Watcher,
)
from spn.engine.rules.programs import evaluate, halt
from spn.net.limits import TOKENS


@inlined
def set_tokens(m: Machine, p: int, tokens: int) -> None:
    place = m.places[p]
    before = place.tokens
    place.tokens = tokens
    place.area += before * (m.now - place.since)
    place.since = m.now
    cell, change = m.cells[m.first_cell + p], float(tokens - before)
    cell.total += change
    cell.squares += change * (tokens + before - 2 * place.initial)
    if tokens > place.most:
        place.most = tokens
        if tokens > TOKENS:
            halt(m, OVERFLOW, p, 0.0, 0)
    if place.watched:
        announce(m, p, before)


@kernel
def announce(m: Machine, p: int, before: int) -> None:
    """Tell whatever follows a place that it has changed."""
    place = m.places[p]
    m.stop_stale |= place.stops
    for index in place.watchers:
        if not m.watchers[index].stale:
            m.watchers[index].stale = True
            m.stale[m.stale_count] = index
            m.stale_count += 1
    if len(place.gates):
        m.changed_hubs[m.changed_count] = p
        m.changed_count += 1
    if len(m.log):
        record = m.log[m.logged]
        record.transition, record.place, record.before, record.after = NONE, p, before, place.tokens
        m.logged += 1


@kernel
def check_stop(m: Machine) -> None:
    holds = evaluate(m, m.stop)
    if math.isnan(holds):
        halt(m, BAD_STOP, 0, holds, 0)
    m.stopped, m.stop_stale = holds != 0, False


@kernel
def close_span(m: Machine, watcher: Watcher, time: float, point: int) -> None:
    """Count a watcher's value from its last change up to a time and a grid point."""
    value, span = watcher.value, max(time - watcher.since, 0.0)
    if watcher.cost == NONE:
        watcher.area += value * span
        shifts, totals, squares = watcher.shifts, watcher.totals, watcher.squares
        if m.run == m.first_run:
            for index in range(watcher.point, point):
                shifts[index] = value
        for index in range(watcher.point, point):
            difference = value - shifts[index]
            totals[index] += difference
            squares[index] += difference * difference
    elif value != 0:
        account = m.accounts[watcher.cost]
        if account.force != 0:
            span = -math.expm1(-account.force * span) / account.force
            span *= math.exp(-account.force * watcher.since)
        account.total += value * span
    watcher.since, watcher.point = time, point


@kernel
def update_watchers(m: Machine) -> None:
    """Called before time moves, so a marking that lasts no time is never measured."""
    for position in range(m.stale_count):
        index = m.stale[position]
        watcher = m.watchers[index]
        watcher.stale = False
        if m.stopped and watcher.cost != NONE:
            continue
        value = evaluate(m, watcher.program)
        if not abs(value) < math.inf:
            if watcher.cost == NONE:
                halt(m, BAD_MEASURE, index, value, 0)
            else:
                halt(m, BAD_COST, watcher.cost, value, PER_TIME)
        watcher.least, watcher.most = min(watcher.least, value), max(watcher.most, value)
        if value != watcher.value:
            close_span(m, watcher, m.now, m.point)
            watcher.value = value
    m.stale_count = 0


@kernel
def charge(m: Machine, t: int) -> None:
    for item in m.transitions[t].charges:
        account, amount = m.accounts[item.cost], evaluate(m, item.amount)
        if not abs(amount) < math.inf:
            halt(m, BAD_COST, item.cost, amount, t)
        account.total += amount * math.exp(-account.force * m.now) if account.force else amount


@inlined
def pass_time(m: Machine, time: float) -> None:
    if m.stale_count:
        update_watchers(m)
    m.now = time
    m.fired_before_now = m.fired
    if time > m.grid[m.point]:
        point = max(m.point, m.grid_guide[int(time * m.guide_scale)])
        while time > m.grid[point]:
            point += 1
        m.point, m.first_cell = point, point * len(m.places)


@inlined
def count(m: Machine, index: int, value: float) -> None:
    tally = m.tallies[index]
    if len(m.outcomes):
        m.outcomes[(m.run - m.first_run) * len(m.tallies) + index] = value
    if m.run == m.first_run:
        tally.shift = tally.least = tally.most = value
    difference = value - tally.shift
    tally.total += difference
    tally.squares += difference * difference
    tally.least, tally.most = min(tally.least, value), max(tally.most, value)


@kernel
def finish_run(m: Machine) -> None:
    """Carry the last marking to the horizon, and add the run's totals to the tallies."""
    if m.stale_count:
        update_watchers(m)
    index = 0
    for place in m.places:
        area = place.area + place.tokens * max(m.horizon - place.since, 0.0)
        count(m, index, area)
        index += 1
    for watcher in m.watchers:
        if watcher.cost == NONE:
            close_span(m, watcher, m.horizon, len(m.grid) - 1)
            count(m, index, watcher.area)
            index += 1
        else:
            close_span(m, watcher, m.now if m.stopped else m.horizon, 0)
    for transition in m.transitions:
        count(m, index, float(transition.firings))
        index += 1
    for account in m.accounts:
        count(m, index, account.total)
        index += 1
    if len(m.stop_times):
        m.stop_times[m.run - m.first_run] = m.now if m.stopped else math.inf
