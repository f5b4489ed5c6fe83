"""The operators of expressions, on `Lanes`."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir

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


def call_special(name: str, *numbers: Lanes) -> Lanes:
    """A function of scipy.special on single floats. Cython gives each one a last flag."""
    return declare(f"spn_{name}", FLOAT, [*(x.value for x in numbers), ir.IntType(32)(0)])


def _special(name: str, mask: Lanes | None = None) -> Callable[..., Lanes]:
    def function(*operands: Any) -> Lanes:
        wanted = lift(True, BIT, alike(*operands)[0].width) if mask is None else mask
        return lane_by_lane(wanted, functools.partial(call_special, name), *operands)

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


def function_of(name: str, mask: Lanes | None = None) -> Callable[..., Any]:
    """What writes an operator. The slow functions of scipy run in the masked lanes only."""
    if OPERATORS[name].special:
        return _special(name, mask)
    if name == "negative":  # its symbol is that of subtraction
        return operator.neg
    return FUNCTIONS.get(name) or getattr(operator, _SYMBOLS[OPERATORS[name].symbol])
