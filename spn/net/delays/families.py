"""The distributions that have a formula. Adding one takes a class here and a public name.

A class states its requirements, its inverse survival function (`_invert`, written with the
operators of expressions so that kernels can be made from it), its mass at or above zero if that
can be less than 1, and the scipy.stats law that answers questions about it.
"""

from __future__ import annotations

import math
from typing import Any, Self

import numpy as np

from spn.net.delays.base import Family, Requirements
from spn.net.delays.laws import Discrete
from spn.net.errors import Error, finite
from spn.net.expressions import Expression, Value, apply
from spn.net.functions import exp, floor, log, maximum, minimum, sqrt, where


def _positive(**parameters: Value) -> Requirements:
    """Those that are plainly met are left out, as a large net may have very many laws."""
    found = {}
    for name, value in parameters.items():
        if type(value) is not float or not value > 0:
            found[f"{name} must be positive"] = value > 0
    return found


def _moments(family: type, mean: Value, sd: Value) -> tuple[Any, Any]:
    """Numbers are checked here, and expressions by the law that they go into."""
    what, found = f"{family.__name__}.from_moments", list[Value]()
    for name, value in {"mean": mean, "sd": sd}.items():
        if isinstance(value, Expression):
            found.append(value)
        elif finite(value, f"{what}: {name}") > 0:
            found.append(float(value))
        else:
            raise Error(f"{what} needs a positive mean and sd, not {mean!r} and {sd!r}")
    return found[0], found[1]


def _fails(condition: Any) -> bool:
    """Whether it is known to be false already. The law's own requirements check the rest."""
    return not isinstance(condition, Expression) and not condition


def _share(part: Value, total: Value) -> Value:
    """From 0 to 1, even where the total is 0."""
    return minimum(maximum(apply("divide", part, maximum(total, 5e-324)), 0), 1)


class Deterministic(Family):
    """A fixed delay, counted from the moment of enabling."""

    def __init__(self, delay: Value) -> None:
        super().__init__(delay=delay)

    def _requirements(self, delay: Value) -> Requirements:
        return {"delay must not be negative": delay >= 0}

    @staticmethod
    def _invert(s: Value, delay: Value) -> Value:
        return delay

    def _has_atoms(self) -> bool:
        return True

    def _numeric_law(self) -> Any:
        return Discrete([float(self._parameters["delay"])], [1.0])


class Exponential(Family):
    """A memoryless delay with mean 1 / rate. At rate 0 it never ends."""

    def __init__(self, *, rate: Value) -> None:
        super().__init__(rate=rate)

    @classmethod
    def from_moments(cls, *, mean: Value) -> Self:
        return cls(rate=1 / _moments(cls, mean, mean)[0])

    def _requirements(self, rate: Value) -> Requirements:
        return {"rate must not be negative": rate >= 0}

    @staticmethod
    def _invert(s: Value, rate: Value) -> Value:
        return -log(s) / rate

    def _numeric_law(self) -> Any:
        return super()._numeric_law() if self._parameters["rate"] else Discrete([math.inf], [1.0])

    def _scipy(self, stats: Any, rate: float) -> Any:
        return stats.expon(scale=1 / rate)


class Weibull(Family):
    """Survival exp(-((t - location) / scale) ** shape)."""

    def __init__(self, *, scale: Value, shape: Value, location: Value = 0) -> None:
        super().__init__(scale=scale, shape=shape, location=location)

    @classmethod
    def from_moments(cls, *, mean: Value, sd: Value) -> Self:
        average, spread = _moments(cls, mean, sd)
        if isinstance(power := apply("weibull_power", spread / average), Expression):
            law = cls(scale=average / exp(apply("gammaln", 1 + power)), shape=1 / power)
            return law._made_from(mean=mean, sd=sd)
        if math.isnan(power):
            raise Error("Weibull.from_moments needs sd / mean between 1e-4 and 1e4")
        return cls(scale=average / math.gamma(1 + power), shape=1 / power)

    def _requirements(self, scale: Value, shape: Value, location: Value) -> Requirements:
        return _positive(scale=scale, shape=shape)

    def _arguments(self, scale: Value, shape: Value, location: Value) -> tuple[Value, ...]:
        return scale, 1 / shape, location

    @staticmethod
    def _invert(s: Value, scale: Value, power: Value, location: Value) -> Value:
        return location + scale * exp(power * log(-log(s)))

    def _mass(self, scale: Value, shape: Value, location: Value) -> Value:
        if not isinstance(location, Expression) and location >= 0:
            return 1.0
        return exp(-apply("power", maximum(-location, 0) / scale, shape))

    def _scipy(self, stats: Any, scale: float, shape: float, location: float) -> Any:
        return stats.weibull_min(shape, location, scale)


