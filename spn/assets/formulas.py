"""Service lives from formulas whose inputs may be uncertain."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

import spn
from spn.net.delays.arbitrary import as_distribution
from spn.net.delays.sampling import spread_sample
from spn.net.errors import concerning, finite

_SAMPLES = 2**16
_YEAR = 365.25 * 86_400  # seconds


def with_never(law: spn.Distribution | None, chance: float) -> spn.Distribution:
    """The law, or with this chance a delay that never ends."""
    never = spn.Exponential(rate=0)
    return (
        never if law is None else spn.Mixture([law, never], [1 - chance, chance]) if chance else law
    )


def _propagated(formula: Callable[..., Any], inputs: dict[str, Any]) -> spn.Distribution:
    """The law of a formula of independent inputs that are not negative."""
    values, laws = {}, {}
    for name, given in inputs.items():
        with concerning(name):
            if not isinstance(given, (Real, str)):
                laws[name] = as_distribution(given)
            elif (value := finite(given, "it")) < 0:
                raise spn.Error(f"it must not be negative, and is {given!r}")
            else:
                values[name] = np.full(1, value)
    values.update(zip(laws, spread_sample(list(laws.values()), _SAMPLES, True), strict=True))
    with np.errstate(all="ignore"):
        lives = formula(*(values[name] for name in inputs))
    ending = lives[np.isfinite(lives)]
    if len(ending) > 1:
        return with_never(spn.Empirical(ending, interpolate=True), 1 - len(ending) / len(lives))
    return with_never(spn.Deterministic(ending[0]) if len(ending) else None, 1 - 1 / len(lives))


def factor_method(reference: Any, factors: Any) -> spn.Distribution:
    """ISO 15686's reference life times its factors A to G, given as a list or a dict.

    Each is a number or a distribution. Numbers may be expressions if none is a distribution.

    >>> import spn
    >>> round(spn.assets.factor_method(40, [1.2, 0.8, 1, 1, 1.2, 1, 1.2]).mean(), 1)
    55.3
    """
    if not isinstance(factors, (Mapping, list, tuple, np.ndarray)):
        raise spn.Error("factors must be a list or a dict, such as {'A': 1.2, 'E': 0.8}")
    named = factors.items() if isinstance(factors, Mapping) else enumerate(factors, 1)
    inputs = {"reference": reference} | {f"factor {name}": value for name, value in named}
    if any(isinstance(value, spn.Expression) for value in inputs.values()):
        if not all(isinstance(value, (Real, spn.Expression)) for value in inputs.values()):
            raise spn.Error("beside an expression, give a distribution as a net.parameter")
        return spn.Deterministic(math.prod(inputs.values()))
    return _propagated(lambda *values: math.prod(values), inputs)


@dataclass(frozen=True)
class ElementLife:
    """What `element_method` gives. `shares` has each element's share of the variance."""

    mean: float
    sd: float
    shares: dict[Any, float]

    def delay(self) -> spn.Distribution:
        """The normal law of that mean and deviation, which a transition truncates at zero."""
        return spn.Normal(mean=self.mean, sd=self.sd) if self.sd else spn.Deterministic(self.mean)


def element_method(base: float, elements: Any) -> ElementLife:
    """A base life, and the (low, likely, high) years that each element adds: a list or a dict.

    >>> import spn
    >>> life = spn.assets.element_method(25, [(0, 5, 10)] * 5 + [(-5, 0, 5)] * 2)
    >>> round(life.mean, 2), round(life.sd, 2)
    (50.0, 5.75)
    """
    if not isinstance(elements, (Mapping, list, tuple, np.ndarray)):
        raise spn.Error("elements must be a list or a dict, such as {'design': (0, 5, 10)}")
    mean, variances = finite(base, "base"), {}
    for name, years in (
        elements.items() if isinstance(elements, Mapping) else enumerate(elements, 1)
    ):
        with concerning(f"element {name!r}"):
            values = [finite(x, "each value") for x in years] if np.iterable(years) else []
            if len(values) != 3 or values != sorted(values):
                raise spn.Error(f"give (low, likely, high) in that order, not {years!r}")
        low, likely, high = values
        mean += (low + 2.95 * likely + high) / 4.95
        variances[name] = ((high - low) / 4.6) ** 2
    variance = sum(variances.values())
    shares = {name: part / (variance or 1) for name, part in variances.items()}
    return ElementLife(mean, math.sqrt(variance), shares)


def chloride_ingress(
    *, cover: Any, diffusion: Any, surface: Any, critical: Any, initial: Any = 0
) -> spn.Distribution:
    """The years until chloride at the bars reaches the critical content, by Fick's second law.

    `cover` is in mm and `diffusion` in m²/s; the three contents have any one unit. Each is a number
    or a distribution. Where the surface content is not above the critical one, it is never.

    >>> import spn
    >>> life = spn.assets.chloride_ingress(cover=50, diffusion=1e-12, surface=0.4, critical=0.1)
    >>> round(life.mean(), 2)
    29.93
    """
    from scipy.special import erfinv

    def years(cover: Any, diffusion: Any, surface: Any, critical: Any, initial: Any) -> Any:
        depth = 2 * erfinv((critical - surface) / (initial - surface))
        time = np.where(cover > 0, (cover / 1000 / depth) ** 2 / diffusion / _YEAR, 0)
        return np.where(initial >= critical, 0, np.where(surface > critical, time, np.inf))

    contents = {"surface": surface, "critical": critical, "initial": initial}
    return _propagated(years, {"cover": cover, "diffusion": diffusion} | contents)
