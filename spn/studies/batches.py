"""Warm-up and batch means, from the averages of runs over equal slices of time.

The warm-up is twice White's MSER point: the cut that leaves the mean with the least apparent error.
Batches are then lengthened until neighbours look independent, and twice more to be sure.

A run that is short beside the net's memory looks calm just when it has missed the large excursions.
So a quantity has settled only if it holds enough independent samples, by Geyer's initial monotone
sequence, and its interval allows for one more excursion, beyond the largest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spn.engine.statistics import Floats

SLICES = 256
_FEWEST, _JUDGED = 8, 64  # batches in all runs together: for an interval, and to judge settling
_DOUBT, _PROOF = 1.0, 4.0  # standard errors of a correlation
_IN_A_RUN, _IN_ALL = 10, 40  # independent samples that settling takes
_UNSEEN = 3  # times the skew of the slices, that an excursion may pass the largest by
_LOOSE = 0.35  # a correlation of neighbouring slices, below which few samples are only chance
_STEADY = 0.01  # a quantity whose batches are all within this share of its mean has settled


class Batches(NamedTuple):
    means: Floats
    slices: int  # in each
    settled: bool
    least: float  # what a batch could be, with one more excursion in it
    most: float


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


def _independent(series: Floats) -> float:
    """How many independent samples each run is worth."""
    gaps, length = series - series.mean(), series.shape[1]
    covariances = np.fft.irfft(np.abs(np.fft.rfft(gaps, 2 * length)) ** 2)[:, :length].sum(axis=0)
    if not covariances[0] > 0:
        return length
    pairs = (covariances / covariances[0]).reshape(-1, 2).sum(axis=1)
    return float(length / max(2 * np.minimum.accumulate(pairs).clip(0).sum() - 1, 1))


def batches(series: Floats) -> Batches:
    """Of one quantity after its warm-up, by run and slice."""
    runs, count = len(series), 32
    while count > 1 and _dependence(_split(series, count)) > _DOUBT:
        count //= 2
    count = max(count // 4, next(n for n in (1, 2, 4, 8) if n * runs >= _FEWEST))
    judged = _split(series, next((n for n in (8, 16) if n * runs >= _JUDGED), 32))
    steady = np.ptp(judged) <= _STEADY * abs(judged.mean())
    limit = max(_PROOF, 0.5 * np.sqrt(judged.size))
    means, samples, mean = _split(series, count).ravel(), _independent(series), series.mean()
    loose = _dependence(series) < _LOOSE * np.sqrt(series.size)
    enough = samples >= _IN_A_RUN and (samples * runs >= _IN_ALL or loose)
    share = min(count / samples, 1)  # of a batch, that an excursion lasts
    down, up = mean - series.min(), series.max() - mean
    down, up = down + _UNSEEN * max(down - up, 0), up + _UNSEEN * max(up - down, 0)
    return Batches(
        means,
        series.shape[1] // count,
        bool(steady or (enough and _dependence(judged) < limit)),
        float(min(means.min(), mean - down * share)),
        float(max(means.max(), mean + up * share)),
    )