class Rayleigh(Family):
    """Survival exp(-(t / scale) ** 2). Give that scale, or the usual sigma = scale / sqrt(2)."""

    def __init__(self, *, scale: Value | None = None, sigma: Value | None = None) -> None:
        given = {k: v for k, v in {"scale": scale, "sigma": sigma}.items() if v is not None}
        if len(given) != 1:
            raise Error("Rayleigh takes either scale= or sigma=")
        super().__init__(**given)

    def _requirements(self, **given: Value) -> Requirements:
        return _positive(**given)

    def _arguments(self, **given: Value) -> tuple[Value, ...]:
        return (given["scale"] if "scale" in given else given["sigma"] * math.sqrt(2),)

    @staticmethod
    def _invert(s: Value, scale: Value) -> Value:
        return scale * sqrt(-log(s))

    def _scipy(self, stats: Any, **given: float) -> Any:
        return stats.weibull_min(2, 0, *self._arguments(**given))


class Lognormal(Family):
    """A delay whose logarithm is normal, with mean mu and standard deviation sigma."""

    def __init__(self, *, mu: Value, sigma: Value) -> None:
        super().__init__(mu=mu, sigma=sigma)

    @classmethod
    def from_moments(cls, *, mean: Value, sd: Value) -> Self:
        mean, sd = _moments(cls, mean, sd)
        if isinstance(squared := (sd / mean) ** 2, Expression):
            law = cls(mu=log(mean) - log(1 + squared) / 2, sigma=sqrt(log(1 + squared)))
            return law._made_from(mean=mean, sd=sd)
        variance = math.log1p(squared)
        return cls(mu=math.log(mean) - variance / 2, sigma=math.sqrt(variance))

    def _requirements(self, mu: Value, sigma: Value) -> Requirements:
        return _positive(sigma=sigma)

    @staticmethod
    def _invert(s: Value, mu: Value, sigma: Value) -> Value:
        return exp(mu - sigma * apply("ndtri", s))

    def _scipy(self, stats: Any, mu: float, sigma: float) -> Any:
        return stats.lognorm(sigma, scale=np.exp(mu))


class Normal(Family):
    """The normal law. `mean` and `sd` are those before truncation at zero."""

    def __init__(self, *, mean: Value, sd: Value) -> None:
        super().__init__(mean=mean, sd=sd)

    def _requirements(self, mean: Value, sd: Value) -> Requirements:
        return _positive(sd=sd)

    @staticmethod
    def _invert(s: Value, mean: Value, sd: Value) -> Value:
        return mean - sd * apply("ndtri", s)

    def _mass(self, mean: Value, sd: Value) -> Value:
        return apply("ndtr", mean / sd)

    def _scipy(self, stats: Any, mean: float, sd: float) -> Any:
        return stats.norm(mean, sd)


class Gumbel(Family):
    """The Gumbel law of minima: survival exp(-exp((t - location) / scale)), truncated at zero.

    For the law of maxima, use `scipy.stats.gumbel_r`.
    """

    def __init__(self, *, location: Value, scale: Value) -> None:
        super().__init__(location=location, scale=scale)

    def _requirements(self, location: Value, scale: Value) -> Requirements:
        return _positive(scale=scale)

    @staticmethod
    def _invert(s: Value, location: Value, scale: Value) -> Value:
        return location + scale * log(-log(s))

    def _mass(self, location: Value, scale: Value) -> Value:
        return exp(-exp(-location / scale))

    def _scipy(self, stats: Any, location: float, scale: float) -> Any:
        return stats.gumbel_l(location, scale)


class Gamma(Family):
    """The gamma law, with mean shape * scale."""

    def __init__(self, *, shape: Value, scale: Value) -> None:
        super().__init__(shape=shape, scale=scale)

    @classmethod
    def from_moments(cls, *, mean: Value, sd: Value) -> Self:
        mean, sd = _moments(cls, mean, sd)
        return cls(shape=(mean / sd) ** 2, scale=sd**2 / mean)._made_from(mean=mean, sd=sd)

    def _requirements(self, shape: Value, scale: Value) -> Requirements:
        return _positive(shape=shape, scale=scale)

    def _arguments(self, shape: Value, scale: Value) -> tuple[Value, ...]:
        return 0.0, scale, shape

    @staticmethod
    def _invert(s: Value, start: Value, scale: Value, shape: Value) -> Value:
        return start + scale * apply("gammainccinv", shape, s)

    _slow = True

    def _scipy(self, stats: Any, shape: float, scale: float) -> Any:
        return stats.gamma(shape, scale=scale)


