"""Numerical answers about a distribution truncated at zero. All functions take flat arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spn.net.delays.tables import Floats, Table
from spn.net.errors import Error
from spn.net.instants import TOLERANCE


class NumericLaw:
    sf: Callable[..., Floats]
    pdf: Callable[..., Floats]
    moments: Callable[..., tuple[float, float]]  # mean and variance
    has_moments = True

    def atoms(self) -> tuple[Floats, Floats]:
        """The finite values that have a probability of their own, in order, and those."""
        return np.zeros(0), np.zeros(0)

    def cdf(self, time: Floats) -> Floats:
        return 1 - self.sf(time)

    def hazard(self, time: Floats) -> Floats:
        density = self.pdf(time)
        return np.where(density == 0, 0, density / self.sf(time))

    def ppf(self, probability: Floats) -> Floats:
        def reached(time: Floats) -> Any:
            below = self.cdf(time)
            lower = (below >= probability) & (below > 0)
            return np.where(probability <= 0.5, lower, self.sf(time) <= 1 - probability)

        return least_float(reached, len(probability), np.inf)


def least_float(holds: Callable[[Floats], Any], count: int, most: float) -> Floats:
    """For each of `count` conditions, the least float from 0 to `most` at which it holds."""
    low = np.full(count, -1)
    high = np.full(count, most, dtype=float).view(np.int64)
    for _ in range(64):  # positive floats are ordered as their bits are
        middle = np.maximum(low + (high - low) // 2, 0)
        found = holds(middle.view(float))
        low, high = np.where(found, low, middle), np.where(found, middle, high)
    return high.view(float)


class Continuous(NumericLaw):
    """A continuous law of scipy.stats.

    `freeze` gives the frozen law. It is called on first need, as scipy.stats is slow to load, and
    a law is often only told apart from others or asked for its atoms.
    """

    def __init__(self, freeze: Callable[[], Any]) -> None:
        self._freeze = freeze

    @cached_property
    def frozen(self) -> Any:
        return self._freeze()

    @cached_property
    def below(self) -> float:
        with np.errstate(all="ignore"):
            return float(self.frozen.cdf(0))

    @cached_property
    def mass(self) -> float:
        with np.errstate(all="ignore"):
            return float(self.frozen.sf(0))

    def sf(self, time: Floats) -> Floats:
        return self.frozen.sf(np.maximum(time, 0)) / self.mass

    def cdf(self, time: Floats) -> Floats:
        if self.below > 0.5:
            return super().cdf(time)
        return np.clip((self.frozen.cdf(np.maximum(time, 0)) - self.below) / self.mass, 0, 1)

    def pdf(self, time: Floats) -> Floats:
        return np.where(time < 0, 0, self.frozen.pdf(time) / self.mass)

    def hazard(self, time: Floats) -> Floats:
        # In logarithms, so that it outlasts the underflow of the survival.
        return np.where(time < 0, 0, np.exp(self.frozen.logpdf(time) - self.frozen.logsf(time)))

    def ppf(self, probability: Floats) -> Floats:
        below = self.below + probability * self.mass
        upper = self.frozen.isf((1 - probability) * self.mass)
        return np.maximum(np.where(below < 0.5, self.frozen.ppf(below), upper), 0)

    def moments(self) -> tuple[float, float]:
        from scipy.integrate import quad

        if self.below < 1e-20:
            return self.frozen.mean(), self.frozen.var()

        def expected(function: Callable[[float], float]) -> float:
            def integrand(hazard: float) -> float:
                return np.exp(-hazard) * function(self.frozen.isf(np.exp(-hazard) * self.mass))

            # A tail that still counts this far out belongs to a moment that does not exist.
            far = min(250.0, 700 + np.log(self.mass))
            total = quad(integrand, 0, far, points=[0.01, 1, 10, 40], limit=200, full_output=1)[0]
            return np.inf if integrand(far) > 1e-6 * total else total

        mean = expected(lambda time: time)
        return mean, expected(lambda time: (time - mean) ** 2) if np.isfinite(mean) else np.inf


class Discrete(NumericLaw):
    """Values in increasing order, each with a weight."""

    def __init__(self, values: ArrayLike, weights: ArrayLike) -> None:
        values, weights = np.asarray(values, dtype=float), np.asarray(weights, dtype=float)
        kept = (values >= 0) & (weights > 0)
        self.values, weights = values[kept], weights[kept]
        self.probabilities = weights / weights.sum()
        self.below = np.append(0, np.cumsum(weights))
        self.above = np.append(np.cumsum(weights[::-1])[::-1], 0)

    def atoms(self) -> tuple[Floats, Floats]:
        finite = np.isfinite(self.values)
        return self.values[finite], self.probabilities[finite]

    def cdf(self, time: Floats) -> Floats:
        return self.below[np.searchsorted(self.values, time, side="right")] / self.below[-1]

    def sf(self, time: Floats) -> Floats:
        return self.above[np.searchsorted(self.values, time, side="right")] / self.above[0]

    def pdf(self, time: Floats) -> Floats:
        return np.where(np.isin(time, self.values), np.inf, 0.0)

    def ppf(self, probability: Floats) -> Floats:
        return self.values[np.searchsorted(self.below[1:] / self.below[-1], probability)]

    def moments(self) -> tuple[float, float]:
        mean = float(self.probabilities @ self.values)
        if not np.isfinite(mean):
            return mean, mean
        return mean, float(self.probabilities @ (self.values - mean) ** 2)


class Tabulated(NumericLaw):
    """The law that a table draws, which must hold no negative value."""

    def __init__(self, table: Table) -> None:
        self.table = table

    def atoms(self) -> tuple[Floats, Floats]:
        coefficients, widths = self.table.coefficients, np.diff(self.table.edges)
        flat = ~coefficients[:, 1:].any(axis=1) & np.isfinite(coefficients[:, 0]) & (widths > 1e-9)
        return _gathered(coefficients[flat, 0], widths[flat])

    def sf(self, time: Floats) -> Floats:
        return least_float(lambda survival: self.table(survival) <= time, len(time), 1.0)

    def pdf(self, time: Floats) -> Floats:
        edges, coefficients = self.table.edges, self.table.coefficients
        survival = self.sf(time)
        segment = np.searchsorted(edges[1:-1], survival, side="right")
        width = np.diff(edges)[segment]
        position = (survival - edges[segment]) / width
        polynomial = np.polynomial.polynomial
        slope = polynomial.polyval(position, polynomial.polyder(coefficients[segment].T), False)
        value = self.table(survival)
        inside = np.where(slope == 0, value == time, np.isclose(value, time, rtol=1e-6, atol=1e-12))
        return np.where(inside, width / np.abs(slope), 0)

    def ppf(self, probability: Floats) -> Floats:
        return self.table(1 - probability)

    def moments(self) -> tuple[float, float]:
        # Six Gauss points integrate the square of a quintic exactly.
        points, weights = np.polynomial.legendre.leggauss(6)
        values = np.polynomial.polynomial.polyval((points + 1) / 2, self.table.coefficients.T)
        shares = np.diff(self.table.edges)[:, None] * weights / 2
        mean = float((shares * values).sum())
        return mean, float((shares * (values - mean) ** 2).sum()) if np.isfinite(mean) else mean


class Mixed(NumericLaw):
    def __init__(self, laws: Sequence[NumericLaw], weights: Sequence[Any]) -> None:
        self.parts = [(w / sum(weights), law) for w, law in zip(weights, laws, strict=True) if w]

    def atoms(self) -> tuple[Floats, Floats]:
        values = np.concatenate([law.atoms()[0] for _, law in self.parts])
        return _gathered(values, np.concatenate([w * law.atoms()[1] for w, law in self.parts]))

    def cdf(self, time: Floats) -> Floats:
        return np.sum([share * law.cdf(time) for share, law in self.parts], axis=0)

    def sf(self, time: Floats) -> Floats:
        return np.sum([share * law.sf(time) for share, law in self.parts], axis=0)

    def pdf(self, time: Floats) -> Floats:
        return np.sum([share * law.pdf(time) for share, law in self.parts], axis=0)

    def moments(self) -> tuple[float, float]:
        parts = [(share, *law.moments()) for share, law in self.parts]
        mean = sum(share * middle for share, middle, _ in parts)
        if not np.isfinite(mean):
            return mean, mean
        return mean, sum(share * (spread + (middle - mean) ** 2) for share, middle, spread in parts)


class Remaining(NumericLaw):
    """What is left of a delay that has outlasted an age."""

    has_moments = False

    def __init__(self, law: NumericLaw, age: float) -> None:
        # An atom at the age, give or take rounding, has been outlasted.
        self.law, self.age, self.least = law, age, age * (1 + TOLERANCE)
        with np.errstate(all="ignore"):
            self.mass = float(law.sf(np.array([self.least]))[0])
        if not self.mass > 1e-280:
            raise Error(f"its delay cannot have lasted longer than {age:g}; give less elapsed time")
        values, masses = law.atoms()
        self._raw, self._masses = values[values > self.least], masses[values > self.least]

    def atoms(self) -> tuple[Floats, Floats]:
        return self._raw - self.age, self._masses / self.mass

    def sf(self, time: Floats) -> Floats:
        total = np.maximum(time + self.age, self.least)
        # Rounding in that sum must not move an atom across the time.
        above = np.append(np.cumsum(self._masses[::-1])[::-1], 0)
        counted = above[np.searchsorted(self._raw, total, side="right")]
        true = above[np.searchsorted(self._raw - self.age, time, side="right")]
        return np.clip((self.law.sf(total) - counted + true) / self.mass, 0, 1)

    def pdf(self, time: Floats) -> Floats:
        return np.where(time < 0, 0, self.law.pdf(time + self.age) / self.mass)

    def ppf(self, probability: Floats) -> Floats:
        return self.isf(1 - probability)

    def isf(self, survival: Floats) -> Floats:
        if isinstance(self.law, Continuous):
            total = self.law.frozen.isf(survival * self.mass * self.law.mass)
            return np.maximum(total - self.age, 0)
        return least_float(lambda time: self.sf(time) <= survival, len(survival), np.inf)


def _gathered(values: Floats, masses: Floats) -> tuple[Floats, Floats]:
    distinct, positions = np.unique(values, return_inverse=True)
    return distinct, np.bincount(positions, masses, len(distinct)).astype(float)
