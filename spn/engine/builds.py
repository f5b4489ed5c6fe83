"""The rules as machine code. Each build gives the same results, to the last bit."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from spn.engine.compiler import native
from spn.engine.compiler.modules import General, Specialised
from spn.engine.formulas import export_special_functions
from spn.engine.memory import Image
from spn.engine.rules.loop import advance, force

Kernel = Callable[..., None]  # it takes the address of each record that its routine takes
_ENTRIES = (advance, force)
_MOST_LOADED = 64
_loaded: dict[str, Kernel] = {}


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
    from spn.engine.compiler import numba_loop  # importing numba takes longer than a small job

    export_special_functions()
    return numba_loop.compiled(advance)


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
