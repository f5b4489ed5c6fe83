"""What a transition's arcs ask of each place, and what they do to it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from spn.net.branches import by_branch
from spn.net.delays.base import Immediate, Periodic
from spn.net.delays.families import Exponential
from spn.net.elements import ARC_KINDS, Transition
from spn.net.expressions import Expression, Value, apply
from spn.net.schedules import reads_now
from spn.net.symbols import Place, places_in

UNBOUNDED = 2**63 - 1
_NO_PLACES = frozenset[int]()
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
    counted: frozenset[int]  # places whose very count matters, not only whether a bound is met
    immediate: bool
    periodic: bool
    rate: Value | None  # of one server, if the delay is exponential

    @property
    def conditional(self) -> bool:
        """Whether more than its bounds decides if it is enabled."""
        return self.transition.guard is not None or any(x.leaves is None for x in self.variable)

    def moves(self) -> Iterator[tuple[int, int]]:
        """Each place that firing may change, and a number with the change's sign; 0 for either."""
        yield from self.changes
        yield from ((arcs.place, -(arcs.leaves == 0)) for arcs in self.variable)


def make_rule(
    transition: Transition, index: Mapping[Place, int], capacities: Mapping[Place, int]
) -> Rule:
    if transition.branches:
        transition, capacities = _with_room_as_guard(transition, capacities)
    delay = transition.delay
    rate = delay.parameters["rate"] if isinstance(delay, Exponential) else None
    timing = isinstance(delay, Immediate), isinstance(delay, Periodic), rate
    rule = Rule(transition, [], [], [], _NO_PLACES, *timing)
    if not _add_separate_arcs(rule, index, capacities):
        by_place: dict[int, dict[str, Any]] = {}
        for kind in ARC_KINDS:
            for place, weight in getattr(transition, kind):
                by_place.setdefault(index[place], {"capacity": capacities.get(place)})[kind] = (
                    weight
                )
        for p in sorted(by_place):
            _add_arcs(rule, p, **by_place[p])
    read = (transition.guard, transition.weight, transition.speed, rate)
    if rule.variable or transition.servers > 1 or not _FIXED.issuperset(map(type, read)):
        rule.counted = frozenset(_counted(rule, list(read), index))
    return rule


def _with_room_as_guard(
    t: Transition, capacities: Mapping[Place, int]
) -> tuple[Transition, dict[Place, int]]:
    """Each branch that has a chance must fit. Returns the capacities that arcs are left to test."""
    guard, left = (
        t.guard,
        {x.place: capacities[x.place] for _, x in t._arcs() if x.place in capacities},
    )
    for place, weight in t.outputs:
        if place not in left or not by_branch(weight):
            continue
        kept = dict(t.resets).get(place, place - dict(t.inputs).get(place, 0.0))
        room = left.pop(place) - kept
        for branch, given in zip(t.branches, by_branch(weight), strict=True):
            # A chance that changes with time alone is taken to be there.
            never = 0.0 if reads_now(branch.chance) else apply("less_equal", branch.chance, 0)
            fits = apply("logical_or", never, apply("less_equal", given, room))
            guard = fits if guard is None else guard * fits  # unlike &, it keeps a nan
    return replace(t, guard=guard), left


def _counted(rule: Rule, read: list[Any], index: Mapping[Place, int]) -> Iterator[int]:
    """`read` has the values that the transition reads besides those of its arcs."""
    for arcs in rule.variable:
        if arcs.leaves is not None:
            continue
        read += [arcs.taken, arcs.read, arcs.inhibitor]
        if arcs.capacity is not None:
            read += [arcs.reset, arcs.given]
        if arcs.varies_enabling or arcs.capacity is not None:
            yield arcs.place
    expressions = [value for value in read if isinstance(value, Expression)]
    yield from (index[place] for place in places_in(*expressions))
    if rule.transition.servers > 1:
        yield from (bound.place for bound in rule.bounds if bound.taken)


def _add_separate_arcs(rule: Rule, index: Mapping[Place, int], capped: Mapping[Place, int]) -> bool:
    """The quick way for the usual case: fixed inputs and outputs, each with an unbounded place."""
    transition, changes = rule.transition, {}
    if transition.reads or transition.inhibitors or transition.resets:
        return False
    for sign, arcs in ((-1, transition.inputs), (1, transition.outputs)):
        for place, weight in arcs:
            p = index[place]
            if type(weight) is not float or not weight or p in changes or place in capped:
                return False
            changes[p] = sign * int(weight)
    rule.changes = sorted(changes.items())
    rule.bounds = [Bound(p, -n, UNBOUNDED, -n) for p, n in rule.changes if n < 0]
    return True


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
