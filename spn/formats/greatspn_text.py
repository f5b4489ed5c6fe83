"""Expressions in GreatSPN's language, which keeps truth, whole numbers and reals apart.

Its editor opens more than its solver reads (NSRC/DSPN-Tool/newparser.lyy). The solver takes only
whole numbers in an arc or a comparison, and none of Floor, Ceil, Round, Exp and Sqrt as the editor
exports them. So those are spelled in other ways, where that is exact.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from spn.net.errors import Error
from spn.net.expressions import Value, apply, fold, postfix
from spn.net.lookups import without_lookups
from spn.net.operators import OPERATORS
from spn.net.symbols import Parameter, Place

_TRUTH, _WHOLE, _REAL = range(3)
_LOGIC = {"logical_and": "({} && {})", "logical_or": "({} || {})", "logical_not": "!({})"}
_ROUNDING = {
    "floor": "Floor[{}]",
    "ceil": "Ceil[{}]",
    "floor_divide": "Floor[{} / {}]",
    "remainder": "({0} - {1} * Floor[{0} / {1}])",
}
_REALS = {
    "divide": "({} / {})",
    "power": "Pow[{}, {}]",
    "exp": f"Pow[{math.e}, {{}}]",
    "sqrt": "Pow[{}, 0.5]",
}
_KEEPING = {
    **{name: f"({{}} {OPERATORS[name].symbol} {{}})" for name in ("add", "subtract", "multiply")},
    "negative": "(-{})",
    "minimum": "Min[{}, {}]",
    "maximum": "Max[{}, {}]",
}
FROZEN = (
    "GreatSPN's solver takes only whole numbers in arcs and conditions, so {} will not follow a "
    "change of a constant there"
)
FRACTIONAL = (
    "GreatSPN's editor will open the file, but its solver will reject {}, which rounds or compares "
    "fractions of a marking. Write that in whole numbers, as 2 * up >= 3 for up / 3 >= 0.5."
)


def is_integer(number: object) -> bool:
    """Whether GreatSPN can hold it as an INTEGER."""
    return isinstance(number, (int, float)) and abs(number) < 2**31 and not number % 1


def number_text(number: float) -> str:
    if not math.isfinite(number):
        raise Error(f"PNPRO cannot express the number {number}; use .json")
    return np.format_float_positional(number + 0.0, trim="-" if is_integer(number) else "0")


def counting(counts: Iterable[Value], reals: Iterable[Value]) -> set[Parameter]:
    """The parameters that have whole values, and stand where a whole number is wanted."""
    found: set[Parameter] = set()

    def leaf(item: Any) -> list[Parameter]:
        return [item] if isinstance(item, Parameter) and is_integer(item.value) else []

    def combine(name: str, first: list[Parameter], *others: list[Parameter]) -> list[Parameter]:
        if name == "where":
            found.update(first)
            first = []
        for other in others:
            first += other
        if OPERATORS[name].logical or name in _ROUNDING:
            found.update(first)
            return []
        return first

    for value in counts:
        found.update(fold(postfix(value), leaf, combine))
    for value in reals:
        fold(postfix(value), leaf, combine)
    return found


class _Text(NamedTuple):
    text: str
    kind: int
    value: float | None = None  # unless it reads the marking
    has_parameter: bool = False
    quotient: tuple[_Text, _Text] | None = None

    def number(self) -> _Text:
        if self.kind != _TRUTH:
            return self
        return self._replace(text=f"If[{self.text}, 1, 0]", kind=_WHOLE)

    def real(self) -> str:
        """A quotient of two whole numbers could be taken as one itself."""
        text = self.number().text
        return text if self.kind == _REAL else f"{text}.0" if text.isdigit() else f"(1.0 * {text})"


def _literal(number: float) -> _Text:
    text = number_text(number)
    return _Text(
        f"({text})" if number < 0 else text, _WHOLE if is_integer(number) else _REAL, number
    )


class Speller:
    """`problems` gathers FROZEN and FRACTIONAL, as they are met."""

    def __init__(self, names: Mapping[Any, str], integers: set[Parameter]) -> None:
        self._names, self._integers = names, integers
        self.problems: list[str] = []

    def truth(self, value: Value) -> str:
        return self._truth(self._spelled(value))

    def real(self, value: Value) -> str:
        return self._spelled(value).number().text

    def time(self, value: Value) -> str:
        """The export loses a fixed delay that is the bare name of an INTEGER."""
        spelled = self._spelled(value)
        return spelled.real() if spelled.has_parameter else spelled.number().text

    def whole(self, value: Value) -> str:
        spelled = self._spelled(value).number()
        if spelled.kind == _REAL and is_integer(spelled.value):
            spelled = self._frozen(spelled)
        if spelled.kind == _WHOLE:
            return spelled.text
        self.problems.append(FRACTIONAL)
        return f"Round[{spelled.text}]"

    def _spelled(self, value: Value) -> _Text:
        return fold(postfix(without_lookups(value, checked=False)), self._leaf, self._combined)

    def _leaf(self, leaf: Any) -> _Text:
        if isinstance(leaf, Place):
            return _Text(f"#{self._names[leaf]}", _WHOLE)
        if isinstance(leaf, Parameter):
            kind = _WHOLE if leaf in self._integers else _REAL
            return _Text(self._names[leaf], kind, leaf._declared_number(), has_parameter=True)
        return _literal(leaf)

    def _frozen(self, constant: _Text) -> _Text:
        assert constant.value is not None
        if constant.has_parameter:
            self.problems.append(FROZEN)
        return _literal(constant.value)

    def _truth(self, operand: _Text) -> str:
        return (
            operand.text if operand.kind == _TRUTH else self._compared("!=", operand, _literal(0))
        )

    def _compared(self, sign: str, left: _Text, right: _Text) -> str:
        sides = [
            self._frozen(x) if x.kind == _REAL and x.value is not None else x for x in (left, right)
        ]
        if all(x.value is not None for x in sides) and _REAL in (x.kind for x in sides):
            low = min(x.value or 0 for x in sides)  # only their order counts
            sides = [_literal(float(self._frozen(x).value != low)) for x in sides]
        for at, side in enumerate(sides):
            other = sides[1 - at]
            if side.kind == _REAL and side.value is not None and other.kind == _WHOLE:
                # A whole number meets any fraction between two others as it meets their midpoint.
                sides[at] = _literal(2.0 * math.floor(side.value) + (side.value % 1 > 0))
                sides[1 - at] = _Text(f"2 * {other.text}", _WHOLE)
        if any(x.kind == _REAL for x in sides):
            self.problems.append(FRACTIONAL)
        return f"({sides[0].text} {sign} {sides[1].text})"

    def _combined(self, name: str, *operands: _Text) -> _Text:
        values: list[Any] = [x.value for x in operands]
        value: Any = None if None in values else apply(name, *values)
        has_parameter = any(x.has_parameter for x in operands)
        numbers = [x.number() for x in operands]
        if name in _ROUNDING:
            if found := _rounded_whole(name, *numbers):
                return _Text(found, _WHOLE, value, has_parameter)
            if value is not None:
                return self._frozen(_Text("", _REAL, value, has_parameter))
            self.problems.append(FRACTIONAL)
        is_quotient = name == "divide" and all(x.kind == _WHOLE for x in numbers)
        quotient = (numbers[0], numbers[1]) if is_quotient else None
        return _Text(*self._operation(name, operands, numbers), value, has_parameter, quotient)

    def _operation(
        self, name: str, operands: tuple[_Text, ...], numbers: list[_Text]
    ) -> tuple[str, int]:
        texts, kinds = [x.text for x in numbers], [x.kind for x in numbers]
        if name in _LOGIC:
            return _LOGIC[name].format(*map(self._truth, operands)), _TRUTH
        if OPERATORS[name].logical:
            return self._compared(OPERATORS[name].symbol, *numbers), _TRUTH
        if name == "where":
            return f"If[{self._truth(operands[0])}, {texts[1]}, {texts[2]}]", max(kinds[1:])
        if name in _KEEPING:
            return _KEEPING[name].format(*texts), max(kinds)
        if name not in _REALS | _ROUNDING:
            raise Error(f"PNPRO cannot express the function {name}; use .json")
        text = (_REALS | _ROUNDING)[name].format(numbers[0].real(), *texts[1:])
        return text, _REAL if name in _REALS or name == "remainder" else _WHOLE


def _rounded_whole(name: str, *operands: _Text) -> str | None:
    """Rounding and remainders by Mod, which means the same among reals and among whole numbers."""
    if len(operands) == 1 and operands[0].kind == _WHOLE:
        return operands[0].text
    pair = operands[0].quotient if len(operands) == 1 else operands
    if pair is None or any(x.kind != _WHOLE for x in pair):
        return None
    top, bottom = (x.text for x in pair)
    top = f"(-{top})" if name == "ceil" else top
    rest = f"Mod[{top}, {bottom}]"
    if not (top.startswith("#") and bottom.isdigit()):  # Mod has the sign of the dividend
        rest = f"Mod[{rest} + {bottom}, {bottom}]"
    if name == "remainder":
        return rest
    return f"(({rest} - {top}) / {bottom})" if name == "ceil" else f"(({top} - {rest}) / {bottom})"
