"""The codes of operators and distributions in tables, and the compiled functions of scipy."""

from __future__ import annotations

import ctypes
import functools
import inspect
from typing import Any

from llvmlite import binding

from spn.net.delays import families
from spn.net.errors import listing, warn
from spn.net.expressions import Symbol, Value
from spn.net.operators import FIXED_ARITY, OPERATORS, OWN_FUNCTIONS

OPERATOR_CODES = {operator.name: code for code, operator in enumerate(FIXED_ARITY)}
FAMILY_CODES = {family: code for code, family in enumerate(families.Family._registry)}
ARGUMENTS = ("a", "b", "c", "d")


def inversion(family: type[families.Family]) -> Value:
    """A family's value at the survival probability s."""
    count = len(inspect.signature(family._invert).parameters)
    return family._invert(*map(Symbol, ("s", *ARGUMENTS)[:count]))


def _capsule_function(name: str, result: Any, *arguments: Any) -> Any:
    return ctypes.PYFUNCTYPE(result, ctypes.py_object, *arguments)((name, ctypes.pythonapi))


def _compiled_functions() -> dict[str, int]:
    """By name, the addresses in the table that Cython keeps for other modules of scipy's."""
    from scipy.special import cython_special

    signature_of = _capsule_function("PyCapsule_GetName", ctypes.c_char_p)
    address_of = _capsule_function("PyCapsule_GetPointer", ctypes.c_void_p, ctypes.c_char_p)
    found = {}
    for key, capsule in getattr(cython_special, "__pyx_capi__", {}).items():
        name = key.removeprefix("__pyx_fuse_").lstrip("0123456789_")
        if name in OPERATORS and OPERATORS[name].special:
            wanted = f"double ({'double, ' * OPERATORS[name].arity}int __pyx_skip_dispatch)"
            if signature_of(capsule) == wanted.encode():
                found[name] = address_of(capsule, wanted.encode())
    return found


@functools.cache  # which keeps it alive for the code that calls it
def _through_python(name: str) -> Any:
    """scipy's public function, with the signature of its compiled one."""
    function, numbers = OPERATORS[name].function, [ctypes.c_double] * OPERATORS[name].arity
    signature = ctypes.CFUNCTYPE(ctypes.c_double, *numbers, ctypes.c_int)
    return signature(lambda *given: float(function(*given[:-1])))


@functools.cache
def export_special_functions() -> None:
    """Name scipy's functions for the linker, so that code from the disk finds them again."""
    addresses = _compiled_functions()
    missing = [name for name, x in OPERATORS.items() if x.special and name not in addresses]
    if lacking := [name for name in missing if name not in OWN_FUNCTIONS]:
        warn(
            f"this scipy has no compiled {listing(lacking)} that spn knows. Delays that need them "
            "give the same results, but slowly. Install a later spn or an earlier scipy."
        )
    for name in missing:
        addresses[name] = ctypes.cast(_through_python(name), ctypes.c_void_p).value or 0
    for name, address in addresses.items():
        binding.add_symbol(f"spn_{name}", address)
