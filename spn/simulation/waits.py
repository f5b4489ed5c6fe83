"""Waiting times, over all the tokens that left their places.

Tokens of one run depend on one another, but runs do not. So the mean is a ratio of two means over
runs, the time waited W and the tokens N, and its error is that of W - mean * N (the delta method).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spn.net.arrays import of_probability
from spn.simulation.estimates import Estimate, Moments, Range, shown_by_few, standard_deviation
from spn.simulation.histograms import Histogram, Histograms, rank_of

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class WaitSummary:
    """Each array has an entry for each waiting time."""

    waited: Moments
    departed: Moments
    products: Floats  # sums of the products of their deviations
    histograms: Histograms

    @classmethod
    def of(cls, stays: Any, bins: Any) -> WaitSummary:
        pair = stays["waited"].T, stays["departed"].T
        waited, departed = map(Moments.of, pair)
        products = (pair[0] - waited.mean[:, None]) * (pair[1] - departed.mean[:, None])
        return cls(waited, departed, products.sum(axis=1), Histograms.of_bins(bins))

    def joined(self, runs: int, later: WaitSummary, more: int) -> WaitSummary:
        gaps = (later.waited.mean - self.waited.mean) * (later.departed.mean - self.departed.mean)
        return WaitSummary(
            self.waited.joined(runs, later.waited, more),
            self.departed.joined(runs, later.departed, more),
            self.products + later.products + gaps * (runs * more / (runs + more)),
            self.histograms.joined(later.histograms),
        )

    @classmethod
    def from_plain(cls, plain: Any) -> WaitSummary:
        return cls(
            Moments.from_plain(plain["waited"]),
            Moments.from_plain(plain["departed"]),
            np.array(plain["products"], float),
            Histograms.from_plain(plain["histograms"]),
        )


@dataclass(frozen=True, repr=False, eq=False)
class Wait(Estimate):
    """The time that a token spent in a place, over all that left it by the horizon.

    `stderr` and `interval` come from the differences between runs, so they need more than one.
    `std` is how much the mean of one run differs from that of another.

    >>> import spn
    >>> net = spn.Net()
    >>> serve = net.transition("serve", spn.Deterministic(2), inputs=net.place("queue", 3))
    >>> wait = net.waiting_time("wait", "queue")
    >>> found = spn.simulate(net, until=10, runs=5).waiting_time("wait")
    >>> found.tokens, found.mean, found.quantile(0.9)
    (15, 4.0, 6.0)
    """

    tokens: int = field(kw_only=True)
    """How many left, in all runs together."""
    _histogram: Histogram = field(compare=False, kw_only=True)

    @of_probability
    def quantile(self, probability: ArrayLike) -> Any:
        """The least time that this share of the tokens did not wait beyond, to within 1%.

        Args:
            probability: from 0 to 1, or a list of such.
        """
        ranks = rank_of(probability, self.tokens)
        values = self._histogram.ranked(ranks) if self.tokens else ranks * np.nan
        return values if values.ndim else float(values)


def estimate_wait(summary: WaitSummary, row: int, runs: int, name: str) -> Wait:
    waited, squares, least, most = (float(each[row]) for each in vars(summary.waited).values())
    departed, histogram = float(summary.departed.mean[row]), summary.histograms.row(row)
    known: Any = {"tokens": int(histogram.counts.sum()), "_histogram": histogram}
    if not known["tokens"]:
        doubt = f"no token of {name!r} left its place in any of the {runs:,} runs"
        return Wait(math.nan, math.nan, runs, Range(0, 0), doubt=doubt, **known)
    mean = waited / departed
    rest = squares - 2 * mean * summary.products[row] + mean**2 * summary.departed.squares[row]
    std = float(standard_deviation(np.float64(max(rest, 0)), runs)) / departed
    # No run's own mean lies outside the waits that were seen.
    low = max(mean + (least - waited) / departed, float(histogram.least[0]))
    high = min(mean + (most - waited) / departed, float(histogram.most[-1]))
    rare = most == 0 or (low < high and shown_by_few(runs, waited, squares, least, most))
    doubted = f"{name!r} rests on tokens that waited in few or none of the {runs:,} runs"
    values = Range(low, high, floor=0, tails=(low, high))
    return Wait(mean, std, runs, values, doubt=doubted if rare else None, **known)
