"""Random streams, keyed by the seed, the run and a name.

A stream is a SplitMix64 counter (Steele, Lea and Flood, 2014). Each transition and each drawn
parameter has its own in each run, so a result depends on neither the number of workers nor the
order of declaration, and variants of a net share their random numbers.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from spn.engine.compiler.values import Lanes, as_floats

STEP: Any = np.uint64(0x9E3779B97F4A7C15)


def _digest(kind: str, name: object) -> bytes:
    return hashlib.blake2b(f"{kind}:{name}".encode(), digest_size=8).digest()


def stream_key(kind: str, name: object) -> int:
    return int.from_bytes(_digest(kind, name), "little")


def signed_key(kind: str, name: object) -> int:
    """The same bits, for a field of a record."""
    return int.from_bytes(_digest(kind, name), "little", signed=True)


def signed_keys(kind: str, names: Iterable[str]) -> Any:
    return np.frombuffer(b"".join([_digest(kind, name) for name in names]), "<i8")


def scramble(word: Any) -> Any:
    """Of `Lanes`, or of an array of unsigned words."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


def run_key(seed_key: Any, run: Any) -> Any:
    """What a run adds to each name's key to start that name's stream."""
    return scramble(scramble(seed_key + run * STEP) ^ seed_key)


def uniforms_at(counters: Lanes) -> Lanes:
    """Draws that are never 0 or 1. Few processors can convert words, so this builds the bits."""
    return as_floats((scramble(counters) >> 12) | (1023 << 52)) - (1 - 2.0**-53)


def nth_uniforms(key: Any, key_of_run: Any, count: Any) -> Lanes:
    """The draw of a stream that comes after this many."""
    return uniforms_at(key + key_of_run + (count + 1) * STEP)
