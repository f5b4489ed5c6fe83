"""Means with their standard errors and confidence intervals.

A quantity seen only as 0 or 1 gets the Clopper-Pearson interval, which covers at least as often as
it says, even when every run agreed. Any other gets Student's interval, widened where needed by a
score interval that allows for runs at either end of its known range. (For 0 and 1 that score
interval is Wilson's.) The widening matters for rare outcomes, and fades as runs are added.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from spn.net.errors import Error, finite


@dataclass(frozen=True)
class Range:
    """What is known of the values that one run can give."""

    least: float
    most: float
    whole: bool = False  # they are whole numbers
    floor: float = -np.inf  # limits that hold for certain
    ceiling: float = np.inf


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
        below = np.maximum(student, _score_reach(mean - values.least, std, runs, tail))
        above = np.maximum(student, _score_reach(values.most - mean, std, runs, tail))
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

    @property
    def stderr(self) -> float:
        """The standard error of the mean; nan after a single run."""
        return self.std / self.runs**0.5

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval for the mean."""
        low, high = interval(np.float64(self.mean), self.std, self.runs, self._range, level)
        return float(low), float(high)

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
