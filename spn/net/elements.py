"""Transitions, costs and waiting times, as the immutable records that a net holds."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from spn.net.delays.base import Delay, Distribution
from spn.net.expressions import Expression, Value
from spn.net.symbols import Place

Memory = Literal["enabling", "age", "resample"]
Drops = Literal["newest", "oldest", "random"]
ARC_KINDS = ("inputs", "outputs", "reads", "inhibitors", "resets")


class Arc(NamedTuple):
    """A place and a weight. The weight of a reset arc is the token count that it sets."""

    place: Place
    weight: Value


@dataclass(frozen=True, eq=False)
class OneOf:
    """What `spn.one_of` returns: pairs of a chance and outputs, for `Net.transition` to read."""

    pairs: tuple[tuple[Value, Any], ...]


class Branch(NamedTuple):
    """One way in which a firing can end, with all of its output arcs."""

    chance: Value
    outputs: tuple[Arc, ...]


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Transition:
    """A transition, made by `Net.transition`. It has at most one arc of each kind on a place."""

    name: str
    delay: Delay
    inputs: tuple[Arc, ...]
    outputs: tuple[Arc, ...]
    reads: tuple[Arc, ...]
    inhibitors: tuple[Arc, ...]
    resets: tuple[Arc, ...]
    restarts: tuple[str, ...]
    guard: Value | None
    priority: int
    weight: Value
    servers: Value
    memory: Memory
    speed: Value
    module: tuple[str, ...] = ()
    drops: Drops = "newest"
    branches: tuple[Branch, ...] = ()  # of `one_of`

    def __repr__(self) -> str:
        return f"<Transition {self.name!r}: {self.delay!r}>"

    def _arcs(self) -> Iterator[tuple[str, Arc]]:
        for kind in ARC_KINDS:
            for arc in getattr(self, kind):
                yield kind, arc

    def _values(self) -> list[Any]:
        """Everything in it that may be an expression. The guard may be None."""
        weights = (arc.weight for _, arc in self._arcs())
        values = [self.guard, self.weight, self.speed, *self.delay._values(), *weights]
        if self.branches or isinstance(self.servers, Expression):
            values += [self.servers, *(branch.chance for branch in self.branches)]
        return values

    def _arguments(self, change: Callable[[Any], Any]) -> dict[str, Any]:
        """What `Net.transition` needs to declare this again, with its expressions changed."""

        def moved(arcs: tuple[Arc, ...]) -> list[dict[Any, Any]]:
            return [{change(place): change(weight)} for place, weight in arcs]

        arguments = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        for kind in ARC_KINDS:
            arguments[kind] = moved(arguments[kind])
        if self.branches:
            arguments["outputs"] = OneOf(tuple((change(p), moved(x)) for p, x in self.branches))
        for name in ("guard", "weight", "speed", "servers"):
            arguments[name] = change(arguments[name])
        del arguments["name"], arguments["module"], arguments["branches"]
        return arguments | {"delay": self.delay._mapped(change)}


_Unfrozen = dataclasses.make_dataclass("_Unfrozen", list(Transition.__annotations__), slots=True)


def new_transition(*fields: Any) -> Transition:
    """`Transition(*fields)`, several times as fast: a frozen class makes a call for each field."""
    transition = _Unfrozen(*fields)
    transition.__class__ = Transition
    return transition


@dataclass(frozen=True, eq=False)
class Cost:
    """A cost, made by `Net.cost`. An amount paid at time t counts (1 + discount_rate) ** -t."""

    name: str
    per_firing: tuple[tuple[str, Value | Distribution], ...]
    per_time: Value
    discount_rate: Value

    def _values(self) -> list[Value]:
        """Everything in it that may be an expression."""
        values = [self.per_time, self.discount_rate]
        for _, amount in self.per_firing:
            values += amount._values() if isinstance(amount, Distribution) else [amount]
        return values

    def _mapped(self, change: Callable[[Any], Any]) -> Cost:
        """A copy with a change to each expression."""
        amounts = tuple(
            (name, amount._mapped(change) if isinstance(amount, Delay) else change(amount))
            for name, amount in self.per_firing
        )
        return Cost(self.name, amounts, change(self.per_time), change(self.discount_rate))

    def _arguments(self, change: Callable[[Any], Any], named: Any = str) -> dict[str, Any]:
        """What `Net.cost` needs to declare this again, with its expressions and names changed."""
        cost = self._mapped(change)
        amounts = {named(name): amount for name, amount in cost.per_firing}
        return {
            "per_firing": amounts,
            "per_time": cost.per_time,
            "discount_rate": cost.discount_rate,
        }


@dataclass(frozen=True, eq=False)
class WaitingTime:
    """The time that tokens spend in a place, made by `Net.waiting_time`.

    >>> import spn
    >>> net = spn.Net()
    >>> net.waiting_time("wait", net.place("queue"))
    WaitingTime(name='wait', place=queue)
    """

    name: str
    place: Place
