"""From a kernel's source to machine code, which is kept on disk.

numba's own front end takes seconds to type this much code, so the source goes straight to the
LLVM that numba ships with.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import hashlib
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite import binding, ir
from numba.core import codegen
from numba.core.compiler_lock import global_compiler_lock
from numba.misc.appdirs import user_cache_dir

from spn.engine import lanes, records
from spn.engine.formulas import FAMILY_CODES
from spn.engine.generated import (
    choices,
    clocks,
    draws,
    firing,
    guards,
    loop,
    observing,
    state,
    stocks,
)
from spn.engine.jit import source_digest
from spn.engine.lane_operators import FUNCTIONS
from spn.net.errors import Error
from spn.net.files import write_atomically

_PASSES = ("sroa", "instruction_combine", "simplify_cfg", "new_gvn", "dead_store_elimination")
_POINTERS = 7
_MOST_FILES = 2000
_CHECK_BYTES = 16


def _scope() -> dict[str, Any]:
    """The names that generated source may use."""
    scope: dict[str, Any] = {"inf": math.inf, "nan": math.nan}
    for module in (
        records,
        lanes,
        state,
        guards,
        clocks,
        draws,
        stocks,
        choices,
        observing,
        firing,
        loop,
    ):
        scope |= vars(module)
    return scope | FUNCTIONS | {family.__name__: family for family in FAMILY_CODES}


def _target() -> tuple[str, str, str]:
    """The processor that numba compiles for, which NUMBA_CPU_NAME and its kin can override."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    return (
        binding.get_process_triple(),
        binding.get_host_cpu_name() if name is None else name,
        codegen.get_host_cpu_features() if features is None else features,
    )


def _machine() -> Any:
    codegen.initialize_llvm()
    triple, name, features = _target()
    reloc = (
        "static" if triple.startswith("x86") else "pic" if triple.startswith("ppc") else "default"
    )
    options = {"opt": 2, "reloc": reloc, "codemodel": "jitdefault", "jit": True}
    return binding.Target.from_triple(triple).create_target_machine(name, features, **options)


def _optimised(source: str, width: int, machine: Any) -> Any:
    module, scope = ir.Module(), _scope()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    kind = ir.FunctionType(ir.VoidType(), [lanes.FLOAT.as_pointer()] * _POINTERS)
    function = ir.Function(module, kind, "kernel")
    for argument in function.args:
        argument.add_attribute("noalias")
    exec(compile(source, "<generated kernel>", "exec"), scope)
    with lanes.writing(ir.IRBuilder(function.append_basic_block())):
        memory = state.State(function.args, width, scope["SIZES"])
        loop.run_batches(memory, scope["start"], scope["step"], scope["finish"])
        memory.leave(records.RUNNING)
        memory.write_exit()
    parsed = binding.parse_assembly(str(module))
    parsed.verify()
    # The usual passes take longer, and hoist more out of loops than there are registers to hold.
    passes = binding.create_new_module_pass_manager()
    for name in _PASSES:
        getattr(passes, f"add_{name}_pass")()
    passes.run(
        parsed, binding.create_pass_builder(machine, binding.create_pipeline_tuning_options())
    )
    return parsed


def assembly(source: str, width: int) -> str:
    with global_compiler_lock:
        machine = _machine()
        return str(machine.emit_assembly(_optimised(source, width, machine)))


def cache_folder() -> Path:
    chosen = os.environ.get("SPN_CACHE_DIR") or numba.config.CACHE_DIR
    return Path(chosen or user_cache_dir("spn", False), "spn-kernels")


def _checksum(key: str, code: bytes) -> bytes:
    return hashlib.blake2b(key.encode() + code, digest_size=_CHECK_BYTES).digest()


def _machine_code(source: str, width: int) -> bytes:
    """Processes may race to write a file. Each writes a whole one; a damaged one is replaced."""
    identity = repr((source, width, _target(), source_digest(), llvmlite.__version__))
    key = hashlib.blake2b(identity.encode(), digest_size=16).hexdigest()
    path = cache_folder() / f"{key}.o"
    with contextlib.suppress(OSError):
        content = path.read_bytes()
        if content[:_CHECK_BYTES] == _checksum(key, content[_CHECK_BYTES:]):
            return content[_CHECK_BYTES:]
    machine = _machine()
    code = machine.emit_object(_optimised(source, width, machine))
    with contextlib.suppress(OSError, Error):  # with no cache, it is only compiled again
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_atomically(path, _checksum(key, code) + code)
        if len(files := list(path.parent.glob("*.o"))) > _MOST_FILES:
            for old in sorted(files, key=os.path.getmtime)[: _MOST_FILES // 2]:
                old.unlink()
    return code


@functools.lru_cache(64)
def load(source: str, width: int) -> Callable[..., None]:
    """The kernel, as a function of the addresses that `State` takes. It runs without the GIL."""
    with global_compiler_lock:
        code = _machine_code(source, width)
        engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        address = engine.get_function_address("kernel")
    function: Any = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * _POINTERS)(address)
    function.engine = engine  # which owns the code
    return function
