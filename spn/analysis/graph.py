"""The markings that a model can reach, as arrays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spn.engine.model import Model
from spn.net.errors import Error
from spn.net.expressions import Value, on_arrays
from spn.net.lookups import strict
from spn.net.symbols import Place

Floats = NDArray[np.float64]
Indices = NDArray[np.integer]


def pack(tokens: Indices, bits: int) -> Indices:
    """Rows of token counts as rows of words."""
    share = 64 // bits
    padded = np.zeros((len(tokens), max(-(-tokens.shape[1] // share), 1) * share), np.int64)
    padded[:, : tokens.shape[1]] = tokens
    return (padded.reshape(len(tokens), -1, share) << bits * np.arange(share)).sum(axis=2)


def unpack(rows: Indices, bits: int, places: Any) -> Indices:
    """The tokens of one place or of an array of them, in one row or in each of many."""
    word, shift = divmod(places * bits, 64)
    return (rows[..., word] >> shift) & (2 ** min(bits, 63) - 1)


@dataclass
class Graph:
    """Markings are numbered from the initial one. The fields are those of `search.Search`."""

    model: Model
    rows: Indices
    bits: int
    kinds: Indices  # of the markings that were expanded: all of them, unless there is a refusal
    first_edge: Indices
    targets: Indices
    fired: Indices
    values: Floats
    refusal: Error | None

    @cached_property
    def sources(self) -> Indices:
        return np.repeat(np.arange(len(self.kinds), dtype=np.int32), np.diff(self.first_edge))

    @property
    def columns(self) -> dict[str, int]:
        return self.model.columns.place_numbers

    def marking(self, index: int) -> dict[str, int]:
        tokens = unpack(self.rows[index], self.bits, np.arange(len(self.columns)))
        return dict(zip(self.columns, tokens.tolist(), strict=True))

    def describe(self, index: int, most: int = 8) -> str:
        marked = [f"{name} = {count}" for name, count in self.marking(index).items() if count]
        return "{" + ", ".join(marked[:most] + ["..."] * (len(marked) > most)) + "}"

    def evaluate(self, value: Value, markings: Any) -> Floats:
        """An expression in each of some markings."""

        def tokens(place: Place) -> Floats:
            word, shift = divmod(self.columns[place.name] * self.bits, 64)
            words = self.rows[markings, word, None]
            return unpack(words, self.bits, shift // self.bits).astype(float)

        return np.broadcast_to(on_arrays(strict(value), tokens), np.shape(markings)).astype(float)

    def most_tokens(self, end: int | None = None) -> list[int]:
        rows = self.rows[:end]
        return [int(unpack(rows, self.bits, p).max()) for p in range(len(self.columns))]
