"""The functions that a modeller can use in expressions. Of numbers, they give numbers."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Protocol, cast, overload

from spn.net.expressions import Expression, Value, apply, as_value


class _OfOne(Protocol):
    @overload
    def __call__(self, value: float) -> float: ...
    @overload
    def __call__(self, value: Expression) -> Expression: ...


def _of_one(function: Callable[[Value], Value]) -> _OfOne:
    """For type checkers only."""
    return cast(_OfOne, function)


def _call(name: str, *operands: object) -> Value:
    return apply(name, *(as_value(operand, f"an argument of {name}") for operand in operands))


@overload
def where(condition: Expression, if_true: Value, if_false: Value) -> Expression: ...
@overload
def where(condition: float, if_true: Value, if_false: Value) -> Value: ...
def where(condition: Value, if_true: Value, if_false: Value) -> Value:
    """`if_true` where the condition holds, and `if_false` elsewhere."""
    return _call("where", condition, if_true, if_false)


@overload
def minimum(first: float, second: float, *more: float) -> float: ...
@overload
def minimum(first: Expression, second: Value, *more: Value) -> Expression: ...
@overload
def minimum(first: Value, second: Expression, *more: Value) -> Expression: ...
@overload
def minimum(first: Value, second: Value, *more: Value) -> Value: ...
def minimum(first: Value, second: Value, *more: Value) -> Value:
    """The least of two or more values."""
    return functools.reduce(functools.partial(_call, "minimum"), (second, *more), first)


@overload
def maximum(first: float, second: float, *more: float) -> float: ...
@overload
def maximum(first: Expression, second: Value, *more: Value) -> Expression: ...
@overload
def maximum(first: Value, second: Expression, *more: Value) -> Expression: ...
@overload
def maximum(first: Value, second: Value, *more: Value) -> Value: ...
def maximum(first: Value, second: Value, *more: Value) -> Value:
    """The greatest of two or more values."""
    return functools.reduce(functools.partial(_call, "maximum"), (second, *more), first)


@_of_one
def floor(value: Value) -> Value:
    """The value rounded down to a whole number."""
    return _call("floor", value)


@_of_one
def ceil(value: Value) -> Value:
    """The value rounded up to a whole number."""
    return _call("ceil", value)


@_of_one
def exp(value: Value) -> Value:
    """e to the power of the value."""
    return _call("exp", value)


@_of_one
def log(value: Value) -> Value:
    """The natural logarithm."""
    return _call("log", value)


@_of_one
def sqrt(value: Value) -> Value:
    """The square root of a number or an expression.

    >>> import spn
    >>> spn.sqrt(spn.Net().place("years") + 1)
    sqrt(years + 1)
    """
    return _call("sqrt", value)
