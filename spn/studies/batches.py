"""Warm-up and batch means, from the averages of runs over equal slices of time.

The warm-up is twice White's MSER point: the cut that leaves the mean with the least apparent error.
Batches are then lengthened until neighbours look independent, and twice more to be sure.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spn.engine.statistics import Floats

SLICES = 256
_FEWEST, _JUDGED = 8, 64  # batches in all runs together: for an interval, and to judge settling
_DOUBT, _PROOF = 1.0, 4.0  # standard errors of a correlation
_STEADY = 0.01  # a quantity whose batches are all within this share of its mean has settled


class Batches(NamedTuple):
    means: Floats
    slices: int  # in each
    settled: bool


def warm_up(values: Floats) -> int:
    """The slices to drop, for an array by run, slice and quantity. It is half of them at most."""
    curve = values.mean(axis=0)
    gaps, left = (curve - curve[-1])[::-1], np.arange(1, SLICES + 1)[:, None]
    squares = np.cumsum(gaps**2, axis=0) - np.cumsum(gaps, axis=0) ** 2 / left
    cuts = (squares / left**2)[::-1][: SLICES // 4 + 1].argmin(axis=0)
    # What is left must split into equal batches.
    return min(-(-max(2 * int(cuts.max(initial=0)), 1) // 32) * 32, SLICES // 2)


def _split(series: Floats, count: int) -> Floats:
    return series.reshape(len(series), count, -1).mean(axis=2)


def _dependence(means: Floats) -> float:
    """Of each batch on the one before it in its run, in standard errors."""
    gaps = means - means.mean()
    pairs, variance = gaps[:, 1:] * gaps[:, :-1], np.square(gaps).mean()
    return float(pairs.mean() / variance * np.sqrt(pairs.size)) if variance and pairs.size else 0.0


def batches(series: Floats) -> Batches:
    """Of one quantity after its warm-up, by run and slice."""
    runs, count = len(series), 32
    while count > 1 and _dependence(_split(series, count)) > _DOUBT:
        count //= 2
    count = max(count // 4, next(n for n in (1, 2, 4, 8) if n * runs >= _FEWEST))
    judged = _split(series, next((n for n in (8, 16) if n * runs >= _JUDGED), 32))
    steady = np.ptp(judged) <= _STEADY * abs(judged.mean())
    limit = max(_PROOF, 0.5 * np.sqrt(judged.size))
    return Batches(
        _split(series, count).ravel(),
        series.shape[1] // count,
        bool(steady or _dependence(judged) < limit),
    )
