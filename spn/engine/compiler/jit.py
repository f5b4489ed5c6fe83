"""How numba is asked to compile routines."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding
from numba.core.compiler import Compiler

# Kernels allocate nothing, so they need no reference counts; division by zero gives infinity.
_OPTIONS = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}
_NUMBAS_OWN = ("numba_", "NRT_", "Py", "_Z")  # how the names in its runtime begin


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
    dispatcher = numba.njit(pipeline_class=_LinkOnly, forceinline=inlined, **_OPTIONS)(function)
    template = dispatcher.get_call_template
    # numba would compile it again for each literal or narrow integer that it is given.
    dispatcher.get_call_template = lambda args, named: template(tuple(map(_widened, args)), named)
    return dispatcher


def entry(function: Callable[[int], None], name: str) -> binding.ModuleRef:
    """A function of an address, with all that it calls, as a module that runs without numba.

    numba's own cache is not used, as it runs whatever it finds on disk, damaged or not. In the
    module, the function has this name, and first takes the addresses of a result and of an error.
    """
    dispatcher = numba.njit((numba.int64,), **_OPTIONS)(function)
    [text] = dispatcher.inspect_llvm().values()
    module = binding.parse_assembly(text, binding.create_context())
    declared = [x.name for x in (*module.functions, *module.global_variables) if x.is_declaration]
    if needed := [each for each in declared if each.startswith(_NUMBAS_OWN)]:
        raise NotImplementedError(f"its code needs {needed[0]}")
    defined = (each for each in module.functions if not each.is_declaration)
    [found] = (each for each in defined if each.linkage == binding.Linkage.external)
    if [each.type.is_pointer for each in found.arguments] != [True, True, False]:
        raise NotImplementedError("it has another calling convention")
    found.name = name
    return module


def _widened(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.signed else kind
