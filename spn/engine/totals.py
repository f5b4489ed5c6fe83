"""Long sums of places, kept as hidden places.

`sum(up) >= k` over a large fleet would cost a step for each component at every firing. Instead,
firings keep the sum up to date as they would a place. It stays exact, being a whole number.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from spn.engine.model import Model
from spn.net.elements import Arc
from spn.net.expressions import Expression, Operation, Value, apply, fold, postfix
from spn.net.symbols import Place

LEAST_TERMS = 12


@dataclass
class _Sum:
    """A run of additions: the places that can be totalled, and the other terms."""

    places: list[Place]
    rest: Value | None
    original: Value


class _Rewriter:
    def __init__(self, model: Model) -> None:
        self.irregular = {
            arc.place
            for transition in model.transitions
            for kind, arc in transition._arcs()
            if kind == "resets" or isinstance(arc.weight, Expression)
        }
        self.totals: dict[tuple[str, ...], tuple[Place, list[Place]]] = {}
        self._done: dict[int, Value] = {}

    def __call__(self, value: Any) -> Any:
        if not _is_long(value):
            return value
        if id(value) not in self._done:
            self._done[id(value)] = self._close(fold(postfix(value), self._leaf, self._combine))
        return self._done[id(value)]

    def _leaf(self, item: Value) -> _Sum:
        if isinstance(item, Place) and item not in self.irregular:
            return _Sum([item], None, item)
        return _Sum([], item, item)

    def _combine(self, name: str, *operands: _Sum) -> _Sum:
        if name != "add":
            return self._leaf(apply(name, *map(self._close, operands)))
        left, right = operands
        left.places += right.places
        if right.rest is not None:
            left.rest = right.rest if left.rest is None else left.rest + right.rest
        left.original = left.original + right.original
        return left

    def _close(self, terms: _Sum) -> Value:
        if len(terms.places) < LEAST_TERMS:
            return terms.original
        key = tuple(sorted(place.name for place in terms.places))
        if key not in self.totals:
            name = f"the sum of {len(key):,} places, from {key[0]} to {key[-1]}"
            self.totals[key] = Place(name, 0, None), terms.places
        total = self.totals[key][0]
        return total if terms.rest is None else total + terms.rest


def _is_long(value: object) -> bool:
    return isinstance(value, Operation) and value.size >= 2 * LEAST_TERMS - 1


def with_totals(model: Model) -> tuple[Model, dict[Place, list[Place]]]:
    """The model with hidden places after its own, and for each place the totals it is part of."""
    values: list[Any] = [model.stop, *model.measures.values(), *(c.per_time for c in model.costs)]
    read = [(t.guard, t.speed, t.weight, *t.delay.parameters.values()) for t in model.transitions]
    if not any(map(_is_long, values)) and not any(_is_long(x) for each in read for x in each):
        return model, {}
    rewrite = _Rewriter(model)
    transitions = [
        replace(
            t,
            guard=rewrite(t.guard),
            speed=rewrite(t.speed),
            weight=rewrite(t.weight),
            delay=t.delay._mapped(rewrite),
        )
        if any(map(_is_long, each))
        else t
        for t, each in zip(model.transitions, read, strict=True)
    ]
    measures = {name: rewrite(value) for name, value in model.measures.items()}
    costs = [replace(cost, per_time=rewrite(cost.per_time)) for cost in model.costs]
    stop = rewrite(model.stop)
    tokens = dict(zip(model.places, model.marking, strict=True))
    parts = defaultdict(list)
    for total, places in rewrite.totals.values():
        tokens[total] = sum(tokens[place] for place in places)
        for place in places:
            parts[place].append(total)
    changes: Any = {"measures": measures, "costs": costs, "stop": stop, "transitions": transitions}
    return replace(model, places=list(tokens), marking=list(tokens.values()), **changes), parts


def total_changes(
    inputs: tuple[Arc, ...], outputs: tuple[Arc, ...], parts: dict[Place, list[Place]]
) -> dict[Place, int]:
    """What a firing adds to each total."""
    changes: dict[Place, int] = defaultdict(int)
    for sign, arcs in ((-1, inputs), (1, outputs)):
        for place, weight in arcs:
            for total in parts.get(place, ()):
                changes[total] += sign * int(weight)  # type: ignore[arg-type]
    return {total: change for total, change in changes.items() if change}
