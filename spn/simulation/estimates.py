"""Means with their standard errors and confidence intervals.

A quantity seen only as 0 or 1 gets the Clopper-Pearson interval, which covers at least as often as
it says, even when every run agreed. Any other gets Student's interval, widened where needed by a
score interval that allows for runs at either end of its known range. (For 0 and 1 that score
interval is Wilson's.) The widening matters for rare outcomes, and fades as runs are added.

The runs of a skewed quantity seldom reach the end of its long tail, so that end of its range is
moved out, to at most twice its distance from the mean.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from spn.net.errors import Error, finite

Floats = NDArray[np.float64]
_SKEW = 3  # a tail is long if it reaches this many times as far from the mean as the other
_FEW, _FEW_SHARE = 10, 1 / 8  # runs that show an event; both must be met to call it rare


@dataclass(frozen=True)
class Range:
    """What is known of the values that one run can give."""

    least: float
    most: float
    whole: bool = False  # they are whole numbers
    floor: float = -np.inf  # limits that hold for certain
    ceiling: float = np.inf
    tails: tuple[float, float] | None = None  # the extremes of the runs, if others may pass them
    rare: tuple[float, float] = (0.0, 0.0)  # what rare events could take from a run, and add to it
    narrow: Range | None = None  # the range before they were allowed for

    def widened(self, least: float, most: float, rare: tuple[float, float]) -> Range:
        least, most = min(least, self.least), max(most, self.most)
        return replace(self, least=least, most=most, rare=rare, narrow=self.narrow or self)

    def as_seen(self) -> Range:
        return replace(self.narrow or self, tails=None)


def few(count: float, runs: int) -> bool:
    """Whether an event that this many runs showed is too rare for their spread to be trusted."""
    return bool(count <= min(_FEW, _FEW_SHARE * runs) + 1e-6)


def shown_by_few(runs: int, mean: float, squares: float, least: float, most: float) -> bool:
    """Whether nearly all runs lie at one extreme, and a few far from it.

    With x the distance from that extreme, sum(x)**2 / sum(x**2) counts the others if they are
    alike, and is less if they are not (Kish's effective sample size).
    """
    gap = min(mean - least, most - mean)
    return bool(squares > 0) and few((runs * gap) ** 2 / (squares + runs * gap**2), runs)


def standard_deviation(squares: Any, runs: int) -> Any:
    return np.sqrt(squares / (runs - 1)) if runs > 1 else squares * np.nan


def tail_of(level: float) -> float:
    if not 0 < finite(level, "level") < 1:
        raise Error(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
    return (1 - level) / 2


def interval(mean: Any, std: Any, runs: int, values: Range, level: float) -> tuple[Any, Any]:
    tail = tail_of(level)
    with np.errstate(all="ignore"):
        if values.whole and (values.least, values.most) == (0, 1):
            return _clopper_pearson(np.rint(mean * runs), runs, tail)
        student = -special.stdtrit(runs - 1, tail) * std / np.sqrt(runs)
        down, up = mean - values.least, values.most - mean
        if values.tails:
            left, right = mean - values.tails[0], values.tails[1] - mean
            down = np.maximum(down, np.minimum(2 * left - _SKEW * right, mean - values.floor))
            up = np.maximum(up, np.minimum(2 * right - _SKEW * left, values.ceiling - mean))
        below = np.maximum(student, _score_reach(down, std, runs, tail))
        above = np.maximum(student, _score_reach(up, std, runs, tail))
    return np.maximum(mean - below, values.floor), np.minimum(mean + above, values.ceiling)


def _clopper_pearson(hits: Any, runs: int, tail: float) -> tuple[Any, Any]:
    low = np.where(hits > 0, special.betaincinv(hits, runs - hits + 1, tail), 0.0)
    high = np.where(hits < runs, special.betainccinv(hits + 1, runs - hits, tail), 1.0)
    return low, high


def _score_reach(distance: Any, std: Any, runs: int, tail: float) -> Any:
    """The largest move h of the mean, made by moving runs to a value `distance` away, that the
    data do not reject: runs * h**2 = z**2 * (1 - h / distance) * (std**2 + h * distance).
    """
    z2, variance = special.ndtri(tail) ** 2, std**2 * (runs - 1) / runs
    half = z2 * (distance - variance / distance) / 2
    reach = (half + np.sqrt(half**2 + (runs + z2) * z2 * variance)) / (runs + z2)
    return np.where(distance > 1e-12 * std, reach, 0.0)


@dataclass(frozen=True)
class Estimate:
    """The mean of a quantity that has one value in each run."""

    mean: float
    std: float
    """How much one run differs from another."""
    runs: int
    _range: Range = field(repr=False, compare=False)
    doubt: str | None = field(default=None, compare=False, kw_only=True)
    """Why it cannot be trusted yet, as when a rare event may decide it; otherwise None."""

    @property
    def stderr(self) -> float:
        """The standard error of the mean; nan after a single run."""
        return self.std / self.runs**0.5

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval for the mean."""
        low, high = interval(np.float64(self.mean), self.std, self.runs, self._range, level)
        return float(low), float(high)

    def _half_width(self) -> float:
        low, high = self.interval()
        return (high - low) / 2

    def __float__(self) -> float:
        return self.mean

    def __repr__(self) -> str:
        return f"Estimate(mean={self.mean:.6g}, stderr={self.stderr:.2g})"


def combine(
    runs: int, mean: Any, squares: Any, more: int, more_mean: Any, more_squares: Any
) -> tuple[Any, Any]:
    """The mean and squared deviations of two samples together (Chan, Golub and LeVeque, 1979)."""
    gap, share = more_mean - mean, more / max(runs + more, 1)
    return mean + gap * share, squares + more_squares + gap * gap * (runs * share)


@dataclass(frozen=True)
class Moments:
    mean: Floats
    squares: Floats  # the sum of squared deviations
    least: Floats
    most: Floats

    @classmethod
    def of(cls, values: Floats) -> Moments:
        """Along the last axis."""
        gaps = values - values[..., :1]
        middle = gaps.mean(axis=-1, keepdims=True)
        squares = np.square(gaps - middle).sum(axis=-1)
        return cls(values[..., 0] + middle[..., 0], squares, values.min(-1), values.max(-1))

    @classmethod
    def from_plain(cls, plain: Any) -> Moments:
        return cls(**{name: np.array(values, float) for name, values in plain.items()})

    def joined(self, runs: int, other: Moments, more: int) -> Moments:
        return Moments(
            *combine(runs, self.mean, self.squares, more, other.mean, other.squares),
            np.minimum(self.least, other.least),
            np.maximum(self.most, other.most),
        )
