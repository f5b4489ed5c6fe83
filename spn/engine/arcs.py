"""What a transition's arcs ask of each place, and what they do to it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from spn.net.delays.base import Immediate, Periodic
from spn.net.delays.families import Exponential
from spn.net.elements import ARC_KINDS, Transition
from spn.net.expressions import Expression, Value
from spn.net.symbols import Place, places_in

UNBOUNDED = 2**63 - 1
_FIXED = {float, int, type(None)}


class Bound(NamedTuple):
    """Enabling needs from `least` to `most` tokens in the place; each server needs `taken`."""

    place: int
    least: int
    most: int
    taken: int


class VariableArcs(NamedTuple):
    """The arcs on a place whose effect is not a fixed change."""

    place: int
    capacity: int | None
    taken: Value
    read: Value
    inhibitor: Value | None
    reset: Value | None
    given: Value

    @property
    def varies_enabling(self) -> bool:
        varies = isinstance(self.taken, Expression) or isinstance(self.read, Expression)
        return varies or isinstance(self.inhibitor, Expression)

    @property
    def leaves(self) -> int | None:
        """The tokens after firing, if they are a fixed number that the place can hold."""
        if self.varies_enabling or self.reset is None:
            return None
        if isinstance(left := self.reset + self.given, Expression):
            return None
        return int(left) if self.capacity is None or left <= self.capacity else None


@dataclass(slots=True)
class Rule:
    transition: Transition
    bounds: list[Bound]
    changes: list[tuple[int, int]]
    variable: list[VariableArcs]
    counted: set[int]  # places whose very count matters, and not only whether a bound is met

    @property
    def immediate(self) -> bool:
        return isinstance(self.transition.delay, Immediate)

    @property
    def periodic(self) -> bool:
        return isinstance(self.transition.delay, Periodic)

    @property
    def rate(self) -> Value | None:
        """The rate of one server, if the delay is exponential."""
        delay = self.transition.delay
        return delay.parameters["rate"] if isinstance(delay, Exponential) else None

    @property
    def conditional(self) -> bool:
        """Whether more than its bounds decides if it is enabled."""
        return self.transition.guard is not None or any(x.leaves is None for x in self.variable)

    def moves(self) -> Iterator[tuple[int, int]]:
        """Each place that firing may change, and a number with the change's sign; 0 for either."""
        yield from self.changes
        yield from ((arcs.place, -(arcs.leaves == 0)) for arcs in self.variable)


def make_rule(transition: Transition, index: Mapping[Place, int]) -> Rule:
    rule = Rule(transition, [], [], [], set())
    by_place: dict[int, dict[str, Any]] = {}
    for kind in ARC_KINDS:
        for place, weight in getattr(transition, kind):
            by_place.setdefault(index[place], {"capacity": place.capacity})[kind] = weight
    for p in sorted(by_place):
        _add_arcs(rule, p, **by_place[p])
    read: list[Any] = [transition.guard, transition.weight, transition.speed, rule.rate]
    for arcs in rule.variable:
        if arcs.leaves is not None:
            continue
        read += [arcs.taken, arcs.read, arcs.inhibitor]
        if arcs.capacity is not None:
            read += [arcs.reset, arcs.given]
        if arcs.varies_enabling or arcs.capacity is not None:
            rule.counted.add(arcs.place)
    if expressions := [value for value in read if isinstance(value, Expression)]:
        rule.counted.update(index[place] for place in places_in(*expressions))
    if transition.servers > 1:
        rule.counted.update(bound.place for bound in rule.bounds if bound.taken)
    return rule


def _add_arcs(
    rule: Rule,
    place: int,
    capacity: int | None,
    inputs: Value = 0.0,
    outputs: Value = 0.0,
    reads: Value = 0.0,
    inhibitors: Value | None = None,
    resets: Value | None = None,
) -> None:
    taken = 0 if isinstance(inputs, Expression) else int(inputs)
    least = max(taken, 0 if isinstance(reads, Expression) else int(reads))
    most = UNBOUNDED
    if inhibitors is not None and not isinstance(inhibitors, Expression):
        most = int(inhibitors) - 1
    fixed = resets is None and _FIXED.issuperset(map(type, (inputs, reads, inhibitors)))
    if not fixed or isinstance(outputs, Expression):
        arcs = VariableArcs(place, capacity, inputs, reads, inhibitors, resets, outputs)
        rule.variable.append(arcs)
    elif change := int(outputs) - taken:
        rule.changes.append((place, change))
        if capacity is not None and change > 0:
            most = min(most, capacity - change)
    if least or most != UNBOUNDED:
        rule.bounds.append(Bound(place, least, most, taken))
