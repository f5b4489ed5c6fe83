"""The least and the most that an expression can be, by interval arithmetic."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import numpy as np

from spn.net.delays.base import Distribution
from spn.net.delays.sampling import values_at
from spn.net.delays.tables import Floats
from spn.net.errors import Error
from spn.net.expressions import Expression, Operation, Symbol, Value, fold, postfix
from spn.net.operators import OPERATORS

Ends = tuple[float, float]
Box = Callable[[Symbol], Ends]
ANY: Ends = (-math.inf, math.inf)
_SHARES, _CHOICES = np.repeat([1e-12, 0.5, 1 - 1e-12], 3), np.tile([1e-12, 0.5, 1 - 1e-12], 3)


def bounds(value: Value, box: Box) -> Ends:
    """Given the ends of each symbol. They may be wider than the true ones, but never narrower."""
    if not isinstance(value, Operation):
        return box(value) if isinstance(value, Symbol) else (float(value), float(value))
    with np.errstate(all="ignore"):
        least, most = fold(
            postfix(value), lambda x: box(x) if isinstance(x, Symbol) else (x, x), _apply
        )
    return least, most


def _apply(name: str, *operands: Ends) -> Ends:
    if name == "lookup":
        (low, high), *values = operands
        chosen = [ends for index, ends in enumerate(values) if low <= index <= high] or [ANY]
        return min(least for least, _ in chosen), max(most for _, most in chosen)
    if any(least < most for least, most in operands):
        (low, high), (other_low, other_high) = operands[0], operands[-1]
        if name in ("equal", "not_equal") and low <= other_high and other_low <= high:
            return 0.0, 1.0
        if name == "remainder":
            return min(other_low, 0), max(other_high, 0)
        if name in ("divide", "floor_divide") and other_low < 0 <= other_high:
            return ANY
        if name == "power" and low < 0 and (other_low < other_high or other_low < 0):
            return ANY
    # Any other operator is monotone in each operand, on either side of 0.
    points = [{least, most, min(max(0.0, least), most)} for least, most in operands]
    found = np.asarray(
        OPERATORS[name].function(*np.array([*itertools.product(*points)], float).T), float
    )
    if name == "multiply":
        found[np.isnan(found)] = 0  # of 0 and an end that is open
    return ANY if np.isnan(found).any() else (float(found.min()), float(found.max()))


def terms(value: Value) -> list[tuple[float, Expression]]:
    """A sum as its factors and terms, without its constant."""
    found: dict[tuple[object, ...], tuple[float, Expression]] = {}
    pending = [(1.0, value)]
    while pending:
        factor, node = pending.pop()
        if not isinstance(node, Expression) or not factor:
            continue
        name, parts = (
            (node.operator.name, node.operands) if isinstance(node, Operation) else ("", ())
        )
        if name in ("add", "subtract"):
            pending += [(factor, parts[0]), (factor if name == "add" else -factor, parts[1])]
        elif name == "negative":
            pending.append((-factor, parts[0]))
        elif name == "multiply" and isinstance(parts[0], float):
            pending.append((factor * parts[0], parts[1]))
        elif name in ("multiply", "divide") and isinstance(parts[1], float) and parts[1]:
            pending.append(
                (factor * parts[1] if name == "multiply" else factor / parts[1], parts[0])
            )
        else:
            key = shape(node)
            found[key] = factor + found.get(key, (0.0,))[0], node
    return [(factor, node) for factor, node in found.values() if factor]


def shape(value: Value) -> tuple[object, ...]:
    """A key that two expressions share if they are written alike."""
    return tuple(x if isinstance(x, float) else id(x) for x in postfix(value))


def draws(law: Distribution, box: Box, truncated: bool) -> tuple[float, float, float]:
    """About the least, a middling and the greatest value of a law; 0 or infinite if unknown."""

    def at(end: int) -> Floats:
        return values_at(law._mapped(lambda x: bounds(x, box)[end]), _SHARES, _CHOICES, truncated)

    try:
        found = [at(0), at(1)] if any(isinstance(x, Expression) for x in law._values()) else [at(0)]
    except Error:
        return 0.0 if truncated else -math.inf, math.inf, math.inf
    return float(np.min(found)), float(min(map(np.median, found))), float(np.max(found))
