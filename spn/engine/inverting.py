"""The formulas of distributions as vector code, which turns uniform draws into delays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from spn.engine.compiler import elementary
from spn.engine.compiler.operators import function_of
from spn.engine.compiler.values import FLOAT, Lanes, lift
from spn.engine.formulas import ARGUMENTS, inversion
from spn.net.delays.base import Family
from spn.net.expressions import Symbol, fold, postfix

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
    result = "positive" if name == "negative" and known == "negative" else ""
    return _QUICK.get(name) or function_of(name, mask), result
