"""Room at the end of a run's block, for the clocks of pools and the arrivals of lines."""

from __future__ import annotations

import numpy as np

from spn.engine.machine import Arrival, Server
from spn.engine.memory import Memory
from spn.net import limits

_LEAST = 8
_SPANS = [
    ("pools", "servers", Server.dtype.itemsize),
    ("lines", "arrivals", Arrival.dtype.itemsize),
]


def make_room(memory: Memory, start: int) -> None:
    """Lay them all out again from this byte on, keeping what they hold."""
    old, places, end = memory.block, [], start
    servers = memory["transitions"]["servers"][memory["pools"]["transition"]]
    for (name, span, width), most in zip(
        _SPANS, (servers.clip(0, limits.CLOCKS), 2 * limits.CLOCKS + 2), strict=True
    ):
        owners = memory[name]
        sizes, wanted = owners[span]["count"].copy(), owners["wanted"]
        # Growing all that are half full keeps these returns to Python few in a large net.
        ample = np.minimum(np.maximum(4 * wanted, _LEAST), most)
        new_sizes = np.where(2 * wanted >= sizes, np.maximum(ample, sizes), sizes)
        fields = owners.ctypes.data - old.ctypes.data + np.arange(len(owners)) * owners.itemsize
        starts = end + (np.cumsum(new_sizes) - new_sizes) * width
        places.append((fields, fields + owners[span]["start"], sizes * width, starts, new_sizes))
        end += int(new_sizes.sum()) * width
    memory.move(old[:start], end)
    for (name, span, _), (fields, sources, lengths, starts, sizes) in zip(
        _SPANS, places, strict=True
    ):
        for source, length, first in zip(sources, lengths, starts, strict=True):
            memory.block[first : first + length] = old[source : source + length]
        memory[name][span]["start"], memory[name][span]["count"] = starts - fields, sizes
