"""Statistics, gathered as the marking changes so that their cost follows the firings.

The area under a whole-valued column is its last value times the horizon, less each change times the
time at which it came. Its mean on the grid is a running sum of the changes at each point.
"""

from __future__ import annotations

import math

from spn.engine.compiler.language import called, inlined, specialised
from spn.engine.compiler.primitives import exp, expm1, log1p, lowest_bit, without_lowest_bit
from spn.engine.compiler.structs import Array
from spn.engine.constants import NONE
from spn.engine.machine import Machine
from spn.engine.records import COST_RATE, COURSE, REAL_MEASURE, WHOLE_MEASURE, Mask
from spn.engine.rules.arithmetic import tally
from spn.engine.rules.branches import earlier_firings
from spn.engine.rules.programs import evaluate, halt
from spn.engine.rules.sampling import draws_of, sample
from spn.engine.rules.waiting import finish_lines
from spn.engine.status import BAD_COST, BAD_MEASURE, BAD_STOP, DISCOUNT, PER_TIME


@inlined
def record_change(m: Machine, column: int, gap: float, change: float) -> None:
    """`gap` is how far the column was from its initial value before."""
    m.totals[column] -= change * m.now
    cell = m.cells[m.first_cell + column]
    cell.total += change
    cell.squares += change * (gap + gap + change)


@specialised()
def check_stop(m: Machine) -> None:
    holds = evaluate(m, m.stop)
    if holds != holds:
        halt(m, BAD_STOP, 0, holds, 0)
    m.stopped = holds != 0


@inlined
def start_discounting(m: Machine) -> None:
    for index in range(len(m.discounts)):
        discount = m.discounts[index]
        rate = evaluate(m, discount.rate)
        if not -1 < rate < math.inf:
            halt(m, BAD_COST, discount.cost, rate, DISCOUNT)
        m.discounting[index].log_rate = log1p(rate)


@inlined
def discount_factor(m: Machine, discount: int) -> float:
    """An amount paid at time t counts (1 + discount rate) ** -t."""
    known = m.discounting[discount]
    if known.time != m.now:
        known.time, known.factor = m.now, exp(-known.log_rate * m.now)
    return known.factor


@inlined
def charge(m: Machine, t: int) -> None:
    for item in m.transitions[t].charges:
        amount = evaluate(m, item.amount)
        if len(item.samplers):
            drawn = earlier_firings(m, t) * draws_of(item.samplers)
            amount = sample(m, item.samplers, item.key, drawn)
        if (len(item.amount.program) or len(item.samplers)) and not abs(amount) < math.inf:
            halt(m, BAD_COST, item.cost, amount, t)
        if item.discount != NONE:
            amount *= discount_factor(m, item.discount)
        m.totals[m.first_cost + item.cost] += amount


@inlined
def sample_grid(m: Machine, row: int, value: float, start: int, end: int) -> None:
    """Count a real measure at some grid points, about its values in the first run."""
    samples, points = m.samples, len(m.grid)
    shifts = 3 * row * points
    if m.run == m.first_run:
        for point in range(start, end):
            samples[shifts + point] = value
    for point in range(start, end):
        gap = value - samples[shifts + point]
        samples[shifts + points + point] += gap
        samples[shifts + 2 * points + point] += gap * gap


@called
def close_span(m: Machine, w: int, time: float, point: int) -> None:
    """Count what is not a whole measure, from its last change up to a time and a grid point."""
    watcher, reading = m.watchers[w], m.readings[w]
    span = max(time - reading.since, 0.0)
    if watcher.kind == REAL_MEASURE:
        m.totals[m.first_measure + watcher.number] += reading.value * span
        sample_grid(m, watcher.row, reading.value, reading.point, point)
    elif watcher.kind == COURSE:
        first = ((m.run - m.first_run) * m.course_count + watcher.row) * (len(m.grid) - 1)
        for at in range(reading.point, point):
            m.courses[first + at] = reading.value
    elif reading.value != 0:
        log_rate = 0.0 if watcher.discount == NONE else m.discounting[watcher.discount].log_rate
        if log_rate != 0:
            span = -expm1(-log_rate * span) / log_rate * exp(-log_rate * reading.since)
        m.totals[m.first_cost + watcher.number] += reading.value * span
    reading.since, reading.point = time, point


@specialised("watchers")
def read_watcher(m: Machine, w: int) -> None:
    watcher, reading = m.watchers[w], m.readings[w]
    if watcher.kind == COST_RATE and m.stopped:
        return
    value = evaluate(m, watcher.value)
    if watcher.kind == COST_RATE:
        if not abs(value) < math.inf:
            halt(m, BAD_COST, watcher.number, value, PER_TIME)
    elif watcher.kind != COURSE:
        if not abs(value) < math.inf:
            halt(m, BAD_MEASURE, watcher.number, value, 0)
        seen = m.extremes[watcher.number]
        seen.least, seen.most = min(seen.least, value), max(seen.most, value)
    if watcher.kind == WHOLE_MEASURE:
        column = m.first_measure + watcher.number
        record_change(m, column, reading.value - watcher.initial, value - reading.value)
    elif value != reading.value:
        close_span(m, w, m.now, m.point)
    reading.value = value


@inlined
def mark_stale(m: Machine, watchers: Array[Mask]) -> None:
    for mask in watchers:
        m.stale_words[m.stale_count] = mask.word
        m.stale_count += m.stale[mask.word] == 0
        m.stale[mask.word] |= mask.bits


@inlined
def read_stale_watchers(m: Machine) -> None:
    """Called before time moves, so a marking that lasts no time is never measured."""
    for position in range(m.stale_count):
        word = m.stale_words[position]
        bits, m.stale[word] = m.stale[word], 0
        while bits:
            read_watcher(m, 64 * word + lowest_bit(bits))
            bits = without_lowest_bit(bits)
    m.stale_count = 0


@inlined
def pass_time(m: Machine, time: float) -> None:
    read_stale_watchers(m)
    m.now, m.fired_before_now = time, m.fired
    if time <= m.grid_time:
        return
    point = int(m.grid_guide[int(time * m.guide_scale)])
    point += time > m.grid[point]  # nearly always enough, and it needs no branch
    while time > m.grid[point]:
        point += 1
    m.point, m.grid_time, m.first_cell = point, m.grid[point], point * m.first_firings


@specialised()
def finish_run(m: Machine) -> None:
    """Carry the last marking to the horizon, and add the run's totals to the tallies."""
    read_stale_watchers(m)
    totals, end = m.totals, max(m.horizon, m.now)
    for p in range(m.first_measure):
        totals[p] = max(totals[p] + m.tokens[p] * end, 0.0)
    for w in range(len(m.watchers)):
        watcher = m.watchers[w]
        if watcher.kind == WHOLE_MEASURE:
            totals[m.first_measure + watcher.number] += m.readings[w].value * end
        else:  # costs cease when a run stops
            ceased = m.stopped and watcher.kind == COST_RATE
            close_span(m, w, m.now if ceased else m.horizon, len(m.grid) - 1)
    done = m.run - m.first_run
    tally(m.tallies, totals, done == 0)
    for column in range(m.outcome_count):
        m.outcomes[done * m.outcome_count + column] = totals[m.first_outcome + column]
    finish_lines(m)
    if len(m.stop_times):
        m.stop_times[done] = m.now if m.stopped else math.inf
