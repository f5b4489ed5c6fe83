"""The places whose waiting times are followed, and the firings that move their tokens."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from spn.engine import records
from spn.engine.machine import Line
from spn.engine.memory import records_of
from spn.engine.tables.draft import Draft


def add_lines(draft: Draft) -> None:
    lowered, lines_of = draft.lowered, defaultdict(list)
    for w, wait in enumerate(waits := lowered.model.waiting_times):
        lines_of[wait.place].append(w)
    visits: list[Any] = [()] * len(lowered.rules)
    for t, rule in enumerate(lowered.rules if waits else ()):
        taken, reset = dict(rule.transition.inputs), dict(rule.transition.resets)
        visits[t] = [
            (w, place in reset, draft.encoder.quantity(taken.get(place)))
            for place in taken | reset | dict(rule.transition.outputs)
            for w in lines_of.get(place, ())
        ]
    draft.transitions["visits"] = draft.pools.add_each(records.Visit, visits)
    places = [lowered.index[wait.place] for wait in waits]
    draft.machine["lines"] = records_of(Line, len(waits), place=places)
