"""The operators of expressions, and the formulas of distributions, on `Lanes`."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir

from spn.engine.compiler import elementary
from spn.engine.compiler.flow import Variable, lane_by_lane, when
from spn.engine.compiler.values import (
    BIT,
    FLOAT,
    Lanes,
    alike,
    any_lane,
    builder,
    call,
    declare,
    lift,
    where,
)
from spn.engine.formulas import ARGUMENTS, inversion
from spn.net.delays.base import Family
from spn.net.expressions import Symbol, fold, postfix
from spn.net.operators import OPERATORS


def _divmod(left: Any, right: Any) -> tuple[Lanes, Lanes]:
    """Python's // and %. The C library's fmod is exact but slow, so it is kept for extremes."""
    a, b = alike(left, right)
    whole = call("floor", a / b)
    quotient, rest = Variable(whole), Variable(call("fma", -whole, b, a))
    extreme = ~((abs(whole) < 2.0**52) & (abs(b) < math.inf))
    with when(any_lane(extreme), likely=False):
        rest.set_where(extreme, Lanes(builder().frem(a.value, b.value)))
        quotient.set_where(extreme & (b != 0), call("rint", (a - rest.value) / b))
    over = (rest.value != 0) & ((rest.value < 0) ^ (b < 0)) & (b != 0)
    return where(over, quotient.value - 1, quotient.value), where(over, rest.value + b, rest.value)


def _power(base: Any, exponent: Any) -> Lanes:
    squared = not isinstance(exponent, Lanes) and exponent == 2
    return base * base if squared else call("pow", base, exponent)


def _special(name: str, mask: Lanes | None = None) -> Callable[..., Lanes]:
    def of_numbers(*numbers: Lanes) -> Lanes:
        return declare(f"spn_{name}", FLOAT, [*(x.value for x in numbers), ir.IntType(32)(0)])

    def function(*operands: Any) -> Lanes:
        wanted = lift(True, BIT, alike(*operands)[0].width) if mask is None else mask
        return lane_by_lane(wanted, of_numbers, *operands)

    return function


def _llvm(name: str) -> Callable[[Lanes], Lanes]:
    return lambda x: call(name, x)


# A modeller's exp, log and ** are the C library's, so that a guard means the same in each kernel.
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "floor_divide": lambda a, b: _divmod(a, b)[0],
    "remainder": lambda a, b: _divmod(a, b)[1],
    "power": _power,
    "minimum": lambda a, b: where((a < b) | (a != a), a, b),
    "maximum": lambda a, b: where((a > b) | (a != a), a, b),
    "where": where,
    **{name: _llvm(name) for name in ("floor", "ceil", "exp", "log", "sqrt")},
    **{name: _special(name) for name, each in OPERATORS.items() if each.special},
}
_SYMBOLS = {"+": "add", "-": "sub", "*": "mul", "/": "truediv", "&": "and_", "|": "or_"}
_SYMBOLS |= {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne", "~": "invert"}
# What is known of a log, given what is known of its argument. Such a log need not test its range.
_LOG_IS = {"a probability": "negative", "positive": ""}
_QUICK = {"exp": elementary.exp, "log": elementary.log, "ndtri": elementary.ndtri}


Column = Callable[[Any], Any]  # writes the code for a value, given its position among many


def invert(family: type[Family], mask: Lanes | None, survival: Lanes, *arguments: Any) -> Lanes:
    """A family's value at a survival probability. Slow functions run in the masked lanes only."""
    column = inversion_in_stages(family, lambda _: survival, arguments, lambda same: same, mask)
    return lift(column(None), FLOAT, survival.width)


def inversion_in_stages(
    family: type[Family],
    survival: Column,
    arguments: Sequence[Any],
    stage: Callable[[Column], Column],
    mask: Lanes | None = None,
) -> Column:
    """The same for many values. The result of each log, exp and quantile passes through `stage`."""
    values = dict(zip(ARGUMENTS, arguments, strict=False))

    def combine(name: str, *pairs: tuple[Column, str]) -> tuple[Column, str]:
        function, known = _function(name, pairs[0][1], mask)

        def column(position: Any) -> Any:
            return function(*(operand(position) for operand, _ in pairs))

        return stage(column) if name in _QUICK else column, known

    def leaf(item: Any) -> tuple[Column, str]:
        if isinstance(item, Symbol) and item.name == "s":
            return survival, "a probability"
        return lambda _: values[item.name] if isinstance(item, Symbol) else item, ""

    return fold(postfix(inversion(family)), leaf, combine)[0]


def _function(name: str, known: str, mask: Lanes | None) -> tuple[Callable[..., Any], str]:
    """An operator, given what is known of its first operand, and what is known of its result."""
    if name == "log" and known in _LOG_IS:
        return lambda x: elementary.log_of_normal(x, 0.0), _LOG_IS[known]
    if name == "negative":
        return operator.neg, "positive" if known == "negative" else ""
    if OPERATORS[name].special and name not in _QUICK:
        return _special(name, mask), ""
    function = _QUICK.get(name) or FUNCTIONS.get(name)
    return function or getattr(operator, _SYMBOLS[OPERATORS[name].symbol]), ""
