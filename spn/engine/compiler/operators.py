"""The operators of expressions, and the formulas of distributions, on `Lanes`."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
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


def invert(family: type[Family], mask: Lanes | None, survival: Lanes, *arguments: Any) -> Lanes:
    """A family's value at a survival probability. Slow functions run in the masked lanes only."""
    values = dict(zip(("s", *ARGUMENTS), (survival, *arguments), strict=False))

    def combine(name: str, *pairs: tuple[Any, str]) -> tuple[Any, str]:
        operands, known = [value for value, _ in pairs], pairs[0][1]
        if name == "log" and known in _LOG_IS:
            return elementary.log_of_normal(operands[0], 0.0), _LOG_IS[known]
        if name == "negative":
            return -operands[0], "positive" if known == "negative" else ""
        if OPERATORS[name].special and name not in _QUICK:
            return _special(name, mask)(*operands), ""
        function = _QUICK.get(name) or FUNCTIONS.get(name)
        return (function or getattr(operator, _SYMBOLS[OPERATORS[name].symbol]))(*operands), ""

    def leaf(item: Any) -> tuple[Any, str]:
        if not isinstance(item, Symbol):
            return item, ""
        return values[item.name], "a probability" if item.name == "s" else ""

    return lift(fold(postfix(inversion(family)), leaf, combine)[0], FLOAT, survival.width)
