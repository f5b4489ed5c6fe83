"""`spn.lookup`, and the same in plainer operators, for those who read expressions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, overload

from spn.net.errors import Error
from spn.net.expressions import (
    Expression,
    Operation,
    Selector,
    Value,
    apply,
    as_value,
    fold,
    postfix,
)
from spn.net.operators import OPERATORS


@overload
def lookup(index: Expression, values: Iterable[Value]) -> Expression: ...
@overload
def lookup(index: float, values: Iterable[Value]) -> Value: ...
def lookup(index: Value, values: Iterable[Value]) -> Value:
    """`values[index]`, counted from 0.

    Args:
        index: an expression. A run in which it is out of range, or not whole, meets a fault.
        values: numbers or expressions.

    >>> import spn
    >>> repairs = spn.Net().place("repairs")
    >>> spn.lookup(spn.minimum(repairs, 2), [30, 22, 15])
    lookup(minimum(repairs, 2), [30, 22, 15])
    """
    if isinstance(values, (str, Mapping, set, frozenset)) or not isinstance(values, Iterable):
        raise Error(f"lookup needs a list of values, as in lookup(index, [3, 5]), not {values!r}")
    if not (listed := [as_value(each, "a value of lookup") for each in values]):
        raise Error("lookup needs at least one value")
    return apply("lookup", as_value(index, "the index of lookup"), *listed)


def has_lookup(value: object) -> bool:
    return isinstance(value, Operation) and value.has_lookup


def _in_range(index: Value, count: int) -> Any:
    return (index >= 0) & (index < count) & (apply("floor", index) == index)


def _as_choices(index: Value, values: Sequence[Value], checked: bool) -> Value:
    """A lookup as a balanced tree of `where`."""

    def tree(start: int, end: int) -> Value:
        if end - start == 1:
            return values[start]
        middle = (start + end) // 2
        return apply("where", index < middle, tree(start, middle), tree(middle, end))

    whole = tree(0, len(values))
    if isinstance(index, Selector) or not checked:
        return whole
    return apply("where", _in_range(index, len(values)), whole, math.nan)


def without_lookups(value: Value, keep_tables: bool = False, checked: bool = True) -> Value:
    """With `keep_tables`, a lookup among plain numbers stays.

    An index out of range gives nan; or unless `checked`, the nearest value.
    """

    def combine(name: str, *operands: Value) -> Value:
        if name != "lookup" or (keep_tables and all(isinstance(x, float) for x in operands[1:])):
            return apply(name, *operands)
        return _as_choices(operands[0], operands[1:], checked)

    return fold(postfix(value), lambda leaf: leaf, combine) if has_lookup(value) else value


class _Checked(NamedTuple):
    value: Value
    spoiled: Any = 0.0  # whether it rests on an index that is out of range
    hidden: bool = False  # the nan of such an index may not have come through


def strict(value: Value) -> Value:
    """The same, but nan wherever it rests on an index that is out of range.

    A lookup is nan there, but a comparison would turn that into 0 without a word. `where`, and the
    left side of & and |, shield what they do not choose.
    """
    if not has_lookup(value):
        return value
    found = fold(postfix(value), _Checked, _checked)
    return apply("where", found.spoiled, math.nan, value) if found.hidden else value


def _checked(name: str, *operands: _Checked) -> _Checked:
    values, spoiled = [x.value for x in operands], [x.spoiled for x in operands]
    first, hidden = values[0], any(x.hidden for x in operands)
    if name == "lookup":
        own = 0.0 if isinstance(first, Selector) else ~_in_range(first, len(values) - 1)
        chosen = apply(name, first, *spoiled[1:]) if _any_varies(spoiled[1:]) else 0.0
        spoiled = [spoiled[0], own, chosen]
    elif name == "where":
        hidden |= _any_varies(spoiled[:1])
        chosen = apply(name, first, *spoiled[1:]) if _any_varies(spoiled[1:]) else 0.0
        spoiled = [spoiled[0], chosen]
    elif _any_varies(spoiled):
        hidden |= OPERATORS[name].logical or name == "power"
        if name in ("logical_and", "logical_or"):
            goes_on = first if name == "logical_and" else apply("logical_not", first)
            spoiled[1] = apply("logical_and", goes_on, spoiled[1])
    either: Value = 0.0
    for each in (x for x in spoiled if isinstance(x, Expression)):
        either = each | either if isinstance(either, Expression) else each
    return _Checked(apply(name, *values), either, hidden)


def _any_varies(values: Iterable[Value]) -> bool:
    return any(isinstance(each, Expression) for each in values)
