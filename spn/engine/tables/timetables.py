"""Schedules, and what has to be looked at again as time passes."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from spn.engine import records
from spn.engine.arcs import Rule
from spn.engine.compiler.structs import Int32
from spn.engine.machine import Step
from spn.engine.memory import records_of
from spn.engine.tables.draft import Draft, masks_of
from spn.net.schedules import timetables_in


def add_timetables(draft: Draft) -> None:
    """It comes last, as the encoder numbers the timetables that it meets."""
    pools, keys = draft.pools, list(draft.encoder.timetables)
    readers, watchers = defaultdict(list), defaultdict(list)
    for t, rule in enumerate(draft.lowered.rules if keys else ()):
        for timetable in timetables_in(*_held_values(rule)):
            readers[timetable.key].append(t)
    for w, value in enumerate(draft.watched if keys else ()):
        for timetable in timetables_in(value):
            watchers[timetable.key].append(w)
    found = [
        (
            pools.add(float, list(times)),
            pools.add(Int32, readers[times, period]),
            pools.add(records.Mask, masks_of(watchers[times, period])),
            period,
        )
        for times, period in keys
    ]
    draft.machine |= {
        "timetables": pools.add(records.Timetable, found),
        "steps": records_of(
            Step, len(keys), ends=[(*x, period or np.inf)[1] for x, period in keys]
        ),
    }


def _held_values(rule: Rule) -> list[Any]:
    """Those that hold between firings. The rest are read when a clock starts or it fires."""
    t = rule.transition
    return [t.guard, t.weight, t.speed, rule.rate, *(arc.weight for _, arc in t._arcs())]
