"""The distribution of the time at which the stop condition first holds."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spn.net.arrays import of_probability
from spn.net.errors import Error
from spn.net.instants import TOLERANCE
from spn.simulation.estimates import (
    Estimate,
    Range,
    combine,
    interval,
    shown_by_few,
    standard_deviation,
)
from spn.simulation.evidence import Evidence
from spn.simulation.histograms import Histogram, bin_starts, rank_of, ranks_around

Floats = NDArray[np.float64]
KEPT_TIMES = 100_000
_DROPPED_BITS = 42  # leaves bins narrower than a thousandth of their time


@dataclass(frozen=True)
class PassageSummary:
    """Stop times in bounded memory: moments, counts on the grid, and a fine histogram."""

    runs: int
    reached: int
    mean: float
    squares: float
    by_point: NDArray[np.int64]
    counts: NDArray[np.int64]  # of each bin in use, with the least and the most time seen in it
    least: Floats
    most: Floats
    kept: Floats

    @classmethod
    def of(cls, stop_times: Floats, grid: Floats, first: int) -> PassageSummary:
        times = np.sort(stop_times)
        times = times[: np.searchsorted(times, np.inf)]
        mean = float(times[0] + (times - times[0]).mean()) if len(times) else 0.0
        starts = bin_starts(times, _DROPPED_BITS)
        ends = np.append(starts[1:], len(times))[: len(starts)]
        return cls(
            len(stop_times),
            len(times),
            mean,
            float(np.square(times - mean).sum()),
            np.searchsorted(times, grid * (1 + TOLERANCE), side="right"),
            ends - starts,
            times[starts],
            times[ends - 1],
            stop_times[: max(KEPT_TIMES - first, 0)].copy(),
        )

    def joined(self, later: PassageSummary) -> PassageSummary:
        least = np.append(self.least, later.least)
        order = np.argsort(least, kind="stable")
        starts = bin_starts(least[order], _DROPPED_BITS)
        return PassageSummary(
            self.runs + later.runs,
            self.reached + later.reached,
            *combine(
                self.reached, self.mean, self.squares, later.reached, later.mean, later.squares
            ),
            self.by_point + later.by_point,
            np.add.reduceat(np.append(self.counts, later.counts)[order], starts),
            least[order][starts],
            np.maximum.reduceat(np.append(self.most, later.most)[order], starts),
            np.append(self.kept, later.kept) if len(later.kept) else self.kept,
        )

    @classmethod
    def from_plain(cls, plain: Any) -> PassageSummary:
        fields: dict[str, Any] = {name: int(plain[name]) for name in ("runs", "reached")}
        fields |= {name: float(plain[name]) for name in ("mean", "squares")}
        fields |= {name: np.array(plain[name], np.int64) for name in ("by_point", "counts")}
        fields |= {name: np.array(plain[name], float) for name in ("least", "most", "kept")}
        return cls(**fields)


class FirstPassage:
    """When runs met the stop condition. Those that had not by the horizon are censored."""

    def __init__(
        self,
        summary: PassageSummary,
        horizon: float,
        evidence: Evidence,
        voiced: Callable[[Estimate], Estimate],
    ) -> None:
        self._evidence, self._voiced = evidence, voiced
        self._summary, self._horizon = summary, horizon
        self._kept_in_order = np.sort(summary.kept)

    @property
    def reached(self) -> int:
        """The number of runs that met the condition."""
        return self._summary.reached

    @property
    def censored(self) -> int:
        """The number of runs that did not."""
        return self._summary.runs - self._summary.reached

    @property
    def times(self) -> Floats:
        """The time of each of the first 100,000 runs; infinity where it is censored."""
        return self._summary.kept.copy()

    @property
    def probability(self) -> Estimate:
        """The probability of meeting the condition by the horizon."""
        runs, reached = self._summary.runs, self.reached
        std = float(standard_deviation(np.float64(reached * (runs - reached) / runs), runs))
        return Estimate(reached / runs, std, runs, Range(0, 1, whole=True))

    def cdf(self) -> Floats:
        """The probability of having met the condition by each time of the grid."""
        return self._summary.by_point / self._summary.runs

    def cdf_interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        return interval(self.cdf(), None, self._summary.runs, Range(0, 1, whole=True), level)

    def time(self) -> Estimate:
        """The mean time. It is unknown, and so an error, if any run is censored."""
        if self.censored:
            raise Error(
                f"{self.censored:,} of {self._summary.runs:,} runs had not met the stop condition "
                f"by {self._horizon:g}, so the mean time is unknown. Use a later until, "
                ".quantile(0.5), or .restricted_time()."
            )
        return self.restricted_time()

    def restricted_time(self) -> Estimate:
        """The mean of the time or the horizon, whichever comes first."""
        summary = self._summary
        mean, squares = combine(
            summary.reached, summary.mean, summary.squares, self.censored, self._horizon, 0.0
        )
        least = summary.least[0] if self.reached else 0.0
        most = self._horizon if self.censored else summary.most[-1]
        std = float(standard_deviation(np.float64(squares), summary.runs))
        values, doubt = Range(least, most, floor=0, tails=(least, most)), None
        alike = most - least <= TOLERANCE * most or not self.reached
        rare = (
            self._evidence.stop_may_vary
            if alike
            else shown_by_few(summary.runs, mean, squares, least, most)
        )
        # Another run might stop at once, or last twice as long, or take a way that none took.
        down, up = (mean, most) if rare else (0.0, 0.0)
        up = min(max(up, self._evidence.detour()), self._horizon - most)
        if rare and not alike and not self.censored and most - mean > mean - least:
            doubt = self._evidence.decided_by_few("the mean time to stop")
        values = values.widened(mean - down, most + up, rare=(down, up))
        return self._voiced(Estimate(mean, std, summary.runs, values, doubt=doubt))

    @of_probability
    def quantile(self, probability: ArrayLike) -> Any:
        """The time by which this share of all runs had met the condition.

        It is infinite if the horizon came first. Beyond 100,000 runs it comes from a histogram,
        and is within 0.1% of the sample's own quantile.
        """
        return self._ranked(rank_of(probability, self._summary.runs))

    def quantile_interval(self, probability: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
        """A confidence interval for a quantile, from order statistics."""
        low, high = ranks_around(probability, self._summary.runs, level)
        return self._ranked(low), self._ranked(high)

    def _ranked(self, ranks: Any) -> Any:
        """The times of these ranks, counted from 1."""
        summary, rank = self._summary, np.atleast_1d(ranks).astype(np.int64)
        times = np.where(rank < 1, 0.0, math.inf)
        known = (rank >= 1) & (rank <= self.reached)
        if summary.runs <= KEPT_TIMES:
            times[known] = self._kept_in_order[rank[known] - 1]
        else:
            times[known] = Histogram(summary.counts, summary.least, summary.most).ranked(
                rank[known]
            )
        return times if np.ndim(ranks) else float(times[0])

    def __repr__(self) -> str:
        return (
            f"<FirstPassage: {self.reached:,} reached, {self.censored:,} censored, "
            f"median {self.quantile(0.5):.6g}>"
        )
