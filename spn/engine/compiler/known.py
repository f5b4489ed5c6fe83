"""Values that are known while code is written, and arithmetic on known and unknown ones.

One function may serve several like items, its members. What they agree on is a Python number.
Where they differ, the value is a NumPy array with an entry for each. If such a value is needed when
the code runs, it is read from the member's row of operands; if it would decide what code to write,
the members are split.
"""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np
from llvmlite import ir

from spn.engine.compiler.values import BIT, FLOAT, WORD, Lanes, builder, lift

_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Pow: operator.pow,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_LOGICAL = (ast.BitAnd, ast.BitOr, ast.BitXor)
_SIGNED = {ast.FloorDiv: "sdiv", ast.RShift: "ashr"}


class Split(Exception):
    """The members need different code. Those with equal `values` may still share."""

    def __init__(self, values: Any) -> None:
        self.values = values


class Operands:
    """The numbers in which the members of a function differ: a row for each member."""

    def __init__(self, row: Any) -> None:
        self.columns: list[Any] = []
        self._row, self._found = row, dict[bytes, int]()
        self._loaded: dict[object, Lanes] = {}

    def read(self, values: Any) -> tuple[Lanes, int]:
        """An operand, and a constant to add. So one operand finds all the places of a module."""
        values = values.astype(np.int64)
        column = self._found.setdefault((values - values[0]).tobytes(), len(self.columns))
        if column == len(self.columns):
            self.columns.append(values)
        at = column, builder().block
        if at not in self._loaded:
            address = builder().gep(self._row, [WORD(column)], source_etype=WORD)
            self._loaded[at] = Lanes(never_changes(builder().load(address, typ=WORD)))
        return self._loaded[at], int(values[0]) - int(self.columns[column][0])


operands: ContextVar[Operands] = ContextVar("operands")


def never_changes(load: Any) -> Any:
    load.set_metadata("invariant.load", builder().module.add_metadata([]))
    return load


def agreed(values: Any) -> Any:
    """A Python number if the members agree, and otherwise the array."""
    if not isinstance(values, np.ndarray):
        return values.item() if isinstance(values, np.generic) else values
    return values[0].item() if (values == values[0]).all() else values


def settled(value: Any) -> Any:
    """The value, which must be the same for all members if it is known at all."""
    if isinstance(value, np.ndarray):
        raise Split(value)
    return value


def item_of(value: Any) -> Any:
    """Whether a number is a BIT, a WORD or a FLOAT."""
    if isinstance(value, Lanes):
        return value.item
    if isinstance(value, np.ndarray):
        return BIT if value.dtype == np.bool_ else WORD
    return BIT if isinstance(value, bool) else FLOAT if isinstance(value, float) else WORD


def widest(*values: Any) -> Any:
    items = [item_of(value) for value in values]
    return FLOAT if FLOAT in items else WORD if WORD in items else BIT


def at_run_time(value: Any, item: Any = None) -> Lanes:
    """Any number as `Lanes`, converted to this item."""
    item = item or item_of(value)
    if isinstance(value, np.ndarray):
        operand, constant = operands.get().read(value)
        value = operand + constant if constant else operand
    if not isinstance(value, Lanes):
        return Lanes(BIT(bool(value))) if item == BIT else lift(value, item)
    if value.item == item:
        return value
    if item == BIT:
        return value != 0
    if item == FLOAT:
        convert = builder().uitofp if value.item == BIT else builder().sitofp
    else:
        convert = builder().fptosi if value.item == FLOAT else _extend(value.item)
    return Lanes(convert(value.value, item))


def _extend(item: ir.IntType) -> Any:
    return builder().zext if item == BIT else builder().sext


def truth(value: Any) -> Any:
    """Whether a number is not 0. It is known if the number is."""
    if isinstance(value, Lanes):
        return at_run_time(value, BIT)
    return agreed(value != 0)


def combined(kind: type, left: Any, right: Any) -> Any:
    """The value of an arithmetic operator or a comparison, given its class in Python's `ast`."""
    function = _OPERATORS[kind]
    if type(left) is int and type(right) is int and kind is not ast.LShift:
        return function(left, right)
    item = widest(left, right)
    if kind is ast.Div:
        item = FLOAT
    elif item == BIT and kind not in _LOGICAL:
        item = WORD
    known = not isinstance(left, Lanes) and not isinstance(right, Lanes)
    if known and item != FLOAT:
        whole = np.bool_ if item == BIT else np.int64  # so that it wraps as a word does
        return agreed(function(np.asarray(left, whole), np.asarray(right, whole)))
    if known and not isinstance(left, np.ndarray) and not isinstance(right, np.ndarray):
        return function(left, right)
    a, b = at_run_time(left, item), at_run_time(right, item)
    if kind in _SIGNED:
        return Lanes(getattr(builder(), _SIGNED[kind])(a.value, b.value))
    return function(a, b)


def chosen(condition: Any, if_true: Any, if_false: Any) -> Any:
    """One of two numbers, without a branch."""
    if isinstance(condition, bool):
        return if_true if condition else if_false
    item = widest(if_true, if_false)
    a, b = at_run_time(if_true, item), at_run_time(if_false, item)
    return Lanes(builder().select(at_run_time(condition, BIT).value, a.value, b.value))
