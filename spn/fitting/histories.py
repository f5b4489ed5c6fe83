"""What was seen of each asset, as arrays. Forecasts are histories too, with a look added."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from spn.analysis.graph import Floats, Indices
from spn.engine.streams import STEP, scramble

NEW = -1
# The asset is in one of a look's conditions at its time; enters it then; or has been all along.
LOOK, ENTRY, THROUGHOUT = range(3)


def ranges(starts: Indices, lengths: Indices) -> Indices:
    """The numbers of each range, one range after another."""
    return np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())


@dataclass(frozen=True)
class Histories:
    starts: Indices  # NEW, or the condition that has just been entered at time 0
    profiles: Indices  # the row of the covariates
    given: Indices  # the probability is conditional on this many looks
    lengths: Indices
    times: Floats  # the rest have an item for each look
    masks: Indices  # a bit for each condition
    kinds: Indices

    @classmethod
    def from_new(cls, count: int) -> Histories:
        """Assets of the first profile that are yet to be seen."""
        zeros = np.zeros(count, int)
        return cls(zeros + NEW, zeros, zeros, zeros, np.zeros(0), zeros[:0], zeros[:0])

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def first(self) -> Indices:
        """Where each history's looks begin, and then their number."""
        return np.append(0, np.cumsum(self.lengths))

    @cached_property
    def owners(self) -> Indices:
        return np.repeat(np.arange(len(self)), self.lengths)

    @cached_property
    def positions(self) -> Indices:
        """For each look, how many of its history come before it."""
        return np.arange(len(self.times)) - self.first[self.owners]

    @property
    def counted(self) -> Any:
        return self.positions >= self.given[self.owners]

    @property
    def ends(self) -> Floats:
        """The time of each history's last look."""
        return np.where(self.lengths > 0, np.append(0, self.times)[self.first[1:]], 0)

    def before(self, values: Any, first: Any) -> Any:
        """For each look, the value of the one before it. `first` is for each history's first."""
        firsts = np.broadcast_to(first, len(self))[self.owners]
        return np.where(self.positions > 0, np.roll(values, 1), firsts)

    @property
    def earlier_masks(self) -> Indices:
        """What was known before each look; 0 for a new asset."""
        return self.before(self.masks, (self.starts != NEW) << np.maximum(self.starts, 0))

    def earlier_conditions(self, at_first: int) -> Indices:
        """As `earlier_masks`, with this mask for a new asset."""
        return np.where(earlier := self.earlier_masks, earlier, at_first)

    @property
    def earlier_times(self) -> Floats:
        return self.before(self.times, 0.0)

    def latest(self, chosen: Any) -> Floats:
        """For each look, the time of the last chosen one before it in its history, or else 0."""
        index = np.maximum.accumulate(np.where(chosen, np.arange(len(self.times)), -1))
        index = self.before(index, -1)
        return np.where(index >= self.first[self.owners], self.times[index], 0.0)

    def take(self, chosen: Indices, lengths: Indices | None = None) -> Histories:
        """Some of the histories, cut short if lengths are given."""
        lengths = self.lengths[chosen] if lengths is None else lengths
        looks = ranges(self.first[chosen], lengths)
        heads = (self.starts[chosen], self.profiles[chosen], self.given[chosen], lengths)
        return Histories(*heads, self.times[looks], self.masks[looks], self.kinds[looks])

    def then(self, times: Any, masks: Any, kind: int = LOOK) -> Histories:
        """One more look for each history, conditional on all that it has."""
        ends = self.first[1:]
        added = zip((self.times, self.masks, self.kinds), (times, masks, kind), strict=True)
        looks: Any = (np.insert(old, ends, new) for old, new in added)
        return Histories(self.starts, self.profiles, self.lengths, self.lengths + 1, *looks)

    def without(self, looks: Any) -> Histories:
        kept, count = ~looks, len(self)
        given, lengths = (
            np.bincount(self.owners[x], None, count) for x in (kept & ~self.counted, kept)
        )
        columns = (self.times[kept], self.masks[kept], self.kinds[kept])
        return Histories(self.starts, self.profiles, given, lengths, *columns)

    def distinct(self) -> tuple[Histories, Indices]:
        """Each history once, in order of profile; and where each of these is among them."""
        looks = _hashed(self.times.view(np.int64), self.masks, self.kinds + 4 * self.positions)
        sums = np.diff(np.append(np.uint64(0), np.cumsum(looks))[self.first])
        keys = _hashed(sums.view(np.int64), self.starts, self.profiles, self.given)
        _, chosen, inverse = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(self.profiles[chosen], kind="stable")
        return self.take(chosen[order]), np.argsort(order)[inverse]

    def pieces(self, forgetting: Any) -> tuple[Histories, Indices]:
        """Split after the looks, each of one condition, at which the past stops mattering.

        Returns the pieces that hold a counted look, and the history of each.
        """
        opens = np.flatnonzero(self.before(forgetting, True))
        owners, lengths = self.owners[opens], np.diff(opens, append=len(self.times))
        later = self.positions[opens] > 0
        starts = np.where(later, lowest_bit(self.masks[opens - 1]), self.starts[owners])
        times = self.times - np.repeat(np.where(later, self.times[opens - 1], 0), lengths)
        given = np.clip(self.given[owners] - self.positions[opens], 0, lengths)
        heads = (starts, self.profiles[owners], given, lengths)
        kept = np.flatnonzero(given < lengths)
        return Histories(*heads, times, self.masks, self.kinds).take(kept), owners[kept]


def lowest_bit(masks: Any) -> Indices:
    return np.bitwise_count((masks & -masks) - 1).astype(int)


def _hashed(*columns: Indices) -> Any:
    """With 64 bits, even 2,000,000 rows have a 1e-7 chance that two are confused."""
    mixed = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        mixed = scramble(mixed + STEP + column.astype(np.uint64))
    return mixed
