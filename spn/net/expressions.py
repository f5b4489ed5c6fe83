"""Expressions over places, parameters and numbers.

An expression is a tree whose leaves are symbols and floats. Nothing here recurses, because
`sum(places)` is a tree as deep as the list is long.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from numbers import Real
from typing import Any, NoReturn, TypeAlias

import numpy as np

from spn.net import limits
from spn.net.errors import Error, LimitError, NetError, is_real, warn
from spn.net.operators import ATOM, OPERATORS, Operator

_NUMBERS = (float, int, Real, np.bool_)  # the quickest tests first


def _binary(name: str, *, swapped: bool = False) -> Callable[[Expression, Any], Expression]:
    def method(self: Expression, other: Any) -> Expression:
        if not isinstance(other, (Expression, _NUMBERS)):
            return NotImplemented
        operand = as_value(other, "an operand")
        return Operation(OPERATORS[name], (operand, self) if swapped else (self, operand))

    return method


def _comparison(name: str) -> Callable[[Expression, Any], Expression]:
    compare = _binary(name)

    def method(self: Expression, other: Any) -> Expression:
        compared = compare(self, other)
        if compared is not NotImplemented and (_joins_counts(self) or _joins_counts(other)):
            warn(
                f"in `{brief(compared)}`, Python applies &, | or ~ before the comparison, which "
                "then sees only 0 or 1. Put brackets round each comparison, as in "
                "(a > 0) & (b > 0).",
                SyntaxWarning,
            )
        return compared

    return method


def _joins_counts(value: object) -> bool:
    """Whether it is &, | or ~ of something that is not a condition."""
    if not isinstance(value, Operation) or not value.operator.name.startswith("logical_"):
        return False
    return not all(map(is_condition, value.operands))


class Expression:
    """A quantity that depends on the marking or on parameters. Any value but 0 counts as true.

    >>> import spn
    >>> net = spn.Net()
    >>> up, spare = net.place("up"), net.place("spare")
    >>> (up >= 1) | (spare > 0)
    (up >= 1) | (spare > 0)
    """

    __slots__ = ()
    __array_ufunc__ = None  # so that a NumPy number on the left defers to us

    __add__, __radd__ = _binary("add"), _binary("add", swapped=True)
    __sub__, __rsub__ = _binary("subtract"), _binary("subtract", swapped=True)
    __mul__, __rmul__ = _binary("multiply"), _binary("multiply", swapped=True)
    __truediv__, __rtruediv__ = _binary("divide"), _binary("divide", swapped=True)
    __floordiv__, __rfloordiv__ = _binary("floor_divide"), _binary("floor_divide", swapped=True)
    __mod__, __rmod__ = _binary("remainder"), _binary("remainder", swapped=True)
    __pow__, __rpow__ = _binary("power"), _binary("power", swapped=True)
    __and__, __rand__ = _binary("logical_and"), _binary("logical_and", swapped=True)
    __or__, __ror__ = _binary("logical_or"), _binary("logical_or", swapped=True)
    __lt__, __le__ = _comparison("less"), _comparison("less_equal")
    __gt__, __ge__ = _comparison("greater"), _comparison("greater_equal")
    __eq__, __ne__ = _comparison("equal"), _comparison("not_equal")  # type: ignore[assignment]
    __hash__ = object.__hash__

    def __neg__(self) -> Expression:
        return Operation(OPERATORS["negative"], (self,))

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return Operation(OPERATORS["maximum"], (self, -self))

    def __invert__(self) -> Expression:
        return Operation(OPERATORS["logical_not"], (self,))

    def __xor__(self, other: object) -> NoReturn:
        raise TypeError("an expression has no ^. Write ** for a power, or != for exclusive or.")

    __rxor__ = __xor__

    def __bool__(self) -> NoReturn:
        raise NetError(
            f"`{brief(self)}` has no value until the net runs, so Python's and, or, not, if, "
            "min and max cannot use it. Write (a > 0) & (b > 0) for and, | for or, ~ for not, "
            "(1 <= a) & (a <= 3) for a range, spn.where(condition, x, y) for if, and "
            "spn.minimum or spn.maximum."
        )

    def __float__(self) -> NoReturn:
        raise NetError(
            f"`{brief(self)}` has no value until the net runs. Use spn.exp, spn.log, spn.floor, "
            "spn.ceil and ** in place of the functions of math or NumPy."
        )

    def __repr__(self) -> str:
        return text(self)


Value: TypeAlias = Expression | float
"""For annotations: what may stand wherever an expression may."""


class Symbol(Expression):
    """A named leaf: a place, a parameter, or a variable of a formula."""

    __slots__ = ("_name",)

    def __init__(self, name: str) -> None:
        self._name = name

    @property
    def name(self) -> str:
        return self._name

    def _declared_number(self) -> float | None:
        """The one number that it stands for outside a run, if it has one."""
        return None

    def _spelled(self, name: Callable[[str], str], time: str) -> str:
        """For `text`, whose arguments these are."""
        return name(self._name)


class Selector(Symbol):
    """An index that a run keeps, from 0 to `count` - 1. It stands only as that of a lookup."""

    __slots__ = ("count",)

    def __init__(self, name: str, count: int) -> None:
        self._name, self.count = name, count

    def _around(self, values: Sequence[Value]) -> list[Value | str]:
        """How a modeller would type its lookup of these values."""
        raise NotImplementedError


class Operation(Expression):
    __slots__ = ("depth", "has_lookup", "operands", "operator", "size")

    def __init__(self, operator: Operator, operands: tuple[Value, ...]) -> None:
        self.operator, self.operands = operator, operands
        # Depth is that of the evaluation stack, so a long sum is shallow.
        size, depth, has_lookup = 1, len(operands), operator.name == "lookup"
        held: Any = range(depth)
        if has_lookup:  # at worst it becomes a balanced tree of choices
            depth = 2 * depth.bit_length() + 4
            held = [depth] * len(operands)
        for waiting, operand in zip(held, operands, strict=True):
            if isinstance(operand, Operation):
                size += operand.size
                depth = max(depth, waiting + operand.depth)
                has_lookup |= operand.has_lookup
            else:
                size += 1
        if size > limits.EXPRESSION_SIZE or depth > limits.EXPRESSION_DEPTH:
            raise LimitError(
                f"an expression may have {limits.EXPRESSION_SIZE:,} terms and nest "
                f"{limits.EXPRESSION_DEPTH:,} deep; this one has {size:,} and nests {depth:,} "
                "deep. Keep part of it as the token count of a place."
            )
        self.size: int = size
        self.depth: int = depth
        self.has_lookup: bool = has_lookup

    def __reduce__(self) -> tuple[Any, ...]:
        return from_postfix, (postfix(self),)


def as_value(value: object, what: str) -> Value:
    """`value` as an expression or a float."""
    if isinstance(value, Expression):
        return value
    numeric = isinstance(value, (float, int, np.bool_)) or is_real(value)
    if numeric and not math.isnan(number := float(value)):  # type: ignore[arg-type]
        return number
    hint = ""
    if isinstance(value, str) or callable(value):
        hint = ". Build it from the objects that net.place and net.parameter return, as in up >= 1"
    raise Error(f"{what} must be a number or an expression, not {value!r}{hint}")


def is_number(value: Value, number: float) -> bool:
    """Whether it is this very number, and no expression."""
    return not isinstance(value, Expression) and value == number


def is_condition(value: Value) -> bool:
    """Whether it can only be 0 or 1."""
    return isinstance(value, Operation) and value.operator.logical


def apply(name: str, *operands: Value) -> Value:
    """An operator applied to values: a float if they all are, and otherwise an expression."""
    operator = OPERATORS[name]
    if not operator.arity:
        if not isinstance(operands[0], Expression):
            return _looked_up(operands[0], operands[1:])
        operator = Operator(name, len(operands))
    for operand in operands:
        if isinstance(operand, Expression):
            exact = (each if isinstance(each, Expression) else float(each) for each in operands)
            return Operation(operator, tuple(exact))
    with np.errstate(all="ignore"):
        return float(operator.function(*map(float, operands)))


def _looked_up(index: float, values: Sequence[Value]) -> Value:
    if math.isnan(index):
        return index
    if not 0 <= index < len(values) or index % 1:
        raise Error(
            f"the index of a lookup is {index:g}, and must be a whole number from 0 to "
            f"{len(values) - 1:,}. Keep it in range with spn.minimum."
        )
    return values[int(index)]


def postfix(value: Value) -> list[Symbol | float | Operator]:
    """The leaves and operators of a value, in the order of evaluation."""
    items: list[Any] = []
    pending = [value]
    while pending:
        node = pending.pop()
        if isinstance(node, Operation):
            items.append(node.operator)
            pending.extend(node.operands)
        else:
            items.append(node)
    return items[::-1]


def fold(items: list[Any], leaf: Callable[[Any], Any], combine: Callable[..., Any]) -> Any:
    """Reduce a postfix list, calling `combine(operator name, *operands)` at each operator."""
    stack: list[Any] = []
    for item in items:
        if isinstance(item, Operator):
            stack[-item.arity :] = [combine(item.name, *stack[-item.arity :])]
        else:
            stack.append(leaf(item))
    return stack[0]


def from_postfix(items: list[Any]) -> Value:
    return fold(items, lambda leaf: leaf, apply)


def substitute(value: Value, replace: Callable[[Any], Value]) -> Value:
    """`value` with each symbol replaced, and whatever becomes constant worked out."""
    if not isinstance(value, Expression):
        return value
    return fold(postfix(value), lambda x: replace(x) if isinstance(x, Symbol) else x, apply)


def on_arrays(value: Value, array_of: Callable[[Any], Any]) -> Any:
    """`value` worked out by NumPy, given an array of floats for each symbol."""

    if isinstance(value, Symbol):
        return array_of(value)

    def combine(name: str, *operands: Any) -> Any:
        return np.asarray(OPERATORS[name].function(*operands), dtype=float)

    with np.errstate(all="ignore"):
        return fold(postfix(value), lambda x: array_of(x) if isinstance(x, Symbol) else x, combine)


def symbols(value: Value) -> Iterator[Symbol]:
    """The symbols in a value, with repeats."""
    if isinstance(value, Symbol):
        yield value
    elif isinstance(value, Expression):
        yield from (item for item in postfix(value) if isinstance(item, Symbol))


def number_text(number: float) -> str:
    return str(int(number)) if float(number).is_integer() and abs(number) < 1e15 else repr(number)


def text(
    value: Value,
    number: Callable[[float], str] = number_text,
    name: Callable[[str], str] = str,
    time: str = "now",
) -> str:
    """A value as a modeller would type it. `time` is the word for `spn.now`."""
    pieces = []
    pending: list[Value | str] = [value]
    while pending:
        node = pending.pop()
        if isinstance(node, Operation):
            pending.extend(reversed(_spelling(node)))
        elif isinstance(node, Expression):
            assert isinstance(node, Symbol)
            pieces.append(node._spelled(name, time))
        else:
            pieces.append(node if isinstance(node, str) else number(node))
    return "".join(pieces)


def brief(value: Value, width: int = 80) -> str:
    spelled = text(value)
    return spelled if len(spelled) <= width else spelled[: width - 3] + "..."


def _spelling(node: Operation) -> list[Value | str]:
    operator, operands = node.operator, node.operands
    if operator.name == "lookup":
        if isinstance(operands[0], Selector):
            return operands[0]._around(operands[1:])
        values = [piece for operand in operands[1:] for piece in (", ", operand)]
        return ["lookup(", operands[0], ", [", *values[1:], "])"]
    if not operator.symbol:
        arguments = [piece for operand in operands for piece in (", ", operand)]
        return [f"{operator.name}(", *arguments[1:], ")"]
    if operator.arity == 1:
        return [operator.symbol, *_bracketed(operands[0], operator.precedence)]
    chains = operator.name != "power" and operator.precedence > 1
    left = _bracketed(operands[0], operator.precedence + (not chains))
    return [*left, f" {operator.symbol} ", *_bracketed(operands[1], operator.precedence + 1)]


def _bracketed(value: Value, least_precedence: int) -> list[Value | str]:
    precedence = ATOM
    if isinstance(value, Operation):
        precedence = value.operator.precedence
    elif not isinstance(value, Expression) and value < 0:
        precedence = OPERATORS["negative"].precedence
    return [value] if precedence >= least_precedence else ["(", value, ")"]
