"""log, exp and the normal quantile for lanes. The C library's would take one lane at a time."""

from __future__ import annotations

import math
import struct
from typing import Any

import numpy as np

from spn.engine.compiler.values import (
    Lanes,
    as_floats,
    as_words,
    call,
    greatest,
    least,
    polynomial,
    where,
)

# log 2 in two parts, the first so short that its product with an exponent is exact.
_LOG2_HIGH = 2977044472 / 2**32
_LOG2_LOW = -4.2009150726810846e-11
_ROOT_HALF_BITS = int.from_bytes(struct.pack(">d", math.sqrt(0.5)))
_ONE_BITS = 1023 << 52
_MANTISSA = (1 << 52) - 1
_WHOLE_BITS = 1075 << 52  # of 2**52, from which floats count in ones
_ROUNDER = 1.5 * 2.0**52


def _shortened(series: list[float], terms: int, low: float, high: float) -> list[float]:
    """A Taylor series with fewer terms, by dropping its last Chebyshev terms on an interval."""
    whole = np.polynomial.Polynomial(series)
    dropped = whole.convert([low, high], np.polynomial.Chebyshev)
    dropped.coef[:terms] = 0
    return (whole - dropped.convert(kind=np.polynomial.Polynomial)).coef[:terms].tolist()


_ATANH_SERIES = _shortened([2 / n for n in range(3, 27, 2)], 7, 0, 0.0295)
_EXP_SERIES = _shortened([1 / math.factorial(n) for n in range(2, 16)], 10, -0.347, 0.347)


def _fma(a: Any, b: Any, c: Any) -> Lanes:
    """a * b + c, in one instruction where the processor has it."""
    return call("fmuladd", a, b, c)


def log_of_normal(x: Lanes, extra_exponent: Lanes | float) -> Lanes:
    """log(x * 2 ** extra_exponent), for x positive, finite and not subnormal."""
    shifted = as_words(x) + (_ONE_BITS - _ROOT_HALF_BITS)
    exponent = as_floats((shifted >> 52) | _WHOLE_BITS) - (2.0**52 + 1023 - extra_exponent)
    f = as_floats((shifted & _MANTISSA) + _ROOT_HALF_BITS) - 1.0
    s = f / (f + 2.0)  # log(1 + f) = 2 atanh(s), and 2 s = f - s f
    z = s * s
    return _fma(exponent, math.log(2), _fma(s, _fma(z, polynomial(z, _ATANH_SERIES), -f), f))


def log(x: Lanes) -> Lanes:
    tiny = x < 2.0**-1022
    value = log_of_normal(where(tiny, x * 2.0**54, x), where(tiny, -54.0, 0.0))
    return where(x > 0.0, where(x < math.inf, value, x), where(x == 0.0, -math.inf, math.nan))


def exp(x: Lanes) -> Lanes:
    x = greatest(-746.0, least(710.0, x))
    rounded = _fma(x, 1 / math.log(2), _ROUNDER)
    exponent = rounded - _ROUNDER
    r = _fma(exponent, -_LOG2_LOW, _fma(exponent, -_LOG2_HIGH, x))
    value = _fma(_fma(polynomial(r, _EXP_SERIES), r, 1.0), r, 1.0)
    # The power of two comes in halves, since it may itself be out of range.
    biased = as_words(rounded) + 2046
    half = biased >> 1
    return value * as_floats(half << 52) * as_floats((biased - half) << 52)


def mean_exp(x: Lanes, exp_x: Lanes) -> Lanes:
    """(exp(x) - 1) / x, which is the mean of exp from 0 to x, with no loss near 0."""
    return where(abs(x) < 0.3, 1.0 + x * polynomial(x, _EXP_SERIES), (exp_x - 1.0) / x)


# Numerators and denominators of Wichura's algorithm AS 241 (Applied Statistics 37, 1988).
_CENTRE = (
    (3.3871328727963666080e0, 1.3314166789178437745e2, 1.9715909503065514427e3,
     1.3731693765509461125e4, 4.5921953931549871457e4, 6.7265770927008700853e4,
     3.3430575583588128105e4, 2.5090809287301226727e3),
    (1.0, 4.2313330701600911252e1, 6.8718700749205790830e2, 5.3941960214247511077e3,
     2.1213794301586595867e4, 3.9307895800092710610e4, 2.8729085735721942674e4,
     5.2264952788528545610e3),
)  # fmt: skip
_NEAR_TAIL = (
    (1.42343711074968357734e0, 4.63033784615654529590e0, 5.76949722146069140550e0,
     3.64784832476320460504e0, 1.27045825245236838258e0, 2.41780725177450611770e-1,
     2.27238449892691845833e-2, 7.74545014278341407640e-4),
    (1.0, 2.05319162663775882187e0, 1.67638483018380384940e0, 6.89767334985100004550e-1,
     1.48103976427480074590e-1, 1.51986665636164571966e-2, 5.47593808499534494600e-4,
     1.05075007164441684324e-9),
)  # fmt: skip
_FAR_TAIL = (
    (6.65790464350110377720e0, 5.46378491116411436990e0, 1.78482653991729133580e0,
     2.96560571828504891230e-1, 2.65321895265761230930e-2, 1.24266094738807843860e-3,
     2.71155556874348757815e-5, 2.01033439929228813265e-7),
    (1.0, 5.99832206555887937690e-1, 1.36929880922735805310e-1, 1.48753612908506148525e-2,
     7.86869131145613259100e-4, 1.84631831751005468180e-5, 1.42151175831644588870e-7,
     2.04426310338993978564e-15),
)  # fmt: skip


def ndtri(p: Lanes) -> Lanes:
    """The standard normal quantile, for p from 1e-300 to below 1."""
    q = p - 0.5
    r = 0.180625 - q * q
    depth = call("sqrt", -log_of_normal(where(q < 0.0, p, 1.0 - p), 0.0))
    near, far = depth - 1.6, depth - 5.0
    above = where(far > 0.0, polynomial(far, _FAR_TAIL[0]), polynomial(near, _NEAR_TAIL[0]))
    below = where(far > 0.0, polynomial(far, _FAR_TAIL[1]), polynomial(near, _NEAR_TAIL[1]))
    above = where(r >= 0.0, q * polynomial(r, _CENTRE[0]), where(q < 0.0, -above, above))
    return above / where(r >= 0.0, polynomial(r, _CENTRE[1]), below)
