"""What enables each transition, and what its firing does."""

from __future__ import annotations

from itertools import chain
from typing import Any

import numpy as np

from spn.engine import records
from spn.engine.arcs import UNBOUNDED, Bound, Rule
from spn.engine.compiler.structs import Int32
from spn.engine.constants import NONE
from spn.engine.dependencies import MAY_DISABLE, MAY_ENABLE, is_plain
from spn.engine.memory import records_of
from spn.engine.tables.draft import Draft, flattened, numbered
from spn.net.expressions import substitute


def _bounds(draft: Draft, lists: list[list[Bound]]) -> Any:
    table = flattened(lists, len(Bound._fields))
    found = records_of(records.Bound, len(table), **dict(zip(Bound._fields, table.T, strict=True)))
    return draft.pools.add_each(records.Bound, lists, found)


def add_enabling(draft: Draft) -> None:
    rules, dependencies, pools = draft.lowered.rules, draft.lowered.dependencies, draft.pools
    gate_of = np.full(len(rules), NONE)
    for g, gate in enumerate(dependencies.gates):
        gate_of[gate.members] = NONE if gate.shuts_choices else g
    guards = draft.encoder.quantities([None] * len(rules))
    for t, rule in enumerate(rules):
        if rule.transition.guard is not None:
            guards[t] = draft.encoder.program(rule.transition.guard)
    variable = [_variable_arcs(draft, rule) if rule.variable else () for rule in rules]
    gated = gate_of != NONE
    draft.transitions |= {
        "bounds": _bounds(draft, dependencies.own_bounds),
        "servers": [min(rule.transition.servers, UNBOUNDED) for rule in rules],
        "gate": gate_of,
        "member": numbered(gated),
        "guard": guards,
        "variable_arcs": pools.add_each(records.VariableArcs, variable),
        "conditional": gated | np.array([rule.conditional for rule in rules], bool),
        "plain": [rule.immediate and is_plain(rule) for rule in rules],
    }
    draft.machine |= {
        "positions": np.full(gated.sum(), NONE),
        "waiting": np.zeros(gated.sum()),
        "pending": np.zeros(max(map(len, variable), default=0)),
    }


def _variable_arcs(draft: Draft, rule: Rule) -> list[tuple[Any, ...]]:
    return [
        (
            arcs.place,
            NONE if arcs.capacity is None else arcs.capacity,
            position,
            arcs.varies_enabling,
            arcs.inhibitor is not None,
            arcs.reset is not None,
            draft.lowered.model.marking[arcs.place],
            *map(draft.encoder.quantity, arcs[2:]),
        )
        for position, arcs in enumerate(arcs for arcs in rule.variable if arcs.leaves is None)
    ]


def add_firings(draft: Draft) -> None:
    lowered, pools, columns = draft.lowered, draft.pools, draft.transitions
    rules, marking, upkeep = lowered.rules, lowered.model.marking, lowered.upkeep

    def changes(lists: list[Any]) -> Any:
        places, tokens = flattened(lists, 2).T
        initial = np.array(marking, float)[places]
        found = records_of(
            records.Change, len(places), place=places, tokens=tokens, initial=initial
        )
        return pools.add_each(records.Change, lists, found)

    resets = [
        [(a.place, a.leaves) for a in x.variable if a.leaves is not None] if x.variable else ()
        for x in rules
    ]
    dependants = lowered.dependencies.dependants
    effects = np.fromiter(chain.from_iterable(map(dict.values, dependants)), int)
    listed = records_of(
        records.Dependant,
        len(effects),
        transition=np.fromiter(chain.from_iterable(dependants), int),
        may_enable=effects & MAY_ENABLE,
        may_disable=effects & MAY_DISABLE,
    )
    chances = [
        [draft.encoder.quantity(x.chance) for x in branches] if branches else ()
        for branches in (rule.transition.branches for rule in rules)
    ]
    columns |= {
        "chances": pools.add_each(records.Quantity, chances),
        "changes": changes([rule.changes for rule in rules]),
        "resets": changes(resets),
        "totals": changes(upkeep.changes),
        "terms": pools.add_each(Int32, upkeep.stale_terms),
        "restarts": pools.add_each(Int32, lowered.restarts),
        "dependants": pools.add_each(records.Dependant, dependants, listed),
        "gates": pools.add_each(Int32, lowered.dependencies.touched_gates),
    }
    events = (
        "resets",
        "totals",
        "terms",
        "restarts",
        "charges",
        "variable_arcs",
        "chances",
        "visits",
    )
    columns["eventful"] = np.any([columns[name]["count"] for name in events], axis=0)
    terms = [(draft.encoder.program(term), total) for term, total in upkeep.terms]
    draft.machine |= {
        "chances": np.zeros(max(map(len, chances), default=0)),
        "terms": pools.add(records.Term, terms),
        "term_values": [
            substitute(x, lambda p: marking[lowered.index[p]]) for x, _ in upkeep.terms
        ],
    }
