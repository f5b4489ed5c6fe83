"""From LLVM code to machine code, which is kept on disk and linked into this process."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import hashlib
import os
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import llvmlite
import platformdirs
from llvmlite import binding, ir

from spn.net.decoding import read_at_most
from spn.net.errors import Error
from spn.net.files import write_atomically

# The usual passes take longer, and hoist more out of loops than there are registers to hold.
PASSES = ("sroa", "instruction_combine", "simplify_cfg", "new_gvn", "dead_store_elimination")
_MOST_FILES, _MOST_BYTES = 2000, 2**28
_CHECK_BYTES = 16
_lock = threading.RLock()


@functools.cache
def source_digest() -> str:
    """A digest of every file from which a kernel can take code, besides its own."""
    package = Path(__file__).parents[2]
    digest = hashlib.blake2b(digest_size=8)
    for path in sorted([*package.glob("net/**/*.py"), *package.glob("engine/**/*.py")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()


@functools.cache
def target() -> tuple[str, str, str]:
    """The processor that numba compiles for, which NUMBA_CPU_NAME and its kin can override."""
    name, features = (os.environ.get(f"NUMBA_CPU_{part}") for part in ("NAME", "FEATURES"))
    if features is None:
        features = ""
        if (name or "").lower() != "generic":
            with contextlib.suppress(RuntimeError):  # some systems cannot say
                features = binding.get_host_cpu_features().flatten()
    return binding.get_process_triple(), name or binding.get_host_cpu_name(), features


def _machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    binding.initialize_native_asmparser()
    triple, name, features = target()
    reloc = (
        "static" if triple.startswith("x86") else "pic" if triple.startswith("ppc") else "default"
    )
    options = {"opt": 2, "reloc": reloc, "codemodel": "jitdefault", "jit": True}
    return binding.Target.from_triple(triple).create_target_machine(name, features, **options)


def _optimised(module: ir.Module, machine: Any) -> Any:
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    # In a context of its own, since numba may be using the shared one in another thread.
    parsed = binding.parse_assembly(str(module), binding.create_context())
    parsed.verify()
    passes = binding.create_new_module_pass_manager()
    for name in PASSES:
        getattr(passes, f"add_{name}_pass")()
    options = binding.create_pipeline_tuning_options()
    passes.run(parsed, binding.create_pass_builder(machine, options))
    return parsed


def assembly(module: ir.Module) -> str:
    with _lock:
        machine = _machine()
        return str(machine.emit_assembly(_optimised(module, machine)))


def cache_folder(variables: Sequence[str] = ("SPN_CACHE_DIR", "NUMBA_CACHE_DIR")) -> Path:
    chosen = next(filter(None, map(os.environ.get, variables)), None)
    return Path(chosen or platformdirs.user_cache_dir("spn", False), "spn-kernels")


def _checksum(key: str, code: bytes) -> bytes:
    return hashlib.blake2b(key.encode() + code, digest_size=_CHECK_BYTES).digest()


def machine_code(identity: object, write: Callable[[], ir.Module]) -> bytes:
    """The module that `write` gives, compiled, unless code of this identity is on disk."""

    def compiled() -> bytes:
        machine = _machine()
        return bytes(machine.emit_object(_optimised(write(), machine)))

    with _lock:
        return cached(identity, compiled, cache_folder())


def machine_code_of(optimised: binding.ModuleRef) -> bytes:
    """Of a module that another compiler has optimised."""
    with _lock:
        return bytes(_machine().emit_object(optimised))


def cached(identity: object, make: Callable[[], bytes], folder: Path) -> bytes:
    """The code of this identity from the folder, or else what `make` gives, which is then kept.

    Processes may race to write a file. Each writes a whole one, and a damaged one is replaced.
    """
    whole = repr((identity, target(), source_digest(), llvmlite.__version__))
    key = hashlib.blake2b(whole.encode(), digest_size=16).hexdigest()
    path = folder / f"{key}.o"
    with contextlib.suppress(Error):
        content = read_at_most(path, _MOST_BYTES, "it is compiled again")
        if content[:_CHECK_BYTES] == _checksum(key, content[_CHECK_BYTES:]):
            return content[_CHECK_BYTES:]
    code = make()
    with contextlib.suppress(OSError, Error):  # with no cache, it is only compiled again
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_atomically(path, _checksum(key, code) + code)
        if len(files := list(folder.glob("*.o"))) > _MOST_FILES:
            for old in sorted(files, key=os.path.getmtime)[: _MOST_FILES // 2]:
                old.unlink()
    return code


def link(objects: Sequence[bytes], name: str, addresses: int) -> Callable[..., None]:
    """A function in some machine code, which takes this many addresses and frees the GIL."""
    with _lock:
        empty = binding.parse_assembly("", binding.create_context())
        engine = binding.create_mcjit_compiler(empty, _machine())
        for code in objects:
            engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        if not (address := engine.get_function_address(name)):
            raise LookupError(f"the machine code has no function named {name!r}")
    function: Any = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * addresses)(address)
    function.engine = engine  # which owns the code
    return function
