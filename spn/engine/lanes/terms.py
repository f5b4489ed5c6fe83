"""Expressions as source. What does not depend on the marking is worked out ahead of the steps."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from spn.engine.compiler.operators import FUNCTIONS
from spn.engine.lanes.state import SETTINGS
from spn.engine.model import Model
from spn.net.expressions import Expression, Value, apply, fold, postfix
from spn.net.lookups import strict, without_lookups
from spn.net.operators import OPERATORS
from spn.net.symbols import Parameter, Place

FIXED, EACH_RUN, EACH_STEP = range(3)
_LONGEST_TEXT = 60
_SLOW = {"power": 60, "exp": 40, "log": 40, "floor_divide": 12, "remainder": 12}


class Term(NamedTuple):
    text: str
    level: int
    is_mask: bool = False
    value: float = 0.0  # if it is FIXED; then it has text only if it was typed as a number


class Terms:
    """`start` and `step` are the lines of the two generated functions."""

    def __init__(self, model: Model) -> None:
        self.start: list[str] = []
        self.step: list[str] = []
        self.numbers: list[Any] = [np.zeros(len(SETTINGS))]
        self.count, self.held, self.work = len(SETTINGS), 0, 0
        self._fixed, self._names = model.fixed, dict[str, str]()
        self.drawn: list[int] = []
        self._tables: list[tuple[int, Any, Any]] = []
        self._leaves = {
            place.name: Term(f"p[{p}]", EACH_STEP) for p, place in enumerate(model.places)
        }

    def store(self, values: Any) -> int:
        """Put floats or words among the numbers that the kernel is given, and say where."""
        self.numbers.append(np.ravel(values).view(float))
        self.count += len(self.numbers[-1])
        return self.count - len(self.numbers[-1])

    def store_table(self, segments: Any, guide: Any) -> int:
        """The table itself comes after the other numbers, so that its size moves none of them."""
        self._tables.append((len(self.numbers), segments, guide))
        return self.store([0.0, 0.0, len(guide) - 2.0])

    def all_numbers(self) -> Any:
        for entry, segments, guide in self._tables:
            starts = [self.store(segments), self.store(guide.astype(np.int64))]
            self.numbers[entry].view(np.int64)[:2] = starts
        return np.concatenate(self.numbers)

    def hold(self, text: str) -> str:
        """Work something out at the start of each run."""
        self.start.append(f"s.held[{self.held}] = {text}")
        self.held += 1
        return f"s.held[{self.held - 1}]"

    def set_drawn(self, parameter: Parameter, text: str) -> None:
        self.drawn.append(self.held)
        self._leaves[parameter.name] = Term(self.hold(text), EACH_RUN)

    def varies(self, *values: Any) -> bool:
        """Whether any of these can differ between markings or between runs."""
        items = (
            item for value in values if isinstance(value, Expression) for item in postfix(value)
        )
        return any(isinstance(x, (Place, Parameter)) and x.name not in self._fixed for x in items)

    def number(self, value: Value) -> str:
        """Source for a float. A fixed one is read from the numbers, so it can change."""
        term = self._term(value)
        return self._as_float(term._replace(text="") if term.level == FIXED else term, EACH_STEP)

    def _term(self, value: Value) -> Term:
        return fold(postfix(without_lookups(strict(value))), self._leaf, self._combine)

    def _leaf(self, item: Any) -> Term:
        if not isinstance(item, Expression):
            return Term(
                repr(int(item)) if item % 1 == 0 and abs(item) < 1e6 else "", FIXED, value=item
            )
        name = item.name  # type: ignore[attr-defined]
        return (
            Term("", FIXED, value=self._fixed[name]) if name in self._fixed else self._leaves[name]
        )

    def _as_float(self, term: Term, level: int) -> str:
        if term.level == FIXED:
            return term.text or f"c[{self.store(float(term.value))}]"
        text = f"where({term.text}, 1.0, 0.0)" if term.is_mask else term.text
        if term.level < level and not (re.fullmatch(r"s\.held\[\d+\]", text)):
            if text not in self._names:
                self._names[text] = self.hold(text)
            return self._names[text]
        return text

    def _as_mask(self, term: Term, level: int) -> str:
        if term.is_mask and term.level == level:
            return term.text
        number = self._as_float(term._replace(text="") if term.level == FIXED else term, level)
        return f"({number} != 0)"

    def _combine(self, name: str, *terms: Term) -> Term:
        level, operator = max(term.level for term in terms), OPERATORS[name]
        if level == FIXED:
            return Term("", FIXED, value=float(apply(name, *(term.value for term in terms))))
        masks = len(terms) if name.startswith("logical") else int(name == "where")
        texts = [
            (self._as_mask if n < masks else self._as_float)(x, level) for n, x in enumerate(terms)
        ]
        if name == "where":  # a fixed condition must not choose between two plain numbers
            texts[1] = f"spread(s, {texts[1]})" if terms[0].level == FIXED else texts[1]
        if name in FUNCTIONS:
            text = f"{name}({', '.join(texts)})"
        else:
            text = (
                f"({operator.symbol}{texts[0]})"
                if len(texts) == 1
                else f"({f' {operator.symbol} '.join(texts)})"
            )
        self.work += (level == EACH_STEP) * _SLOW.get(name, 100 if operator.special else 1)
        if len(text) > _LONGEST_TEXT and level == EACH_STEP:
            self.step.append(f"x{len(self.step)} = {text}")
            text = f"x{len(self.step) - 1}"
        term = Term(text, level, operator.logical)
        return Term(self._as_float(term, EACH_STEP), level) if len(text) > _LONGEST_TEXT else term
