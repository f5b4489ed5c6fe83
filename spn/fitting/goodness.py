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
_MOVES_A_BAND, _BANDS_BY_WAIT = 6, 5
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
        # Since when the asset is known to have been in its condition.
        since = h.latest(h.masks != h.earlier_conditions(study.setting.conditions.at_first))
        self.waited, self.ages = (h.earlier_times - since)[looks], h.earlier_times[looks]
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
    """Looks are grouped by the look before, and then into bands by what the past shows.

    A wrong law shows in the time that an asset has spent in its condition, or in its age, even
    where the fitted one expects the same of every look.
    """
    numbers = np.arange(looks.expected.shape[1])
    outlook = np.round(looks.expected @ numbers / looks.sizes, 6)
    waited, ages = (np.round(x / (x.max(initial=0) or 1), 9) for x in (looks.waited, looks.ages))
    surprises = looks.sizes - looks.expected.max(axis=1)

    def banded(rows: Indices, most: int, keys: list[tuple[Any, int]]) -> list[Indices]:
        if not keys:
            return [rows]
        (key, allowed), *others = keys
        ranks = np.unique(key[rows], return_inverse=True)[1]
        sizes = np.bincount(ranks, looks.sizes[rows])
        room = min(sizes.sum() // _LOOKS_A_BAND, surprises[rows].sum() // _MOVES_A_BAND)
        bands = _even_bands(sizes, np.clip(room, 1, min(most, allowed)))[ranks]
        parts = [rows[bands == each] for each in np.unique(bands)]
        return [band for part in parts for band in banded(part, most // len(parts), others)]

    keys = [(waited, _BANDS_BY_WAIT), (outlook, _MOST_BANDS), (ages, _MOST_BANDS)]
    cells, count = np.zeros(looks.expected.shape, int), 0
    for mask in np.unique(looks.earlier):
        for band in banded(np.flatnonzero(looks.earlier == mask), _MOST_BANDS, keys):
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
    h = study.histories
    earlier = h.earlier_conditions(study.setting.conditions.at_first)
    stays = h.take(h.owners, h.positions).then(h.times, earlier)
    lasting = Forecaster("sojourns", study.setting).chances(stays, parameters)(parameters)
    draws = np.where(h.kinds == ENTRY, 1, np.random.default_rng(0).random(len(h.times)))
    return (1 - lasting * draws)[h.counted & (earlier & study.setting.conditions.leavable > 0)]


def chi_square_of_stays(
    study: Study, parameters: Mapping[str, float], uncertainty: Uncertainty
) -> GoodnessOfFit | None:
    """The exits from each condition in bands of the time spent in it, against the hazard there.

    A censored stay counts for as long as it was seen, so it does not blur the test. The statistic
    is the Poisson deviance, and the degrees of freedom are its mean, as for looks. Exits too few
    for that are tested together, by their `uniforms`.
    """
    h, inverse = study.histories.distinct()
    earlier = h.earlier_conditions(study.setting.conditions.at_first)
    sizes = np.bincount(inverse)[h.owners]
    began, forecaster = h.latest(h.kinds == ENTRY), Forecaster("sojourns", study.setting)
    lengths, observed, parts = h.times - began, list[Floats](), []
    for mask in np.unique(earlier[h.kinds == ENTRY]):
        stays = np.flatnonzero(h.counted & (earlier == mask))
        exits = stays[h.kinds[stays] == ENTRY]
        cuts, counts = _bands_of_exits(lengths[exits], sizes[exits])
        ends = np.clip(began[stays] + cuts[:, None], h.earlier_times[stays], h.times[stays])
        chosen = np.tile(stays, len(cuts))
        lasting = h.take(h.owners[chosen], h.positions[chosen]).then(ends.ravel(), mask)
        parts.append((forecaster.chances(lasting, parameters), sizes[stays]))
        observed.append(counts)

    def expect(values: Mapping[str, float]) -> Floats:
        hazards = (
            -np.log(np.maximum(chances(values), 1e-300)).reshape(-1, len(weights)) @ weights
            for chances, weights in parts
        )
        return np.concatenate([np.diff(each, prepend=0) for each in hazards])

    if parts:
        band, seen = uncertainty.band(expect, "log", False), np.concatenate(observed)
        expected = np.maximum(band.value, 1e-300)
        freedom = round(float(np.maximum(1 - band.stderr**2 / expected, 0).sum()), 1)
        if test := _pearson(2 * special.kl_div(seen, expected).sum(), freedom):
            return test
    return _chi_square_of_uniforms(uniforms(study, parameters))


def _bands_of_exits(lengths: Floats, sizes: Indices) -> tuple[Floats, Floats]:
    """The end of each band and its exits. Cuts lie between times, as those may be rounded."""
    times, ranks = np.unique(lengths, return_inverse=True)
    counts = np.bincount(ranks, sizes)
    least = np.clip(counts.sum() // 2, 1, 3)  # three leave a law of two parameters a test
    bands = _even_bands(counts, np.clip(counts.sum() // _LEAST_EXPECTED, least, _MOST_BANDS))
    opens = np.flatnonzero(np.diff(bands, prepend=-1))
    cuts = (times[opens[1:] - 1] + times[opens[1:]]) / 2
    return np.append(cuts, np.inf), np.add.reduceat(counts, opens)


def _even_bands(sizes: Any, wanted: float) -> Indices:
    """For items in order, the numbers of bands of about one size."""
    return ((np.cumsum(sizes) - sizes / 2) / sizes.sum() * wanted).astype(int)


def _chi_square_of_uniforms(values: Floats) -> GoodnessOfFit | None:
    cells = max(min(len(values) // _LEAST_EXPECTED, round(2 * len(values) ** 0.4)), 1)
    counts, expected = np.histogram(values, cells, (0, 1))[0], len(values) / cells
    return _pearson(((counts - expected) ** 2).sum() / expected, cells - 1)


def kolmogorov_smirnov(values: Floats) -> GoodnessOfFit:
    from scipy import stats

    found = stats.kstest(values, "uniform")
    return GoodnessOfFit(float(found.statistic), float(found.pvalue))
