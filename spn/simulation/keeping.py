"""`keep=`: the values of single runs."""

from __future__ import annotations

from typing import Any

import numpy as np

from spn.engine.columns import Columns
from spn.engine.statistics import Block, Floats
from spn.net import limits
from spn.net.checks import several
from spn.net.elements import Cost, Transition
from spn.net.errors import Error, LimitError, concerning, unknown
from spn.net.expressions import Expression
from spn.net.net import Net
from spn.simulation.lookup import find_quantity

Kept = tuple[str, str]  # a kind and a name
MEASURE, FIRINGS, COST = "measure", "firings", "cost"
MOST_IN_A_BLOCK = 2_000_000  # values of single runs, that one thread holds at a time


def named(net: Net, columns: Columns, item: Any) -> list[Kept]:
    """All that it may stand for: a cost, a transition and a measure may have one name."""
    if isinstance(item, Expression):
        return [(MEASURE, find_quantity(net, columns.on_grid, item))]
    tables = {COST: columns.of_costs, FIRINGS: columns.of_firings, MEASURE: columns.on_grid}
    if isinstance(item, (Cost, Transition)):
        kind = COST if isinstance(item, Cost) else FIRINGS
        tables, item = {kind: tables[kind]}, item.name
    found = [(kind, item) for kind, x in tables.items() if isinstance(item, str) and item in x]
    if not found:
        known = (name for table in tables.values() for name in table)
        raise unknown("cost, transition, place or measure", item, known)
    return found


def check_keep(net: Net, columns: Columns, keep: Any, runs: int, points: int) -> tuple[Kept, ...]:
    with concerning("keep"):
        kept = tuple(dict.fromkeys(x for item in several(keep) for x in named(net, columns, item)))
    values = runs * sum(points if kind == MEASURE else 1 for kind, _ in kept)
    if values > limits.KEPT_VALUES:
        raise LimitError(
            f"keep may hold {limits.KEPT_VALUES:,} values, and these would be {values:,}. Use "
            "fewer runs, names or times; the quantiles of a cost need no keep."
        )
    return kept


def measures_in(kept: tuple[Kept, ...]) -> tuple[str, ...]:
    return tuple(name for kind, name in kept if kind == MEASURE)


def values_of(block: Block, columns: Columns, kept: tuple[Kept, ...]) -> list[Floats]:
    """An array for each, with the runs along its first axis."""
    rows, values = {name: row for row, name in enumerate(measures_in(kept))}, []
    for kind, name in kept:
        if kind == MEASURE:
            assert block.courses is not None
            values.append(block.courses[:, rows[name]])
        elif kind == FIRINGS:
            assert block.outcomes is not None
            values.append(block.outcomes[columns.of_firings[name]])
        else:
            values.append(block.costs[columns.of_costs[name] - columns.first_cost])
    return list(map(np.array, values))


def position_of(net: Net, columns: Columns, kept: tuple[Kept, ...], item: Any) -> int:
    meant = named(net, columns, item)
    name, found = meant[0][1], [each for each in meant if each in kept]
    if not found:
        raise Error(f"the runs' own values were not kept: pass keep=[{name!r}] to spn.simulate")
    if len(found) > 1:
        raise Error(
            f"several things are named {name!r}. Give the one that you mean as itself, such as "
            f"net.costs[{name!r}] or net.transitions[{name!r}]."
        )
    return kept.index(found[0])
