"""Each kind of distribution, beside a scipy.stats law written out for it independently."""

import math

import numpy as np
from scipy import stats

import spn

FAMILIES = {
    "exponential": (spn.Exponential(rate=0.25), stats.expon(scale=4)),
    "weibull": (spn.Weibull(scale=3, shape=2.5), stats.weibull_min(2.5, scale=3)),
    "weibull, falling hazard": (
        spn.Weibull(scale=1.4, shape=0.47, location=7.8),
        stats.weibull_min(0.47, loc=7.8, scale=1.4),
    ),
    "weibull, from below zero": (
        spn.Weibull(scale=3, shape=2, location=-2),
        stats.weibull_min(2, loc=-2, scale=3),
    ),
    "rayleigh": (spn.Rayleigh(scale=5), stats.rayleigh(scale=5 / math.sqrt(2))),
    "rayleigh by sigma": (spn.Rayleigh(sigma=5), stats.rayleigh(scale=5)),
    "lognormal": (spn.Lognormal(mu=-2, sigma=1.5), stats.lognorm(1.5, scale=math.exp(-2))),
    "normal": (spn.Normal(mean=0.5, sd=3), stats.norm(0.5, 3)),
    "normal, far below zero": (spn.Normal(mean=-8, sd=1), stats.norm(-8, 1)),
    "gumbel": (spn.Gumbel(location=0.6, scale=4), stats.gumbel_l(0.6, 4)),
    "gamma": (spn.Gamma(shape=2.5, scale=3), stats.gamma(2.5, scale=3)),
    "gamma, small shape": (spn.Gamma(shape=0.3, scale=3), stats.gamma(0.3, scale=3)),
    "erlang": (spn.Erlang(4, rate=2), stats.erlang(4, scale=0.5)),
    "uniform": (spn.Uniform(-1, 3), stats.uniform(-1, 4)),
    "triangular": (spn.Triangular(low=-1, mode=1, high=4), stats.triang(0.4, -1, 5)),
    "triangular, falling": (spn.Triangular(low=1, mode=1, high=4), stats.triang(0, 1, 3)),
    "triangular, falling from 0": (spn.Triangular(low=0, mode=0, high=2), stats.triang(0, 0, 2)),
    "triangular, rising": (spn.Triangular(low=0, mode=2, high=2), stats.triang(1, 0, 2)),
    "beta": (spn.Beta(alpha=0.5, beta=3, low=2, high=6), stats.beta(0.5, 3, 2, 4)),
}
TABULATED = {
    "pareto": (stats.lomax(1.5, scale=2),) * 2,
    "log-logistic": (stats.fisk(3, scale=10),) * 2,
    "gumbel of maxima": (stats.gumbel_r(1, 2),) * 2,
    "cauchy": (stats.cauchy(3, 1),) * 2,
    "random variable": (stats.Normal(mu=1, sigma=2), stats.norm(1, 2)),
    "quantile function": (lambda p: 2 * np.sqrt(-np.log1p(-p)), stats.weibull_min(2, scale=2)),
    "scalar quantile function": (lambda p: math.sqrt(p), stats.powerlaw(2)),
}
CONTINUOUS = FAMILIES | TABULATED


def truncated_survival(frozen, time):
    return frozen.sf(time) / frozen.sf(0)


def truncated_inverse(frozen, survival):
    return frozen.isf(np.asarray(survival) * frozen.sf(0))
