"""How numba is asked to compile routines, and to keep them on disk."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from numba.core.compiler import Compiler

# Kernels allocate nothing, so they need no reference counts; division by zero gives infinity.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _LinkOnly(Compiler):
    """Leaves a function as LLVM code, to be optimised once, inside the entry that calls it.

    numba would optimise it and make machine code, and do both again for each caller up the chain,
    which is most of the time to compile. If numba's internals change, it just does so again.
    """

    def compile_extra(self, function: Any) -> Any:
        library = self.state.targetctx.codegen().create_library(function.__qualname__)

        def keep_for_linking() -> None:
            library._finalized = True
            library._get_module_for_linking()  # which keeps a copy
            library._finalized = False
            for each in library._final_module.functions:
                if not each.is_declaration:
                    each.linkage = "available_externally"

        if hasattr(library, "_get_module_for_linking") and hasattr(library, "_shared_module"):
            library._optimize_final_module = keep_for_linking
            self.state.library = library
        return super().compile_extra(function)


def callee(function: Callable[..., Any], inlined: bool) -> Any:
    """Compile a function that only compiled code calls."""
    decorate = numba.njit(
        no_cpython_wrapper=True, pipeline_class=_LinkOnly, forceinline=inlined, **_OPTIONS
    )
    dispatcher = decorate(function)
    template = dispatcher.get_call_template
    # numba would compile it again for each literal or narrow integer that it is given.
    dispatcher.get_call_template = lambda args, named: template(tuple(map(_widened, args)), named)
    return dispatcher


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It runs without the GIL, and is kept on disk."""
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written to
        return numba.njit(nogil=True, **_OPTIONS)(function)


def _widened(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.signed else kind
