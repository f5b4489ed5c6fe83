"""Kernel functions made from the operator table and from the formulas of the distributions.

The source that is run here holds the package's own formulas only, never a user's text.
"""

from __future__ import annotations

import ctypes
import inspect
from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address
from scipy.special import cython_special

from spn.engine.jit import kernel
from spn.net.delays import families
from spn.net.expressions import Symbol, Value, fold, postfix
from spn.net.operators import OPERATORS

OPERATOR_CODES = {name: code for code, name in enumerate(OPERATORS)}
FAMILY_CODES = {family: code for code, family in enumerate(families.Family._registry)}
ARGUMENTS = ("a", "b", "c", "d")


def _special_function(name: str, arity: int) -> Any:
    """scipy's compiled function, linked by name so that cached kernels find it again."""
    capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
        ("PyCapsule_GetName", ctypes.pythonapi)
    )
    wanted = f"double ({'double, ' * arity}int __pyx_skip_dispatch)".encode()
    exported = next(
        key
        for key, capsule in cython_special.__pyx_capi__.items()
        if key.removeprefix("__pyx_fuse_").lstrip("0123456789_") == name
        and capsule_name(capsule) == wanted
    )
    binding.add_symbol(
        f"spn_{name}", get_cython_function_address(cython_special.__name__, exported)
    )
    return types.ExternalFunction(
        f"spn_{name}", types.float64(*[types.float64] * arity, types.intc)
    )


SCOPE: dict[str, Any] = {"np": np, "__name__": __name__} | {
    name: _special_function(name, operator.arity)
    for name, operator in OPERATORS.items()
    if operator.special
}


def call_source(name: str, *operands: str) -> str:
    """An operator applied to floats, as source that gives a float."""
    operator = OPERATORS[name]
    if name == "where":
        return "({1} if {0} != 0 else {2})".format(*operands)
    if operator.special:
        return f"{name}({', '.join(operands)}, 0)"
    call = f"np.{name}({', '.join(operands)})"
    return f"np.float64({call})" if operator.logical else call


def _source(value: Value) -> str:
    def leaf(item: Symbol | float) -> str:
        return item.name if isinstance(item, Symbol) else repr(item)

    return fold(postfix(value), leaf, call_source)


def _define(name: str, arguments: str, cases: list[str]) -> Any:
    lines = [f"def {name}(code, {arguments}):"]
    lines += [f"    if code == {code}:\n        {case}" for code, case in enumerate(cases)]
    lines[-1] = f"    {cases[-1]}"
    exec("\n".join(lines), SCOPE)
    return SCOPE[name]


def _operation(name: str, arity: int) -> str:
    operands = [f"stack[top - {arity - position}]" for position in range(arity)]
    return f"{operands[0]} = {call_source(name, *operands)}; return top - {arity - 1}"


def inversion(family: type[families.Family]) -> Value:
    count = len(inspect.signature(family._invert).parameters)
    return family._invert(*map(Symbol, ("s", *ARGUMENTS)[:count]))


# operate(code, stack, top) applies an operator to the top of a stack and returns its new height.
operate = kernel(
    _define("operate", "stack, top", [_operation(n, op.arity) for n, op in OPERATORS.items()])
)
# invert(code, s, a, b, c, d) is a family's value at survival probability s.
_CASES = [f"return {_source(inversion(family))}" for family in FAMILY_CODES]
invert = kernel(_define("invert", "s, a, b, c, d", _CASES))
