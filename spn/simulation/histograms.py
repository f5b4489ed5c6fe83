"""Quantiles in memory that does not grow with the values.

A bin is the leading bits of a float, so it is narrow beside its own values whatever their scale. It
keeps the least and the most that it saw, so whole numbers and other repeated values come out
exactly. Joining is exact too, and gives the same in any order.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from spn.engine.constants import BIN_SHIFT
from spn.net.arrays import as_floats
from spn.net.errors import Error
from spn.simulation.estimates import tail_of

Floats = NDArray[np.float64]


def bin_starts(values: Floats, shift: int, rows: Any = None) -> NDArray[np.intp]:
    """Where each bin begins, among values that are in order within each row."""
    keys = values.view(np.int64) >> shift
    changes = keys[1:] != keys[:-1]
    if rows is not None:
        changes |= rows[1:] != rows[:-1]
    return np.flatnonzero(np.append(True, changes))[: len(values)]


@dataclass(frozen=True)
class Histogram:
    """The bins in use, in order."""

    counts: NDArray[Any]
    least: Floats
    most: Floats

    def ranked(self, ranks: Any) -> Any:
        """The values of these ranks, counted from 1."""
        ends = np.cumsum(self.counts)
        bins = np.searchsorted(ends, ranks)
        to_go = (ends[bins] - ranks) / np.maximum(self.counts[bins] - 1, 1)
        return self.most[bins] - to_go * (self.most - self.least)[bins]


@dataclass(frozen=True)
class Histograms:
    """Those of several quantities, in order of row and then of value."""

    rows: NDArray[np.int64]
    counts: Floats
    least: Floats
    most: Floats

    @classmethod
    def of(cls, values: Floats) -> Histograms:
        """Of each row of an array."""
        ordered = np.add(values, 0.0, order="C")  # a copy, in which -0 is 0
        ordered.sort(axis=1)
        flat, width = ordered.ravel(), values.shape[1]
        starts = np.union1d(bin_starts(flat, BIN_SHIFT), np.arange(0, len(flat), width))
        ends = np.append(starts[1:], len(flat))[: len(starts)]
        return cls(starts // width, (ends - starts).astype(float), flat[starts], flat[ends - 1])

    @classmethod
    def of_bins(cls, bins: Any) -> Histograms:
        """From a kernel's rows of `Bin`."""
        used = bins["count"] > 0
        return cls(np.nonzero(used)[0], *(bins[name][used] for name in ("count", "least", "most")))

    def joined(self, later: Histograms) -> Histograms:
        rows, counts, least, most = map(np.append, vars(self).values(), vars(later).values())
        order = np.lexsort((least, rows))
        starts = bin_starts(least[order], BIN_SHIFT, rows[order])
        return Histograms(
            rows[order][starts],
            np.add.reduceat(counts[order], starts),
            least[order][starts],
            np.maximum.reduceat(most[order], starts),
        )

    @classmethod
    def from_plain(cls, plain: Any) -> Histograms:
        figures = [np.array(plain[name], float) for name in ("counts", "least", "most")]
        if {x.shape for x in figures} != {(len(plain["rows"]),)}:
            raise ValueError("its histograms are not whole")
        return cls(np.array(plain["rows"], np.int64), *figures)

    def row(self, row: int) -> Histogram:
        own = slice(*np.searchsorted(self.rows, [row, row + 1]))
        return Histogram(self.counts[own], self.least[own], self.most[own])


def probabilities(probability: ArrayLike) -> Floats:
    share = as_floats(probability, "probability")
    if not np.all((share >= 0) & (share <= 1)):
        raise Error(f"a quantile needs a probability from 0 to 1, not {probability!r}")
    return share


def rank_of(probability: ArrayLike, count: float) -> Any:
    """The least rank that has this share of the values at or below it."""
    return np.maximum(np.ceil(probabilities(probability) * count * (1 - 1e-15)), 1)


def ranks_around(probability: ArrayLike, count: int, level: float) -> tuple[Any, Any]:
    """The order statistics that enclose a quantile. They may be 0, or one past the last."""
    share, tail = probabilities(probability), tail_of(level)
    low, high = (_binomial_quantile(each, count, share) for each in (tail, 1 - tail))
    return low, high + 1


def _binomial_quantile(tail: float, trials: int, share: Floats) -> Any:
    """The least count whose binomial cdf reaches `tail`. scipy.stats has it, but loads slowly."""
    low, high = np.full(share.shape, -1), np.full(share.shape, trials)
    for _ in range(trials.bit_length() + 1):
        middle = np.maximum((low + high) // 2, 0)
        enough = (middle >= trials) | (special.betaincc(middle + 1, trials - middle, share) >= tail)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high
