"""Expressions in GreatSPN's language, which keeps truth, whole numbers and reals apart."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from spn.net.errors import Error
from spn.net.expressions import Symbol, Value, fold, postfix
from spn.net.operators import OPERATORS
from spn.net.symbols import Place

_TRUTH, _WHOLE, _REAL = range(3)
_LOGIC = {"logical_and": "({} && {})", "logical_or": "({} || {})", "logical_not": "!({})"}
_ROUNDED = {"floor": "Floor[{}]", "ceil": "Ceil[{}]", "floor_divide": "Floor[{} / {}]"}
_REALS = {
    "divide": "({} / {})",
    "remainder": "({0} - {1} * Floor[{0} / {1}])",
    "power": "Pow[{}, {}]",
    "exp": "Exp[{}]",
    "sqrt": "Sqrt[{}]",
}
_KEEPING = {
    **{name: f"({{}} {OPERATORS[name].symbol} {{}})" for name in ("add", "subtract", "multiply")},
    "negative": "(-{})",
    "minimum": "Min[{}, {}]",
    "maximum": "Max[{}, {}]",
}


class _Text(NamedTuple):
    text: str
    kind: int

    def truth(self) -> str:
        return self.text if self.kind == _TRUTH else f"({self.text} != 0)"

    def number(self) -> _Text:
        return _Text(f"If[{self.text}, 1, 0]", _WHOLE) if self.kind == _TRUTH else self

    def real(self) -> str:
        """A quotient of two whole numbers could be taken as one itself."""
        text = self.number().text
        return text if self.kind == _REAL else f"{text}.0" if text.isdigit() else f"(1.0 * {text})"


class Speller:
    def __init__(self, names: Mapping[Any, str]) -> None:
        self._names = names

    def _leaf(self, leaf: Any) -> _Text:
        if isinstance(leaf, Symbol):
            marked = isinstance(leaf, Place)
            return _Text("#" * marked + self._names[leaf], _WHOLE if marked else _REAL)
        if not math.isfinite(leaf):
            raise Error(f"PNPRO cannot express the number {leaf}; use .json")
        is_whole = float(leaf).is_integer() and abs(leaf) < 2**31
        text = np.format_float_positional(leaf + 0.0, trim="-" if is_whole else "0")
        return _Text(f"({text})" if leaf < 0 else text, _WHOLE if is_whole else _REAL)

    def _spelled(self, value: Value) -> _Text:
        return fold(postfix(value), self._leaf, _combined)

    def truth(self, value: Value) -> str:
        return self._spelled(value).truth()

    def real(self, value: Value) -> str:
        return self._spelled(value).number().text

    def whole(self, value: Value) -> str:
        text, kind = self._spelled(value).number()
        return text if kind == _WHOLE else f"Round[{text}]"


def _combined(name: str, *operands: _Text) -> _Text:
    texts, kinds = zip(*(operand.number() for operand in operands), strict=True)
    if name in _LOGIC:
        return _Text(_LOGIC[name].format(*(operand.truth() for operand in operands)), _TRUTH)
    if OPERATORS[name].logical:
        return _Text(f"({texts[0]} {OPERATORS[name].symbol} {texts[1]})", _TRUTH)
    if name == "where":
        return _Text(f"If[{operands[0].truth()}, {texts[1]}, {texts[2]}]", max(kinds[1:]))
    if name in _KEEPING:
        return _Text(_KEEPING[name].format(*texts), max(kinds))
    if name not in _REALS | _ROUNDED:
        raise Error(f"PNPRO cannot express the function {name}; use .json")
    text = (_REALS | _ROUNDED)[name].format(operands[0].real(), *texts[1:])
    return _Text(text, _REAL if name in _REALS else _WHOLE)
