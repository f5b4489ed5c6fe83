"""The operators of expressions. Kernels, solvers and printers all take them from here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

ATOM = 10  # the precedence of a name, a number or a call


@dataclass(frozen=True)
class Operator:
    """An operation on floats, named after the NumPy or scipy.special function that defines it."""

    name: str
    arity: int
    symbol: str = ""
    precedence: int = ATOM
    logical: bool = False  # its value is 0 or 1
    special: bool = False  # it comes from scipy.special

    @property
    def function(self) -> Callable[..., Any]:
        if self.special:
            import scipy.special

            return getattr(scipy.special, self.name)
        return getattr(np, self.name)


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
        # The rest serve the formulas of distributions.
        Operator("sqrt", 1),
        Operator("ndtr", 1, special=True),
        Operator("ndtri", 1, special=True),
        Operator("gammainccinv", 2, special=True),
        Operator("betaincc", 3, special=True),
        Operator("betainccinv", 3, special=True),
    ]
}
