"""Long sums, kept as hidden places.

`sum(up) >= k` over a large fleet would cost a step for each component at every firing. Instead,
firings keep the sum up to date as they would a place. Its terms are places or short conditions, so
it is a whole number and stays exact.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, TypeGuard

from spn.engine.model import Model
from spn.net.elements import Transition
from spn.net.expressions import (
    Expression,
    Operation,
    Symbol,
    Value,
    apply,
    fold,
    postfix,
    substitute,
)
from spn.net.operators import OPERATORS, Operator
from spn.net.symbols import Place

LEAST_TERMS = 8
_LONGEST_TERM = 64

Totals = dict[Place, list[Expression]]  # the terms of each


def is_exact(number: object) -> TypeGuard[float]:
    """Whether sums of its whole multiples are exact, as with 3 and 0.25 but not with 0.1."""
    return isinstance(number, float) and abs(number) <= 2**20 and (number * 1024).is_integer()


@dataclass
class _Sum:
    """An expression, and the same as multiples of terms that can be totalled, plus the rest."""

    whole: Value
    terms: list[tuple[float, Expression]]
    rest: Value | None
    local: bool  # it reads only the net's own places

    def times(self, factor: float) -> _Sum:
        rest = None if self.rest is None else factor * self.rest
        return replace(self, terms=[(factor * n, term) for n, term in self.terms], rest=rest)


class _Rewriter:
    def __init__(self) -> None:
        self.totals: dict[tuple[str, ...], tuple[Place, list[Expression]]] = {}
        self._done: dict[int, tuple[Value, Value]] = {}

    def __call__(self, value: Any) -> Any:
        if not _is_long(value):
            return value
        if id(value) not in self._done:
            found = fold(postfix(value), self._leaf, self._combine)
            self._done[id(value)] = value, self._close(found).whole
        return self._done[id(value)][1]

    def _leaf(self, item: Value) -> _Sum:
        if isinstance(item, Place):
            return _Sum(item, [(1.0, item)], None, True)
        return _Sum(item, [], item, not isinstance(item, Expression))

    def _combine(self, name: str, *operands: _Sum) -> _Sum:
        left, right = operands[0], operands[-1]
        if name in ("add", "subtract"):
            right = right if name == "add" else right.times(-1.0)
            left.terms += right.terms
            if right.rest is not None:
                left.rest = right.rest if left.rest is None else left.rest + right.rest
            left.whole, left.local = apply(name, left.whole, right.whole), left.local & right.local
            return left
        for factor, other in ((left, right), (right, left)) if name == "multiply" else ():
            if is_exact(factor.whole) and len(other.terms) == 1 and other.rest is None:
                product = apply(name, left.whole, right.whole)
                return replace(other.times(factor.whole), whole=product)
        closed = [self._close(operand) for operand in operands]
        whole: Any = apply(name, *(each.whole for each in closed))
        local = name != "lookup" and all(each.local for each in closed)  # it may meet a fault
        if local and OPERATORS[name].logical and whole.size <= _LONGEST_TERM:
            return _Sum(whole, [(1.0, whole)], None, True)
        return _Sum(whole, [], whole, local)

    def _close(self, found: _Sum) -> _Sum:
        """With a hidden place for each factor that many terms have."""
        groups = defaultdict(list)
        for factor, term in found.terms:
            groups[factor].append(term)
        if not any(len(x) >= LEAST_TERMS and is_exact(factor) for factor, x in groups.items()):
            return found
        parts: list[Any] = []
        for factor, terms in groups.items():
            for term in [self._total(terms)] if len(terms) >= LEAST_TERMS else terms:
                parts.append(term if factor == 1 else factor * term)
        if isinstance(found.rest, Expression) or found.rest:
            parts.append(found.rest)
        whole = sum(parts[1:], parts[0])
        return _Sum(whole, [], whole, False)

    def _total(self, terms: list[Expression]) -> Place:
        key = tuple(sorted(map(_spelling, terms)))
        if key not in self.totals:
            kind = "places" if all(isinstance(term, Place) for term in terms) else "terms"
            ends = sorted(map(repr, terms))
            name = f"the sum of {len(key):,} {kind}, from {ends[0]} to {ends[-1]}"
            self.totals[key] = Place(name, 0, None), terms
        return self.totals[key][0]


def _spelling(term: Expression) -> str:
    """Text that two terms share only if they are the same, whatever their places are called."""
    return " ".join(
        x.name if isinstance(x, Operator) else repr(x.name if isinstance(x, Symbol) else x)
        for x in postfix(term)
    )


def _is_long(value: object) -> bool:
    return isinstance(value, Operation) and value.size >= 2 * LEAST_TERMS - 1


def _has_long_value(t: Transition) -> bool:
    values = (t.guard, t.speed, t.weight, *t.delay._values())
    return Operation in map(type, values) and any(map(_is_long, values))


def with_totals(model: Model) -> tuple[Model, Totals]:
    """The model with hidden places after its own, and their terms."""
    rewrite = _Rewriter()
    transitions = [
        replace(
            t,
            guard=rewrite(t.guard),
            speed=rewrite(t.speed),
            weight=rewrite(t.weight),
            delay=t.delay._mapped(rewrite),
        )
        if _has_long_value(t)
        else t
        for t in model.transitions
    ]
    measures = {name: rewrite(value) for name, value in model.measures.items()}
    costs = [replace(cost, per_time=rewrite(cost.per_time)) for cost in model.costs]
    stop = rewrite(model.stop)
    if not rewrite.totals:
        return model, {}
    totals = dict(rewrite.totals.values())
    tokens: dict[Any, int] = dict(zip(model.places, model.marking, strict=True))
    for total, terms in totals.items():
        values: list[Any] = [substitute(term, tokens.__getitem__) for term in terms]
        tokens[total] = sum(map(int, values))
    changes: Any = {"measures": measures, "costs": costs, "stop": stop, "transitions": transitions}
    return replace(model, places=list(tokens), marking=list(tokens.values()), **changes), totals
