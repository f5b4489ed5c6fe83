"""The operators of expressions. Kernels, solvers and printers all take them from here."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

ATOM = 10  # the precedence of a name, a number or a call


@dataclass(frozen=True)
class Operator:
    """An operation on floats, named after the NumPy or scipy.special function that defines it."""

    name: str
    arity: int  # in OPERATORS, 0 for any number
    symbol: str = ""
    precedence: int = ATOM
    logical: bool = False  # its value is 0 or 1
    special: bool = False  # it comes from scipy.special, or else kernels call it in Python

    @property
    def function(self) -> Callable[..., Any]:
        if self.name in OWN_FUNCTIONS:
            return OWN_FUNCTIONS[self.name]
        if self.special:
            import scipy.special

            return getattr(scipy.special, self.name)
        return getattr(np, self.name)


def _lookup(index: Any, *values: Any) -> Any:
    """It is nan where the index is out of range."""
    index = np.asarray(index, float)
    valid = (index >= 0) & (index < len(values)) & (np.floor(index) == index)
    chosen = np.where(valid, index, 0).astype(int)
    if not any(map(np.ndim, values)):
        return np.where(valid, np.array(values, float)[chosen], np.nan)
    chosen, *columns = np.broadcast_arrays(chosen, *values)
    return np.where(valid, np.take_along_axis(np.stack(columns), chosen[None], 0)[0], np.nan)


def _weibull_power(spread: float) -> float:
    """One over the shape at which a Weibull law has this ratio of deviation to mean."""
    from scipy.optimize import brentq

    if not 1e-4 <= spread <= 1e4:
        return math.nan
    target = math.log1p(spread**2)
    return float(
        brentq(lambda x: math.lgamma(1 + 2 * x) - 2 * math.lgamma(1 + x) - target, 1e-5, 50)
    )


OWN_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "lookup": _lookup,
    "weibull_power": np.vectorize(_weibull_power, [float]),
}
OPERATORS = {
    operator.name: operator
    for operator in [
        Operator("less", 2, "<", 1, logical=True),
        Operator("less_equal", 2, "<=", 1, logical=True),
        Operator("greater", 2, ">", 1, logical=True),
        Operator("greater_equal", 2, ">=", 1, logical=True),
        Operator("equal", 2, "==", 1, logical=True),
        Operator("not_equal", 2, "!=", 1, logical=True),
        Operator("logical_or", 2, "|", 2, logical=True),
        Operator("logical_and", 2, "&", 3, logical=True),
        Operator("add", 2, "+", 4),
        Operator("subtract", 2, "-", 4),
        Operator("multiply", 2, "*", 5),
        Operator("divide", 2, "/", 5),
        Operator("floor_divide", 2, "//", 5),
        Operator("remainder", 2, "%", 5),
        Operator("negative", 1, "-", 6),
        Operator("logical_not", 1, "~", 6, logical=True),
        Operator("power", 2, "**", 7),
        Operator("where", 3),
        Operator("minimum", 2),
        Operator("maximum", 2),
        Operator("floor", 1),
        Operator("ceil", 1),
        Operator("exp", 1),
        Operator("log", 1),
        Operator("sqrt", 1),
        Operator("lookup", 0),
        # The rest serve the formulas of distributions.
        Operator("ndtr", 1, special=True),
        Operator("ndtri", 1, special=True),
        Operator("gammainccinv", 2, special=True),
        Operator("betaincc", 3, special=True),
        Operator("betainccinv", 3, special=True),
        Operator("gammaln", 1, special=True),
        Operator("weibull_power", 1, special=True),
    ]
}
FIXED_ARITY = [operator for operator in OPERATORS.values() if operator.arity]
