"""Records against what a fitted net expects of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from spn.analysis.graph import Floats, Indices
from spn.fitting.forecasts import Forecaster
from spn.fitting.histories import ENTRY
from spn.fitting.study import Study

_LEAST_EXPECTED = 5
_MOST_BANDS, _LOOKS_A_BAND = 10, 25
_BATCH = 1_000_000  # looks


@dataclass(frozen=True)
class GoodnessOfFit:
    """A test of the fitted net. A small `p_value` is evidence against it."""

    statistic: float
    p_value: float
    degrees_of_freedom: int | None = None


class Predictions(NamedTuple):
    """A row for each distinct look, and a column for each condition."""

    observed: Floats
    predicted: Floats
    earlier: Indices  # the mask of the look before


def predict(study: Study, forecaster: Forecaster, parameters: Mapping[str, float]) -> Predictions:
    """Each look's conditions, given the looks before it."""
    h, inverse = study.histories.distinct()
    looks = np.flatnonzero(h.counted & (h.kinds != ENTRY) & (h.times > 0))
    count, exact = len(study.setting.conditions), study.reading.exact
    chances = np.zeros((len(looks), count))
    sizes = np.cumsum(h.positions[looks] + 1) * count
    for rows in np.split(np.arange(len(looks)), np.flatnonzero(np.diff(sizes // _BATCH)) + 1):
        chosen = np.repeat(looks[rows], count)
        past = h.take(h.owners[chosen], h.positions[chosen])
        future = past.then(h.times[chosen], np.tile(1 << np.arange(count), len(rows)))
        found = forecaster.chances(future, parameters, closely=False)(parameters)
        chances[rows] = found.reshape(-1, count)
    bits, earlier = 1 << np.arange(count), h.earlier_masks[looks]
    # An entry that is known exactly is no outcome of a look, since it would have had its own row.
    chances *= (exact & ~earlier[:, None] & bits) == 0
    possible = (h.masks[looks, None] & bits > 0) * (chances + 1e-300)
    weights = np.bincount(inverse)[h.owners[looks], None]
    shares = (
        each / np.maximum(each.sum(axis=1, keepdims=True), 1e-300) for each in (possible, chances)
    )
    return Predictions(*(weights * each for each in shares), earlier)  # type: ignore[call-arg]


def chi_square(found: Predictions, parameters: int) -> GoodnessOfFit | None:
    """Looks are grouped by the look before, and then into bands of like expectation."""
    sizes = found.observed.sum(axis=1)
    outlook = np.round(found.predicted @ np.arange(found.predicted.shape[1]) / sizes, 6)
    statistic, freedom = 0.0, -parameters
    for mask in np.unique(found.earlier):
        rows = np.flatnonzero(found.earlier == mask)
        ranks = np.unique(outlook[rows], return_inverse=True)[1]
        totals = np.bincount(ranks, sizes[rows])
        count = np.clip(totals.sum() // _LOOKS_A_BAND, 1, _MOST_BANDS)
        bands = ((np.cumsum(totals) - totals / 2) / totals.sum() * count).astype(int)[ranks]
        for band in (rows[bands == each] for each in np.unique(bands)):
            observed, expected = _pooled(found.observed[band].sum(0), found.predicted[band].sum(0))
            if len(expected) > 1:
                statistic += ((observed - expected) ** 2 / expected).sum()
                freedom += len(expected) - 1
    return _pearson(statistic, freedom)


def _pearson(statistic: float, freedom: int) -> GoodnessOfFit | None:
    if freedom < 1:
        return None
    return GoodnessOfFit(float(statistic), float(special.chdtrc(freedom, statistic)), freedom)


def _pooled(observed: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Neighbouring conditions are joined until each cell expects enough."""
    opens = [0]
    for index in range(1, len(expected)):
        if min(expected[opens[-1] : index].sum(), expected[index:].sum()) >= _LEAST_EXPECTED:
            opens.append(index)
    return np.add.reduceat(observed, opens), np.add.reduceat(expected, opens)


def uniforms(study: Study, parameters: Mapping[str, float]) -> Floats:
    """The fitted probability of a stay shorter than each exact one: uniform, if the net is right.

    A censored stay gets a seeded draw from what is left above its own probability.
    """
    h, setting = study.histories, study.setting
    earlier = np.where(h.earlier_masks, h.earlier_masks, setting.conditions.at_first)
    stays = h.take(h.owners, h.positions).then(h.times, earlier)
    lasting = Forecaster("sojourns", study.setting).chances(stays, parameters)(parameters)
    draws = np.where(h.kinds == ENTRY, 1, np.random.default_rng(0).random(len(h.times)))
    return (1 - lasting * draws)[earlier & setting.conditions.leavable > 0]


def chi_square_of_uniforms(values: Floats, parameters: int) -> GoodnessOfFit | None:
    cells = max(min(len(values) // _LEAST_EXPECTED, round(2 * len(values) ** 0.4)), 1)
    counts, expected = np.histogram(values, cells, (0, 1))[0], len(values) / cells
    return _pearson(((counts - expected) ** 2).sum() / expected, cells - 1 - parameters)


def kolmogorov_smirnov(values: Floats) -> GoodnessOfFit:
    from scipy import stats

    found = stats.kstest(values, "uniform")
    return GoodnessOfFit(float(found.statistic), float(found.pvalue))
