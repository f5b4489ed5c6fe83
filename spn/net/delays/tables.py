"""Inverse survival functions as piecewise polynomials, so that any law can run in a kernel.

Segments start as octaves of the probability in each tail, out to the most extreme uniform draw,
and are halved until the polynomial is right at every check point between its nodes. "Right" is
within RELATIVE_ERROR of the true value at a probability that is itself off by no more than
RELATIVE_ERROR of the nearer tail (or by SLACK, since floats near 1 are no finer).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spn.net import limits
from spn.net.errors import Error, LimitError

Floats = NDArray[np.float64]

DEGREE = 5
RELATIVE_ERROR = 1e-9
SLACK = 1e-15
LEAST_SURVIVAL = 2.0**-53
_MOST_ADAPTIVE_SEGMENTS = 200_000

# Chebyshev-Lobatto points: the even ones are nodes, and the odd ones check the fit.
_POINTS = (1 - np.cos(np.linspace(0, np.pi, 2 * DEGREE + 1))) / 2
_POWERS = np.vander(_POINTS, DEGREE + 1, increasing=True)
_FIT = np.linalg.inv(_POWERS[::2])


@dataclass(frozen=True, eq=False)
class Table:
    """On segment i, the value is the polynomial `coefficients[i]` of the position, 0 to 1."""

    edges: Floats  # survival probabilities, increasing; one more than the segments
    coefficients: Floats

    def __call__(self, survival: Floats) -> Floats:
        survival = np.clip(survival, self.edges[0], self.edges[-1])
        segment = np.searchsorted(self.edges[1:-1], survival, side="right")
        position = (survival - self.edges[segment]) / np.diff(self.edges)[segment]
        values = np.polynomial.polynomial.polyval(position, self.coefficients[segment].T, False)
        return np.asarray(values, dtype=float)

    @cached_property
    def atoms(self) -> bool:
        """Whether some value has a probability of its own, beyond what rounding gives."""
        flat = ~self.coefficients[:, 1:].any(axis=1)
        return bool(np.diff(self.edges)[flat].sum() > 1e-9)


def linear_table(edges: Floats, first: Floats, last: Floats) -> Table:
    """A table that goes straight from `first[i]` to `last[i]` on each segment."""
    if len(first) > limits.TABLE_SEGMENTS:
        raise LimitError(
            f"a distribution may have {limits.TABLE_SEGMENTS:,} distinct values, not "
            f"{len(first):,}. Round them, or thin the sample."
        )
    wide = np.diff(edges) > 0
    coefficients = np.zeros((len(first), DEGREE + 1))
    coefficients[:, 0], coefficients[:, 1] = first, last - first
    return Table(np.append(edges[:-1][wide], edges[-1]), coefficients[wide])


def step_table(values: Floats, probabilities: Floats) -> Table:
    """The exact table of a discrete law, given its values in increasing order."""
    edges = np.append(0, np.cumsum(probabilities[::-1]))
    return linear_table(edges / edges[-1], values[::-1], values[::-1])


def tabulate(inverse_survival: Callable[[Floats], Floats]) -> Table:
    """The table of a function that falls from the greatest value at 0 to the least at 1."""
    tail = LEAST_SURVIVAL * 2.0 ** np.arange(53)
    edges = np.concatenate([tail, 1 - tail[-2::-1]])
    lows, highs = edges[:-1], edges[1:]
    done_lows: list[Floats] = []
    done_coefficients: list[Floats] = []
    while len(lows):
        if len(lows) + sum(len(each) for each in done_lows) > _MOST_ADAPTIVE_SEGMENTS:
            raise Error(
                "its quantile function is too rough to tabulate. If it comes from a sample or has "
                "many steps, give the values to spn.Empirical."
            )
        with np.errstate(all="ignore"):
            coefficients, good = _fit(inverse_survival, lows, highs)
        done_lows.append(lows[good])
        done_coefficients.append(coefficients[good])
        lows, highs = lows[~good], highs[~good]
        middles = (lows + highs) / 2
        lows, highs = np.append(lows, middles), np.append(middles, highs)
    starts = np.concatenate(done_lows)
    order = np.argsort(starts)
    return _merged(starts[order], np.concatenate(done_coefficients)[order], edges[-1])


def _fit(
    inverse_survival: Callable[[Floats], Floats], lows: Floats, highs: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """Each segment's polynomial, and whether it is close enough."""
    widths = highs - lows
    survival = lows[:, None] + widths[:, None] * _POINTS
    values = inverse_survival(survival.ravel()).reshape(survival.shape)
    _check_values(survival, values)
    coefficients = (values[:, ::2] - values[:, :1]) @ _FIT.T
    coefficients[:, 0] = values[:, 0]
    play = np.maximum(RELATIVE_ERROR * np.minimum(lows, 1 - highs), SLACK)
    slope = np.abs(np.diff(values) / np.diff(_POINTS)).min(axis=1) / widths
    allowed = RELATIVE_ERROR * np.abs(values) + (slope * play)[:, None]
    # Half the allowance, because the worst error may lie between check points.
    good = (np.abs(coefficients @ _POWERS.T - values) <= allowed / 2).all(axis=1)
    # A jump ends up in a segment too narrow to matter, which takes a value from one side of it.
    flat = (values[:, 0] == values[:, -1]) | (~good & (widths <= play))
    coefficients[flat, 1:] = 0
    return coefficients, good | flat


def _check_values(survival: Floats, values: Floats) -> None:
    bad = np.isnan(values) | (values == -np.inf)
    if bad.any():
        raise Error(f"its quantile at {1 - survival[bad][0]!s} is {values[bad][0]}, not a time")
    rise = np.diff(values) - 1e-6 * np.abs(values[:, 1:])
    # Numerical inverses are noisy in their far tails, where a draw almost never lands.
    rising = (rise > 1e-12) & (np.minimum(survival, 1 - survival)[:, 1:] > 1e-9)
    if rising.any():
        raise Error(
            f"its quantile function falls near probability {1 - survival[:, 1:][rising][0]:.6g}. "
            "It must map a probability to a time, and never decrease."
        )


def _merged(starts: Floats, coefficients: Floats, end: float) -> Table:
    flat = np.count_nonzero(coefficients[:, 1:], axis=1) == 0
    repeats = flat[1:] & flat[:-1] & (coefficients[1:, 0] == coefficients[:-1, 0])
    kept = np.append(True, ~repeats)
    return Table(np.append(starts[kept], end), coefficients[kept])
