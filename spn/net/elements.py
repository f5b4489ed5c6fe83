"""Transitions and costs, as the immutable records that a net holds."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from spn.net.delays.base import Delay
from spn.net.expressions import Value
from spn.net.symbols import Place

Memory = Literal["enabling", "age", "resample"]
ARC_KINDS = ("inputs", "outputs", "reads", "inhibitors", "resets")


class Arc(NamedTuple):
    """A place and a weight. The weight of a reset arc is the token count that it sets."""

    place: Place
    weight: Value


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
    servers: float
    memory: Memory
    speed: Value
    module: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Transition {self.name!r}: {self.delay!r}>"

    def _arcs(self) -> Iterator[tuple[str, Arc]]:
        for kind in ARC_KINDS:
            for arc in getattr(self, kind):
                yield kind, arc

    def _values(self) -> list[Any]:
        """Everything in it that may be an expression. The guard may be None."""
        weights = (arc.weight for _, arc in self._arcs())
        return [self.guard, self.weight, self.speed, *self.delay._values(), *weights]

    def _arguments(self, change: Callable[[Any], Any]) -> dict[str, Any]:
        """What `Net.transition` needs to declare this again, with its expressions changed."""
        arguments = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        for kind in ARC_KINDS:
            arguments[kind] = [{change(place): change(n)} for place, n in arguments[kind]]
        for name in ("guard", "weight", "speed"):
            arguments[name] = change(arguments[name])
        del arguments["name"], arguments["module"]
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
    per_firing: tuple[tuple[str, Value], ...]
    per_time: Value
    discount_rate: Value
