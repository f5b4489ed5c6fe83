"""The steps of schedules. A step is like a place that time changes, and no firing."""

from __future__ import annotations

import math

from spn.engine.compiler.language import inlined, specialised
from spn.engine.machine import Machine
from spn.engine.rules.firing import refresh_reread
from spn.engine.rules.observing import check_stop, mark_stale
from spn.engine.rules.scheduling import refresh
from spn.net.instants import TOLERANCE


@inlined
def next_step(m: Machine, s: int) -> None:
    """Its time comes from the count of periods, so it does not drift."""
    timetable, step = m.timetables[s], m.steps[s]
    step.index += 1
    if step.index == len(timetable.times):
        step.index, step.cycle = 0, step.cycle + 1
    if step.index + 1 < len(timetable.times):
        step.ends = step.cycle * timetable.period + timetable.times[step.index + 1]
    else:
        step.ends = (step.cycle + 1) * timetable.period if timetable.period > 0 else math.inf


@inlined
def find_next_change(m: Machine) -> None:
    m.next_change = math.inf
    for step in m.steps:
        m.next_change = min(m.next_change, step.ends)


@specialised("timetables")
def refresh_readers(m: Machine, s: int) -> None:
    for t in m.timetables[s].readers:
        refresh(m, t, True, True)


@specialised()
def change_steps(m: Machine) -> None:
    """All that are due change together, so nothing sees one changed and another not."""
    for s in range(len(m.timetables)):
        m.steps[s].changed = m.steps[s].ends <= m.now * (1 + TOLERANCE)
        if m.steps[s].changed:
            next_step(m, s)
            mark_stale(m, m.timetables[s].watchers)
    find_next_change(m)
    if len(m.stop.program):
        check_stop(m)
    for s in range(len(m.timetables)):
        if m.steps[s].changed and not m.stopped:
            refresh_readers(m, s)
    if len(m.reread) and not m.stopped:
        refresh_reread(m)
