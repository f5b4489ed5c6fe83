"""Tables while they are being filled in."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from spn.engine.constants import NONE
from spn.engine.lowering import Lowered
from spn.engine.memory import Pools
from spn.engine.tables.encoding import Encoder


@dataclass
class Draft:
    """`machine` gathers the fields of the `Machine`; `transitions`, a column for each of theirs."""

    lowered: Lowered
    pools: Pools
    encoder: Encoder
    machine: dict[str, Any] = field(default_factory=dict)
    transitions: dict[str, Any] = field(default_factory=dict)
    watched: list[Any] = field(default_factory=list)  # the expression of each watcher


def numbered(flags: Any) -> Any:
    """0, 1, 2 and so on where the flags are true, and NONE elsewhere."""
    return np.where(flags, np.cumsum(flags) - 1, NONE)


def flattened(lists: Iterable[Iterable[Iterable[int]]], width: int) -> Any:
    """A row for each tuple in the lists. This is much quicker than making records from them."""
    numbers = chain.from_iterable(chain.from_iterable(lists))
    return np.fromiter(numbers, np.int64).reshape(-1, width)


def signed(bits: int) -> int:
    return bits - (bits >> 63 << 64)


def masks_of(members: Iterable[int]) -> list[tuple[int, int]]:
    """A set of numbers as `Mask` records."""
    words: dict[int, int] = {}
    for member in members:
        words[member >> 6] = words.get(member >> 6, 0) | 1 << (member & 63)
    return [(word, signed(bits)) for word, bits in sorted(words.items())]


def set_of(count: int) -> list[int]:
    """The words of a set that has all of this many members."""
    return [bits for _, bits in masks_of(range(count))]
