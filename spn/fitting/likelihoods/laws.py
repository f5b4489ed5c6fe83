"""Hazards of delays whose parameters are arrays. Invalid parameters give nan."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from spn.analysis.graph import Floats
from spn.fitting.states import Edge
from spn.net.delays.arbitrary import Mixture
from spn.net.delays.base import LEAST_MASS, Family
from spn.net.delays.families import Exponential
from spn.net.expressions import Value

Reader = Callable[[Value], Any]
CERTAIN = 1e6  # a cumulative hazard that nothing outlasts, and whose differences are not nan


# The logarithm of the survival of the usual laws, by their names in scipy.stats, at location 0 and
# scale 1. scipy.stats takes half a second to load, and longer to check arguments than to answer.
_LOG_SURVIVALS: dict[str, tuple[int, Callable[..., Floats]]] = {  # with the number of shapes
    "weibull_min": (1, lambda x, shape: -(np.maximum(x, 0) ** shape)),
    "lognorm": (1, lambda x, sigma: special.log_ndtr(-np.log(np.maximum(x, 0)) / sigma)),
    "norm": (0, lambda x: special.log_ndtr(-x)),
    "gumbel_l": (0, lambda x: -np.exp(x)),
    "gamma": (1, lambda x, shape: _gamma_log_survival(np.maximum(x, 0), shape)),
}


class _Unfrozen:
    """Stands in for scipy.stats, as freezing a law takes far longer than asking it."""

    def __getattr__(self, name: str) -> Any:
        return lambda *args, **named: functools.partial(_answer, name, args, named)


def _answer(name: str, args: Any, named: Any, method: str, times: Any) -> Floats:
    if method == "logsf" and name in _LOG_SURVIVALS:
        count, standard = _LOG_SURVIVALS[name]
        return _located(standard, times, args[:count], *args[count:], **named)
    from scipy import stats

    def ask(method: str, times: Any) -> Floats:
        return getattr(getattr(stats, name), method)(times, *args, **named)

    if method == "logsf" and name == "beta":
        return _by_nearer_tail(times, ask("cdf", times), functools.partial(ask, "sf"))
    return ask(method, times)


def _located(standard: Any, times: Any, shapes: Any, loc: Any = 0.0, scale: Any = 1.0) -> Floats:
    valid = functools.reduce(np.minimum, shapes, scale) > 0
    return standard((times - loc) / scale, *shapes) * np.where(valid, 1.0, np.nan)


def _logarithm(method: str, delay: Any, read: Reader, times: Floats) -> Floats:
    """Of the survival ("logsf") or the density ("logpdf") of a delay truncated at zero."""
    values = {name: read(value) for name, value in delay.parameters.items()}
    if isinstance(delay, Exponential):
        rate = np.where(values["rate"] >= 0, values["rate"], np.nan)
        return (np.log(rate) if method == "logpdf" else 0.0) - rate * times
    if isinstance(delay, Mixture):
        total, parts = sum(values.values()), zip(values.values(), delay._parts, strict=True)
        terms = [np.log(w / total) + _logarithm(method, part, read, times) for w, part in parts]
        return special.logsumexp(terms, axis=0)
    if isinstance(delay, Family):
        law = delay._scipy(_Unfrozen(), **values)
        mass = law("logsf", 0.0) if _may_be_negative(delay) else 0.0
        return law(method, times) - np.where(mass > math.log(LEAST_MASS), mass, np.nan)
    return np.log(delay.survival(times) if method == "logsf" else delay.pdf(times))


def _gamma_log_survival(x: Floats, shape: Any) -> Floats:
    survival = functools.partial(special.gammaincc, shape)
    return _by_nearer_tail(x, special.gammainc(shape, x), survival)


def _by_nearer_tail(times: Floats, below: Floats, survival: Callable[[Floats], Floats]) -> Floats:
    """The logarithm of the survival. scipy.stats finds a median for each time, ten times slower."""
    far = below > 0.999
    return np.where(far, np.log(survival(np.where(far, times, np.inf))), np.log1p(-below))


@functools.lru_cache(256)
def _may_be_negative(delay: Family) -> bool:
    mass = delay._mass(**delay.parameters)
    return not isinstance(mass, float) or mass < 1


def cumulative_hazard(edge: Edge, read: Reader, times: Floats) -> Floats:
    speed = _speed(edge, read)
    survival = _logarithm("logsf", edge.transition.delay, read, speed * times)
    return np.clip(-edge.clocks * survival, 0, CERTAIN)


def log_hazard(edge: Edge, read: Reader, times: Floats) -> Floats:
    speed, delay = _speed(edge, read), edge.transition.delay
    density, survival = (_logarithm(x, delay, read, speed * times) for x in ("logpdf", "logsf"))
    return np.log(edge.clocks * speed) + density - np.maximum(survival, -CERTAIN)


def _speed(edge: Edge, read: Reader) -> Any:
    speed = read(edge.transition.speed)
    return np.where(speed >= 0, speed, np.nan)


def spread(read: Reader, profiles: Any) -> Reader:
    """A reader that gives a value for each of these profiles, where they differ."""
    return lambda value: found[profiles] if np.ndim(found := read(value)) else found
