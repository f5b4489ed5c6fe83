"""Records against what a fitted net expects of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse, special

from spn.analysis.graph import Floats, Indices
from spn.fitting.forecasts import Forecaster
from spn.fitting.histories import ENTRY
from spn.fitting.study import Study
from spn.fitting.uncertainty import Uncertainty

_LEAST_EXPECTED = 5
_MOST_BANDS, _LOOKS_A_BAND = 10, 25
_BATCH = 1_000_000  # looks


@dataclass(frozen=True)
class GoodnessOfFit:
    """A test of the fitted net. A small `p_value` is evidence against it."""

    statistic: float
    p_value: float
    degrees_of_freedom: float | None = None


class Looks:
    """A row for each distinct look, and a column for each condition, given the looks before."""

    def __init__(self, study: Study, parameters: Mapping[str, float]) -> None:
        h, inverse = study.histories.distinct()
        looks = np.flatnonzero(h.counted & (h.kinds != ENTRY) & (h.times > 0))
        bits, self.earlier = 1 << np.arange(len(study.setting.conditions)), h.earlier_masks[looks]
        forecaster, self._parts = Forecaster(study.method, study.setting), []
        batches = np.cumsum(h.positions[looks] + 1) * len(bits) // _BATCH
        for batch in np.split(looks, np.flatnonzero(np.diff(batches)) + 1):
            chosen = np.repeat(batch, len(bits))
            past = h.take(h.owners[chosen], h.positions[chosen])
            future = past.then(h.times[chosen], np.tile(bits, len(batch)))
            self._parts.append(forecaster.chances(future, parameters, closely=False))
        # An entry that is known exactly is no outcome of a look: it would have had its own row.
        self._outcomes = study.reading.exact & ~self.earlier[:, None] & bits == 0
        self.sizes, self.noisy = np.bincount(inverse)[h.owners[looks]], forecaster.simulated
        self.expected = self.expect(parameters)
        self.observed = self._scaled((h.masks[looks, None] & bits > 0) * (self.expected + 1e-200))

    def expect(self, parameters: Mapping[str, float]) -> Floats:
        chances = np.concatenate([part(parameters) for part in self._parts])
        return self._scaled(chances.reshape(self._outcomes.shape) * self._outcomes)

    def _scaled(self, chances: Floats) -> Floats:
        return chances * (self.sizes / np.maximum(chances.sum(axis=1), 1e-300))[:, None]


def chi_square(looks: Looks, uncertainty: Uncertainty) -> GoodnessOfFit | None:
    """The degrees of freedom are the statistic's mean if the net is right.

    The usual count takes a whole one away for each parameter, which rejects too often when those
    were fitted to the single looks and not to the cells (Chernoff and Lehmann, 1954).
    """
    cells = _cells(looks)

    def totals(counts: Floats) -> Any:
        return np.bincount(cells.ravel(), counts.ravel())

    band = uncertainty.band(lambda x: totals(looks.expect(x)), "log", looks.noisy)
    rows = np.repeat(np.arange(len(cells)), cells.shape[1])
    own = sparse.coo_array((looks.expected.ravel(), (rows, cells.ravel()))).tocsr()
    variances = band.value - (1 / looks.sizes) @ own.power(2) - band.stderr**2
    expected = np.maximum(band.value, 1e-300)
    statistic = ((totals(looks.observed) - band.value) ** 2 / expected).sum()
    return _pearson(statistic, round(float((np.maximum(variances, 0) / expected).sum()), 1))


def _cells(looks: Looks) -> Indices:
    """Looks are grouped by the look before, and then into bands of like expectation."""
    numbers = np.arange(looks.expected.shape[1])
    outlook = np.round(looks.expected @ numbers / looks.sizes, 6)
    cells, count = np.zeros(looks.expected.shape, int), 0
    for mask in np.unique(looks.earlier):
        rows = np.flatnonzero(looks.earlier == mask)
        ranks = np.unique(outlook[rows], return_inverse=True)[1]
        sizes = np.bincount(ranks, looks.sizes[rows])
        wanted = np.clip(sizes.sum() // _LOOKS_A_BAND, 1, _MOST_BANDS)
        bands = ((np.cumsum(sizes) - sizes / 2) / sizes.sum() * wanted).astype(int)[ranks]
        for band in (rows[bands == each] for each in np.unique(bands)):
            opens = _pooled(looks.expected[band].sum(axis=0))
            cells[band] = count + np.searchsorted(opens, numbers, side="right") - 1
            count += len(opens)
    return cells


def _pooled(expected: Floats) -> list[int]:
    """Neighbouring conditions are joined until each cell expects enough."""
    opens = [0]
    for index in range(1, len(expected)):
        if min(expected[opens[-1] : index].sum(), expected[index:].sum()) >= _LEAST_EXPECTED:
            opens.append(index)
    return opens


def _pearson(statistic: float, freedom: float) -> GoodnessOfFit | None:
    if not freedom >= 1:
        return None
    return GoodnessOfFit(float(statistic), float(special.chdtrc(freedom, statistic)), freedom)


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


def chi_square_of_uniforms(values: Floats) -> GoodnessOfFit | None:
    cells = max(min(len(values) // _LEAST_EXPECTED, round(2 * len(values) ** 0.4)), 1)
    counts, expected = np.histogram(values, cells, (0, 1))[0], len(values) / cells
    return _pearson(((counts - expected) ** 2).sum() / expected, cells - 1)


def kolmogorov_smirnov(values: Floats) -> GoodnessOfFit:
    from scipy import stats

    found = stats.kstest(values, "uniform")
    return GoodnessOfFit(float(found.statistic), float(found.pvalue))
