"""The rules as machine code. Each build gives the same results, to the last bit."""

from __future__ import annotations

import ctypes
import functools
import threading
from collections.abc import Callable
from typing import Any

from spn.engine.compiler import native
from spn.engine.compiler.modules import General, Specialised
from spn.engine.formulas import export_special_functions
from spn.engine.memory import Image
from spn.engine.rules.loop import advance, force
from spn.net.errors import warn

Kernel = Callable[..., None]  # it takes the address of each record that its routine takes
_ENTRIES = (advance, force)
_MOST_LOADED = 64
_loaded: dict[str, Kernel] = {}
_numba_lock = threading.Lock()


@functools.cache
def _general_code(entries: tuple[Any, ...]) -> bytes:
    return native.machine_code([x.name for x in entries], lambda: General(entries).module)


@functools.cache
def general(routine: Any = advance) -> Kernel:
    """A routine that reads the tables as it runs. It is quick to compile, and serves every net."""
    export_special_functions()
    code = _general_code(_ENTRIES if routine in _ENTRIES else (routine,))
    return native.link([code], routine.name, len(routine.parameters))


def by_numba() -> Kernel:
    """The same loop as numba compiles it. It takes far longer to get, and checks our compiler."""
    with _numba_lock:
        return _by_numba()


@functools.cache
def _by_numba(routine: Any = advance) -> Kernel:
    from importlib.metadata import version

    export_special_functions()
    folder = native.cache_folder(("NUMBA_CACHE_DIR", "SPN_CACHE_DIR"))
    try:
        code = native.cached(("numba", version("numba")), _numba_code, folder)
    except MemoryError:
        raise
    except Exception as error:  # it leans on numba's internals, which may change in any way
        cause = str(error).strip().partition("\n")[0]
        warn(
            f"numba could not compile the table kernel ({type(error).__name__}: {cause}). "
            "spn's own build of it will run, and gives the same results."
        )
        return general()
    loop, unread = native.link([code], routine.name, 3), (ctypes.c_int64 * 2)()
    return functools.partial(loop, unread, unread)  # for a result and an error, and it has neither


def _numba_code() -> bytes:
    from spn.engine.compiler import numba_loop  # importing numba takes longer than a small job

    return numba_loop.machine_code(advance)


def for_net(image: Image) -> Kernel:
    """The loop with this net's tables as constants: event code. Its floats are still data."""
    if (kernel := _loaded.get(image.structure)) is None:
        export_special_functions()
        code = native.machine_code(
            image.structure, lambda: Specialised(advance, "events", image.constants).module
        )
        kernel = native.link([_general_code(_ENTRIES), code], "events", 1)
        if len(_loaded) >= _MOST_LOADED:
            _loaded.clear()
        _loaded[image.structure] = kernel
    return kernel
