"""The two kinds of name that an expression can hold: places and parameters."""

from __future__ import annotations

import math

from spn.net.delays.base import Distribution
from spn.net.expressions import Expression, Symbol, Value, substitute, symbols
from spn.net.instants import TOLERANCE


class Place(Symbol):
    """A place, made by `Net.place`. In an expression it stands for its token count."""

    __slots__ = ("_capacity", "_module", "_tokens")

    def __init__(
        self, name: str, tokens: Value, capacity: Value | None, module: tuple[str, ...] = ()
    ) -> None:
        self._name = name
        self._tokens, self._capacity, self._module = tokens, capacity, module

    @property
    def tokens(self) -> int:
        """The tokens it holds at time 0. Parameters count at their declared values."""
        return self._tokens if type(self._tokens) is int else declared_count(self._tokens)

    @property
    def capacity(self) -> int | None:
        """The most tokens it may hold. Parameters count at their declared values."""
        return None if self._capacity is None else declared_count(self._capacity)

    def _values(self) -> list[Expression]:
        """Its tokens and its capacity, where they are expressions."""
        return [each for each in (self._tokens, self._capacity) if isinstance(each, Expression)]

    @property
    def module(self) -> tuple[str, ...]:
        """The prefixes under which it was included, outermost first."""
        return self._module


class Parameter(Symbol):
    """A named number, made by `Net.parameter`."""

    __slots__ = ("_value",)

    def __init__(self, name: str, value: float | Distribution) -> None:
        super().__init__(name)
        self._value = value

    @property
    def value(self) -> float | Distribution:
        """Its number, or the distribution from which each run draws one."""
        return self._value

    def _declared_number(self) -> float | None:
        return self._value if isinstance(self._value, float) else None


def places_in(*values: Value) -> list[Place]:
    """The places that any of the values read, once each."""
    found = {symbol: None for value in values for symbol in symbols(value)}
    return [symbol for symbol in found if isinstance(symbol, Place)]


def only_parameters(value: Value) -> bool:
    """Whether it is the same all through a run."""
    return all(isinstance(symbol, Parameter) for symbol in symbols(value))


def as_count(number: float) -> float:
    """Without what rounding did to a whole number, as in 4.1 * 30."""
    near = math.isfinite(number) and abs(number - round(number)) <= TOLERANCE * abs(number)
    return float(round(number)) if near else number


def declared_number(value: Value) -> float:
    """Of a count that depends on fixed parameters."""
    return as_count(float(substitute(value, lambda parameter: parameter.value)))


def declared_count(value: Value) -> int:
    return int(declared_number(value))
