"""p(t) = p(0) exp(Qt) for a sparse generator, and its integrals.

Uniformisation sums a Poisson mixture of steps. It is exact to rounding, but its work grows with the
fastest rate times the horizon. A stiff chain gets the Arnoldi process on the inverse of I - gamma Q
instead (van den Eshof and Hochbruck, 2006), whose work does not.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from spn.analysis.elimination import Elimination, fundamental_matrix
from spn.analysis.graph import Floats
from spn.net.errors import LimitError
from spn.simulation.progress import progress_bar

UNIFORM_ERROR, STIFF_ERROR = 1e-12, 1e-9
_MOST_UNIFORM_STEPS = 20_000  # while there is another way
_MOST_UNIFORM_WORK = 3e11
_STEP_ERROR = 1e-11
_MOST_VECTORS = 60


class Course(NamedTuple):
    seen: Floats  # the observer's rows at each time
    integrals: Floats  # of p(t) exp(-force t) up to the last time, for each force
    error: float
    last: Floats  # p at the last time


def follow(
    rates: Any, start: Floats, times: Floats, forces: Floats, observer: Any, quiet: bool = False
) -> Course:
    """With `quiet`, the caller shows the progress."""
    label = None if quiet else "Solving"
    # With every rate a little faster, a negative discount rate still has positive weights.
    fastest = max(rates.sum(axis=1).max(), -2 * forces.min(), 1e-9 / max(times[-1], 1e-290))
    steps = fastest * times[-1]
    if steps > _MOST_UNIFORM_STEPS:
        try:
            return _Stiff(rates, forces).follow(start, times, observer, label)
        except _TooDense:
            if steps * rates.nnz > _MOST_UNIFORM_WORK:
                raise LimitError(
                    f"the net is both large ({len(start):,} markings) and stiff (its fastest rate "
                    f"times the horizon is {steps:.1g}). Make its fastest transitions immediate, "
                    "use a shorter horizon, or use spn.steady_state or spn.simulate."
                ) from None
    return _uniformise(rates, start, times, forces, fastest, observer, label)


def _poisson(mean: float) -> tuple[int, Floats]:
    """The first count that matters, and the probabilities from there, by their ratios."""
    reach, mode = int(9 * math.sqrt(mean)) + 40, int(mean)
    above = np.cumprod(mean / np.arange(mode + 1, mode + reach))
    below = np.cumprod(np.arange(mode, max(mode - reach, 0), -1) / mean)
    weights = np.concatenate([below[::-1], [1.0], above])
    return mode - len(below), weights / weights.sum()


def _uniformise(
    rates: Any,
    start: Floats,
    times: Floats,
    forces: Floats,
    fastest: float,
    observer: Any,
    label: str | None,
) -> Course:
    stays = sparse.diags_array(fastest - rates.sum(axis=1))
    step = sparse.csr_array((rates + stays).T / fastest)
    first, last = _poisson(fastest * times[-1])
    counts, paces = np.arange(first + len(last)), fastest + forces[:, None]
    spans = special.gammainc(counts + 1, paces * times[-1]) * (fastest / paces) ** counts / paces
    seen, integrals = (
        np.empty((len(counts), observer.shape[0])),
        np.zeros((len(forces), len(start))),
    )
    vector, end = start, np.zeros(len(start))
    with progress_bar(label, len(counts)) as report:
        for count in range(len(counts)):
            seen[count] = observer @ vector
            integrals += spans[:, count, None] * vector
            if count >= first:
                end += last[count - first] * vector
            vector = step @ vector
            report(count)
    mixtures = (_poisson(fastest * time) for time in times)
    at_times = [weights @ seen[first : first + len(weights)] for first, weights in mixtures]
    return Course(np.array(at_times), integrals, UNIFORM_ERROR + 1e-16 * len(counts), end)


class _TooDense(Exception):
    """Elimination would fill in too much."""


class _Stiff:
    def __init__(self, rates: Any, forces: Floats) -> None:
        self.rates, self.forces = rates, forces
        self._solvers: dict[float, Callable[[Floats], Floats]] = {}

    def follow(self, vector: Floats, times: Floats, observer: Any, label: str | None) -> Course:
        now, most = 0.0, math.inf
        seen: list[Floats] = []
        integrals = np.zeros((len(self.forces), len(vector)))
        with progress_bar(label, len(times)) as report:
            for time in times:
                while now < time:
                    span = min(time - now, most)
                    if (found := self._step(vector, span)) is None:
                        most = span / 4
                        continue
                    integrals += np.exp(-self.forces * now)[:, None] * span * found[1:]
                    vector = np.maximum(found[0], 0)
                    vector /= vector.sum()
                    now, most = time if span == time - now else now + span, most * 2
                    report(len(seen))
                seen.append(observer @ vector)
        return Course(np.array(seen), np.maximum(integrals, 0), STIFF_ERROR, vector)

    def _solver(self, gamma: float) -> Callable[[Floats], Floats]:
        if gamma not in self._solvers:
            elimination = Elimination(self.rates * gamma, np.ones(self.rates.shape[0]))
            if not elimination.shrink():
                raise _TooDense
            core = fundamental_matrix(elimination.rates.toarray(), elimination.leak)
            self._solvers = dict(list(self._solvers.items())[-2:])
            self._solvers[gamma] = lambda b: elimination.backward(elimination.forward(b) @ core, b)
        return self._solvers[gamma]

    def _step(self, vector: Floats, span: float) -> Floats | None:
        """The vector after a span and its discounted means over it; None if that is too far."""
        gamma = 8.0 ** round(math.log(span / 10, 8))
        solve, length = self._solver(gamma), np.linalg.norm(vector)
        basis, projected = (
            np.empty((_MOST_VECTORS + 1, len(vector))),
            np.zeros((_MOST_VECTORS + 1,) * 2),
        )
        basis[0], before, agreed = vector / length, np.array(np.inf), 0
        for size in range(1, _MOST_VECTORS + 1):
            new = solve(basis[size - 1])
            for _ in range(2):  # once more, for what rounding left
                parts = basis[:size] @ new
                new = new - parts @ basis[:size]
                projected[:size, size - 1] += parts
            projected[size, size - 1] = rest = np.linalg.norm(new)
            with np.errstate(all="ignore"):
                found = length * self._small(projected[:size, :size], span, gamma) @ basis[:size]
                close = (
                    np.abs(found - before).sum(axis=1).max() <= _STEP_ERROR * np.abs(found).sum()
                )
            agreed = agreed + 1 if close and abs(found[0].sum() - 1) < STIFF_ERROR else 0
            if agreed == 2 or rest < 1e-15 or size == len(vector):
                return found if abs(found[0].sum() - 1) < STIFF_ERROR else None
            basis[size], before = new / rest, found
        return None

    def _small(self, projected: Floats, span: float, gamma: float) -> Floats:
        """The same for the projected equation H y' = (H - I) y / gamma. A border integrates it."""
        size = len(projected)
        left = np.eye(size + 1)
        left[:size, :size] = projected
        right = np.zeros((len(self.forces), size + 1, size + 1))
        right[:, :size, :size] = (projected - np.eye(size)) * (span / gamma)
        right[:, :size, :size] -= self.forces[:, None, None] * span * projected
        right[:, :size, size] = projected[:, 0]
        powers = _damped_exponential(left, right)
        return np.vstack([powers[0, :size, 0], powers[:, :size, size]])


def _pade_roots(degree: int, other: int) -> Any:
    terms = [math.comb(degree, k) * math.factorial(degree + other - k) for k in range(degree + 1)]
    return np.polynomial.polynomial.polyroots(terms)


_ZEROS, _POLES, _HALVINGS = [*_pade_roots(4, 5), np.inf], -_pade_roots(5, 4), 10


def _damped_exponential(left: Floats, right: Floats) -> Floats:
    """exp(left^-1 right), by a Pade approximant that vanishes at infinity.

    The usual method halves until the fastest mode is small, and loses a digit of the slow modes for
    each digit of stiffness. This one only damps the fast modes (Guettel and Nakatsukasa, 2016).
    """
    part, power = right / 2**_HALVINGS, np.eye(len(left))
    for zero, pole in zip(_ZEROS, _POLES, strict=True):
        power = np.linalg.solve(left - part / pole, (left - part / zero) @ power)
    return np.linalg.matrix_power(power.real, 2**_HALVINGS)
