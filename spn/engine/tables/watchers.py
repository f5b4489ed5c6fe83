"""What a run observes: measures, costs and the stop condition.

A watcher is an expression that is followed through time. Each transition lists those that its
firing may change, so that no others are worked out again.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from spn.engine import records
from spn.engine.constants import NONE
from spn.engine.machine import Discounting, Reading
from spn.engine.memory import EMPTY, records_of
from spn.engine.records import COST_RATE, COURSE, REAL_MEASURE, WHOLE_MEASURE
from spn.engine.streams import signed_key
from spn.engine.tables.draft import Draft, masks_of, set_of
from spn.engine.tables.encoding import Quantity
from spn.engine.totals import is_exact
from spn.net.delays.base import Distribution
from spn.net.expressions import Expression, Operation, Value, apply, fold, is_number, postfix
from spn.net.operators import OPERATORS
from spn.net.symbols import Place, places_in

_LONGEST_RATE = 48  # a longer sum is followed term by term, since costs add up


def add_watchers(draft: Draft) -> None:
    lowered, encoder, pools = draft.lowered, draft.encoder, draft.pools
    model, discounts = lowered.model, _add_discounts(draft)
    watched: list[tuple[Any, ...]] = []
    real = 0
    for number, value in enumerate(model.measures.values()):
        initial = _initial_if_whole(draft, value)
        kind = REAL_MEASURE if initial is None else WHOLE_MEASURE
        watched.append((value, kind, number, real, NONE, initial or 0.0))
        real += initial is None
    for number, cost in enumerate(model.costs):
        watched += [
            (x, COST_RATE, number, 0, discounts[number], 0.0) for x in _parts(cost.per_time)
        ]
    for row, name in enumerate(model.courses):
        value = model.measures[name] if name in model.measures else model.place_named(name)
        watched.append((value, COURSE, 0, row, NONE, 0.0))
    draft.watched, watchers_of = [value for value, *_ in watched], defaultdict(list)
    for w, (value, *_) in enumerate(watched):
        for place in places_in(value):
            watchers_of[lowered.index[place]].append(w)
    stale = [
        masks_of(w for p, _ in moved for w in watchers_of.get(p, ())) if watchers_of else ()
        for moved in lowered.moves
    ]
    stopping = set() if model.stop is None else {lowered.index[x] for x in places_in(model.stop)}
    draft.transitions |= {
        "watchers": pools.add_each(records.Mask, stale),
        "stops": bool(stopping) and [any(p in stopping for p, _ in x) for x in lowered.moves],
        "charges": _charges(draft, discounts),
    }
    words = set_of(len(watched))
    draft.machine |= {
        "watchers": pools.add(records.Watcher, [(encoder.quantity(x), *y) for x, *y in watched]),
        "readings": records_of(Reading, len(watched), value=[x[-1] for x in watched]),
        "course_count": len(model.courses),
        "stale": words,
        "stale_words": np.arange(len(words) + 1),
        "stop": encoder.program(model.stop),
    }


def _initial_if_whole(draft: Draft, measure: Value) -> float | None:
    """About its value at the start, if its changes add up exactly. Conditions count as 0."""

    def leaf(item: Value) -> tuple[float | None, bool]:
        """A value, and whether it is a plain number."""
        if isinstance(item, Place):
            return float(draft.lowered.model.marking[draft.lowered.index[item]]), False
        return item if is_exact(item) else None, True

    def combine(name: str, *operands: tuple[Any, bool]) -> tuple[Any, bool]:
        values = [value for value, _ in operands]
        if OPERATORS[name].logical:
            return 0.0, False
        scaled = name == "multiply" and any(plain for _, plain in operands)
        if name == "lookup":  # any of its values will do to take the statistics about
            return None if None in values[1:] else values[1], False
        exact = scaled or name in ("add", "subtract", "negative", "minimum", "maximum", "where")
        return apply(name, *values) if exact and None not in values else None, False

    return fold(postfix(measure), leaf, combine)[0]


def _parts(rate: Value) -> Iterator[Value]:
    pending = [rate]
    while pending:
        part = pending.pop()
        if (
            isinstance(part, Operation)
            and part.operator.name == "add"
            and part.size > _LONGEST_RATE
        ):
            pending += part.operands
        elif not is_number(part, 0):
            yield part


def _add_discounts(draft: Draft) -> list[int]:
    """The discount of each cost. Those with the same rate share one."""
    found: dict[object, int] = {}
    discounts: list[tuple[Quantity, int]] = []
    chosen = []
    for number, cost in enumerate(draft.lowered.model.costs):
        rate = cost.discount_rate
        key = id(rate) if isinstance(rate, Expression) else repr(rate)
        if key not in found and not is_number(rate, 0):
            found[key] = len(discounts)
            discounts.append((draft.encoder.quantity(rate), number))
        chosen.append(found.get(key, NONE))
    draft.machine |= {
        "discounts": draft.pools.add(records.Discount, discounts),
        "discounting": records_of(Discounting, len(discounts), factor=1.0),
    }
    return chosen


def _payment(draft: Draft, amount: Value | Distribution, names: object) -> tuple[Any, ...]:
    if not isinstance(amount, Distribution):
        return draft.encoder.quantity(amount), EMPTY, 0
    samplers, _ = draft.encoder.samplers(amount, truncated=False)
    return draft.encoder.quantity(None), samplers, signed_key("amount", names)


def _charges(draft: Draft, discounts: list[int]) -> Any:
    model, charges = draft.lowered.model, defaultdict(list)
    for number, cost in enumerate(model.costs):
        for name, amount in cost.per_firing:
            payment = _payment(draft, amount, (cost.name, name))
            charges[name].append((number, discounts[number], *payment))
    return draft.pools.add_each(
        records.Charge, [charges.get(t.name, ()) for t in model.transitions]
    )
