"""Random streams, keyed by the seed, the run and a name.

A stream is a SplitMix64 counter (Steele, Lea and Flood, 2014). Each transition and each drawn
parameter has its own in each run, so a result depends on neither the number of workers nor the
order of declaration, and variants of a net share their random numbers.
"""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np

from spn.engine.compiler.values import Lanes, as_floats
from spn.engine.jit import inlined, shared

STEP: Any = np.uint64(0x9E3779B97F4A7C15)


def stream_key(kind: str, name: object) -> int:
    digest = hashlib.blake2b(f"{kind}:{name}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


@shared
def scramble(word: Any) -> Any:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@shared
def run_key(seed_key: Any, run: Any) -> Any:
    """What a run adds to each name's key to start that name's stream."""
    return scramble(scramble(seed_key + run * STEP) ^ seed_key)


@inlined
def uniform_at(counter: Any) -> float:
    """A uniform draw, never 0 or 1."""
    return (float(np.int64(scramble(counter) >> np.uint64(12))) + 0.5) * 2.0**-52


def uniforms_at(counters: Lanes) -> Lanes:
    """The same draws. Few processors can convert a vector of words, so this builds the bits."""
    return as_floats((scramble(counters) >> 12) | (1023 << 52)) - (1 - 2.0**-53)


@inlined
def uniform(owner: Any) -> float:
    """The next draw of a record that has a `stream`."""
    owner.stream += STEP
    return uniform_at(owner.stream)