class Erlang(Family):
    """The sum of `stages` exponential delays, each with this rate."""

    def __init__(self, stages: Value, *, rate: Value) -> None:
        super().__init__(stages=stages, rate=rate)

    def _requirements(self, stages: Value, rate: Value) -> Requirements:
        whole = {"stages must be a whole number": floor(stages) == stages}
        return _positive(stages=stages, rate=rate) | whole

    def _arguments(self, stages: Value, rate: Value) -> tuple[Value, ...]:
        return 0.0, 1 / rate, stages

    _invert = staticmethod(Gamma._invert)
    _slow = True

    def _scipy(self, stats: Any, stages: float, rate: float) -> Any:
        return stats.gamma(stages, scale=1 / rate)


class Uniform(Family):
    """Equally likely anywhere from low to high."""

    def __init__(self, low: Value, high: Value) -> None:
        super().__init__(low=low, high=high)

    @classmethod
    def from_moments(cls, *, mean: Value, sd: Value) -> Self:
        mean, sd = _moments(cls, mean, sd)
        if _fails(sd * math.sqrt(3) <= mean):
            raise Error("Uniform.from_moments: with sd above mean / sqrt(3), low is negative")
        if isinstance(low := mean - sd * math.sqrt(3), Expression):
            low = where(low >= 0, low, math.inf)  # truncation would change the moments
        return cls(low, mean + sd * math.sqrt(3))._made_from(mean=mean, sd=sd)

    def _requirements(self, low: Value, high: Value) -> Requirements:
        return {"low must be less than high (for a fixed delay use Deterministic)": low < high}

    @staticmethod
    def _invert(s: Value, low: Value, high: Value) -> Value:
        return high - s * (high - low)

    def _mass(self, low: Value, high: Value) -> Value:
        return _share(high, high - low)

    def _scipy(self, stats: Any, low: float, high: float) -> Any:
        return stats.uniform(low, high - low)


class Triangular(Family):
    """A density that rises from low to its peak at mode and falls to high."""

    def __init__(self, *, low: Value, mode: Value, high: Value) -> None:
        super().__init__(low=low, mode=mode, high=high)

    def _requirements(self, low: Value, mode: Value, high: Value) -> Requirements:
        return {
            "low must be less than high": low < high,
            "mode must not be below low": low <= mode,
            "mode must not be above high": mode <= high,
        }

    @staticmethod
    def _invert(s: Value, low: Value, mode: Value, high: Value) -> Value:
        rising = low + sqrt((1 - s) * (high - low) * (mode - low))
        falling = high - sqrt(s * (high - low) * (high - mode))
        return where(s * (high - low) > high - mode, rising, falling)

    def _mass(self, low: Value, mode: Value, high: Value) -> Value:
        rising = 1 - _share(low * low, (high - low) * (mode - low))
        falling = _share(high * high, (high - low) * (high - mode))
        return where(low >= 0, 1, where(high <= 0, 0, where(mode > 0, rising, falling)))

    def _scipy(self, stats: Any, low: float, mode: float, high: float) -> Any:
        return stats.triang((mode - low) / (high - low), low, high - low)


class Beta(Family):
    """The beta law, stretched to run from low to high."""

    def __init__(self, *, alpha: Value, beta: Value, low: Value = 0, high: Value = 1) -> None:
        super().__init__(alpha=alpha, beta=beta, low=low, high=high)

    @classmethod
    def from_moments(cls, *, mean: Value, sd: Value, low: Value = 0, high: Value = 1) -> Self:
        mean, sd = _moments(cls, mean, sd)
        size = (mean - low) * (high - mean) / sd**2 - 1
        if _fails(size > 0) or _fails(low < high):
            raise Error("Beta.from_moments needs sd ** 2 < (mean - low) * (high - mean)")
        share = (mean - low) / (high - low)
        law = cls(alpha=size * share, beta=size * (1 - share), low=low, high=high)
        return law._made_from(mean=mean, sd=sd, low=low, high=high)

    def _requirements(self, alpha: Value, beta: Value, low: Value, high: Value) -> Requirements:
        return _positive(alpha=alpha, beta=beta) | {"low must be less than high": low < high}

    def _arguments(self, alpha: Value, beta: Value, low: Value, high: Value) -> tuple[Value, ...]:
        return low, high - low, alpha, beta

    @staticmethod
    def _invert(s: Value, low: Value, width: Value, alpha: Value, beta: Value) -> Value:
        return low + width * apply("betainccinv", alpha, beta, s)

    _slow = True

    def _mass(self, alpha: Value, beta: Value, low: Value, high: Value) -> Value:
        if not isinstance(low, Expression) and low >= 0:
            return 1.0
        return apply("betaincc", alpha, beta, _share(-low, high - low))

    def _scipy(self, stats: Any, alpha: float, beta: float, low: float, high: float) -> Any:
        return stats.beta(alpha, beta, low, high - low)
