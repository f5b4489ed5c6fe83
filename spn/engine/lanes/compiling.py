"""From a kernel's source to machine code, which is kept on disk.

numba's own front end takes seconds to type this much code, so the source goes straight to the
LLVM that numba ships with.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir

from spn.engine import status
from spn.engine.compiler import native, values
from spn.engine.compiler.operators import FUNCTIONS
from spn.engine.formulas import FAMILY_CODES, export_special_functions
from spn.engine.lanes import (
    choices,
    clocks,
    draws,
    firing,
    grid,
    guards,
    loop,
    masks,
    observing,
    predrawn,
    rates,
    state,
)

_POINTERS = 7


def _scope() -> dict[str, Any]:
    """The names that generated source may use."""
    scope: dict[str, Any] = {"inf": math.inf, "nan": math.nan}
    for module in (
        status,
        values,
        state,
        guards,
        clocks,
        draws,
        predrawn,
        rates,
        choices,
        observing,
        grid,
        firing,
        loop,
    ):
        scope |= vars(module)
    return scope | FUNCTIONS | {family.__name__: family for family in FAMILY_CODES}


def _module(source: str, width: int) -> ir.Module:
    module, scope = ir.Module(), _scope()
    kind = ir.FunctionType(ir.VoidType(), [values.FLOAT.as_pointer()] * _POINTERS)
    function = ir.Function(module, kind, "kernel")
    for argument in function.args:
        argument.add_attribute("noalias")
    exec(compile(source, "<generated kernel>", "exec"), scope)
    with values.writing(masks.builder_for(function.append_basic_block(), width)):
        memory = state.State(function.args, width, scope["SIZES"])
        loop.run_batches(memory, *(scope[name] for name in ("start", "step", "count", "finish")))
        memory.leave(status.RUNNING)
        memory.write_exit(scope["count"])
    return module


def assembly(source: str, width: int) -> str:
    return native.assembly(_module(source, width))


@functools.lru_cache(64)
def load(source: str, width: int) -> Callable[..., None]:
    """The kernel, as a function of the addresses that `State` takes. It runs without the GIL."""
    export_special_functions()
    code = native.machine_code((source, width), lambda: _module(source, width))
    return native.link([code], "kernel", _POINTERS)
