"""The whole block of memory for a net."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from spn.engine import records
from spn.engine.compiler.structs import Int32
from spn.engine.lowering import Lowered
from spn.engine.machine import Machine
from spn.engine.memory import Image, Pools, lay_out, records_of
from spn.engine.model import Model
from spn.engine.rules.arithmetic import TALLY_WIDTH
from spn.engine.tables.choices import add_choices
from spn.engine.tables.draft import Draft, flattened
from spn.engine.tables.encoding import Encoder
from spn.engine.tables.firings import add_enabling, add_firings
from spn.engine.tables.timetables import add_timetables
from spn.engine.tables.timing import add_timing
from spn.engine.tables.waiting import add_lines
from spn.engine.tables.watchers import add_watchers
from spn.net.collector import collector_paused

_PARTS = (
    add_enabling,
    add_timing,
    add_choices,
    add_watchers,
    add_lines,
    add_firings,
    add_timetables,
)


@dataclass(frozen=True)
class Tables:
    model: Model  # as it was given
    names: list[str]  # of the kernel's places: the model's own, then hidden totals
    image: Image
    most_changes: int  # that one firing can make


def build_tables(model: Model, shortcuts: bool = True, traced: bool = False) -> Tables:
    """`shortcuts` are those of `Lowered`. With `traced`, the kernel logs each firing."""
    with collector_paused():
        lowered, pools = Lowered(model, shortcuts), Pools()
        draft = Draft(lowered, pools, Encoder(lowered, pools))
        for add in _PARTS:
            add(draft)
        transitions = records_of(records.Transition, len(lowered.rules), **draft.transitions)
        draft.machine["transitions"] = pools.add(records.Transition, transitions)
        fields = draft.machine | _run_fields(draft) | draft.encoder.fields() | {"traced": traced}
        image = lay_out(Machine, pools, fields)
        most = max((len(rule.changes) + len(rule.variable) for rule in lowered.rules), default=0)
        names = [place.name for place in lowered.model.places]
        del lowered, draft  # now, so that the collector never has to look through them
    return Tables(model, names, image, most)


def _run_fields(draft: Draft) -> dict[str, Any]:
    columns, marking = draft.lowered.columns, draft.lowered.model.marking
    bounds = draft.lowered.dependencies.own_bounds
    places, least, most, _ = flattened(bounds, 4).T
    tokens, owners = (
        np.array(marking, np.int64)[places],
        np.repeat(np.arange(len(bounds)), [*map(len, bounds)]),
    )
    starts = np.ones(len(bounds), bool)
    starts[owners[(tokens < least) | (tokens > most)]] = False
    return {
        "tokens": marking,
        "fault_tokens": np.zeros(len(marking), np.int64),
        "totals": np.zeros(-(-len(columns) // TALLY_WIDTH) * TALLY_WIDTH),
        "starters": draft.pools.add(Int32, np.flatnonzero(starts).astype(np.int32)),
        "first_measure": columns.first_measure,
        "first_firings": columns.first_firings,
        "first_cost": columns.first_cost,
    }
