"""How well the records determine parameters, and whatever is worked out from them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from spn.analysis.graph import Floats
from spn.fitting.maximising import FLAT, Objective, Optimum
from spn.fitting.profiles import along_ridges, profile_end
from spn.simulation.estimates import tail_of

_VAGUE = 2.5  # a standard error whose 95% interval reaches beyond a factor of 100 each way
_SCALES: dict[str, Any] = {
    "log": (np.log, np.exp),
    "logit": (lambda share: special.logit(np.clip(share, 1e-300, 1 - 1e-16)), special.expit),
}


class Band(NamedTuple):
    """Estimates of some quantities. Their intervals are symmetric on a scale, or bootstrapped."""

    value: Floats
    stderr: Floats
    scale: str
    samples: Floats | None
    exits: Any = np.inf  # the number that a law's spread was fitted to, if they are few

    def interval(self, level: float) -> tuple[Floats, Floats]:
        tail, (to, back), value = tail_of(level), _SCALES[self.scale], self.value
        if self.samples is not None:
            return tuple(np.quantile(self.samples, [tail, 1 - tail], 0, method="inverted_cdf"))
        # For the mean of a normal law fitted by maximum likelihood, this reach is exact.
        errors = -special.stdtrit(self.exits - 1, tail) / np.sqrt(1 - 1 / self.exits)
        with np.errstate(all="ignore"):
            slope, least = (value * (1 - value), 1e-12) if self.scale == "logit" else (value, 0)
            reach = np.where(slope > least, errors * self.stderr / slope, 0)
            low, high = back(to(value) - reach), back(to(value) + reach)
        return np.where(reach == 0, value, low), np.where(reach == 0, value, high)


class Uncertainty:
    def __init__(
        self,
        objective: Objective,
        optimum: Optimum,
        samples: Floats | None,
        noisy: bool,
        flat: Any = None,
    ) -> None:
        """`flat` says which parameters the likelihood does not bend with, if that is known."""
        self.information = optimum.information
        self.space = space = objective.space
        self.position, self.samples, self._objective = optimum.position, samples, objective
        self._profiles: dict[tuple[int, float], list[float]] = {}
        self.bounded = space.on_bound(self.position)
        inner = np.flatnonzero(~self.bounded)
        bends, directions = np.linalg.eigh(optimum.information[np.ix_(inner, inner)])
        # Each row is one standard error along a direction that is independent of the others.
        self._steps = np.zeros((len(inner), len(space)))
        self._steps[:, inner] = directions.T / np.sqrt(np.maximum(bends, FLAT))[:, None]
        self.covariance = self._steps.T @ self._steps
        if samples is not None:
            self.covariance = np.cov(samples.T).reshape(self.covariance.shape)
        self.errors = np.sqrt(np.diag(self.covariance))
        if flat is None:
            flat = np.sqrt((self._steps[bends <= FLAT] ** 2).sum(axis=0)) > _VAGUE
            if flat.any() and not noisy:
                flat |= along_ridges(objective, self.position, flat) & ~self.bounded
        self.flat, self.undetermined = flat, flat | (self.errors > _VAGUE)
        if samples is None:
            self.errors = np.where(self.bounded, np.nan, np.where(flat, np.inf, self.errors))

    def slopes(self) -> Floats:
        pairs = zip(self.space.axes.values(), self.position, strict=True)
        return np.array([axis.slope(x) for axis, x in pairs])

    def stderr(self, index: int) -> float:
        if self.samples is None:
            return float(self.errors[index] * self.slopes()[index])
        return float(self._axis(index).value(self.samples[:, index]).std(ddof=1))

    def interval(self, index: int, level: float, profile: bool) -> tuple[float, float]:
        tail = tail_of(level)
        if profile:
            ends = np.array(self._profile(index, -special.ndtri(tail)))
        elif self.samples is None:
            reach = -special.ndtri(tail) * self.errors[index]
            ends = self.position[index] + np.array([-reach, reach])
        else:
            ends = np.quantile(self.samples[:, index], [tail, 1 - tail])
        axis = self._axis(index)
        with np.errstate(over="ignore"):
            low, high = np.clip(axis.value(ends), *axis.limits)
        return float(low), float(high)

    def _profile(self, index: int, z: float) -> list[float]:
        if (index, z) not in self._profiles:
            step = float(np.fmin(1.2 * z * self.errors[index], 1))
            self._profiles[index, z] = [
                profile_end(self._objective, self.position, index, x, z) for x in (-step, step)
            ]
        return self._profiles[index, z]

    def _axis(self, index: int) -> Any:
        return self.space.axes[self.space.names[index]]

    def band(self, function: Callable[[Any], Floats], scale: str, noisy: bool) -> Band:
        """By the delta method, or from the bootstrap. Noise calls for wider differences."""
        space, position, width = self.space, self.position, 0.1 if noisy else 0.01
        value = function(space.values(position))
        with np.errstate(invalid="ignore"):
            if self.samples is not None:
                samples = np.array([function(space.values(each)) for each in self.samples])
                return Band(value, samples.std(axis=0, ddof=1), scale, samples)
            stderr = value * 0
            for step in self._steps:
                # A step that a bound bent would leave the ridge that it follows.
                most = min(width / float(np.linalg.norm(step)), np.inf if noisy else 0.5)
                up, down = (min(most, space.room(position, x)) for x in (step, -step))
                ends = (space.values(position + x * step) for x in (up, -down))
                stderr = np.hypot(stderr, np.subtract(*map(function, ends)) / (up + down))
        return Band(value, stderr, scale, None)

    def problems(self) -> list[str]:
        values, found = self.space.values(self.position), []
        for index, name in enumerate(self.space.names):
            if self.bounded[index]:
                side = "lower" if self.position[index] < self.space.high[index] - 1e-3 else "upper"
                found.append(
                    f"{name!r} sits on its {side} bound, {values[name]:.4g}, and has no standard "
                    "error. Fix it with fixed=, move the bound with bounds=, or use another law."
                )
        if vague := [repr(name) for name in np.array(self.space.names)[self.undetermined].tolist()]:
            found.append(
                f"the records cannot determine {', '.join(vague)}. Use fixed= or shared=, a law "
                "with fewer parameters, or more records."
            )
        return found
