"""Running the loops of the exact likelihoods, which are written in the language of kernels."""

from __future__ import annotations

import functools
import threading
from pathlib import Path
from typing import Any

from spn.engine.compiler import native
from spn.engine.compiler.modules import General
from spn.engine.memory import Memory


class Record:
    """A struct in memory. Unlike its addresses, it survives being copied or pickled."""

    def __init__(self, struct: Any, **fields: Any) -> None:
        self._struct, self._fields = struct, fields
        self.memory, self.lock = Memory.of(struct), threading.Lock()
        for name, value in fields.items():
            self.memory[name] = value

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._struct, self._fields)


def _restored(struct: Any, fields: dict[str, Any]) -> Record:
    return Record(struct, **fields)


def run(routine: Any, looks: Record, work: Record, **fields: Any) -> None:
    """Call a routine of two records, with these fields of the second set."""
    kernel = _compiled(routine)
    with work.lock:
        for name, value in fields.items():
            work.memory[name] = value
        kernel(looks.memory.address, work.memory.address)


@functools.cache
def _compiled(routine: Any) -> Any:
    # The engine notices edits only in its own files, so these are part of the code's identity.
    folder = Path(__file__).parent
    paths = [folder.parent / "histories.py", *sorted(folder.glob("*.py"))]
    sources = [path.read_bytes() for path in paths]
    code = native.machine_code((routine.name, sources), lambda: General([routine]).module)
    return native.link([code], routine.name, len(routine.parameters))
