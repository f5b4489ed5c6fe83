"""Finding the maximum of an exact likelihood, and its curvature there."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from spn.analysis.graph import Floats
from spn.fitting.likelihoods.base import Likelihood
from spn.fitting.space import Space
from spn.fitting.starting import Starts
from spn.net.errors import Error

# The logarithm given to a history that is impossible, or too unlikely for a float. It falls with
# their number, or to give up on one outlier would be the best way to fit all the others.
_LEAST_LOG, _LEAST_LOG_A_HISTORY = -1e4, -100
FLAT = 1e-3  # a curvature that the differences cannot tell from none
_STEP, _WIDTH = 1e-7, 0.03  # for slopes; and for curvatures, in standard errors
_MANY, _NEAR = 1000, 0.1
_LOOSE, _CLOSE, _ENOUGH = 1e-3, 1e-7, 2e-3  # gains in the log-likelihood


class Optimum(NamedTuple):
    position: Floats
    information: Floats
    moving: Any  # whether each coordinate has yet to settle

    @property
    def converged(self) -> bool:
        return not self.moving.any()


def silent() -> None:
    """The `tick` of work that shows no progress."""


class Objective:
    """Minus the log-likelihood, as a function of a position."""

    def __init__(
        self, likelihood: Likelihood, space: Space, weights: Floats, tick: Callable[[], None]
    ) -> None:
        self.likelihood, self.space, self.weights, self.tick = likelihood, space, weights, tick
        self.least_log = min(_LEAST_LOG, _LEAST_LOG_A_HISTORY * float(weights.sum()))

    def logs(self, position: Floats) -> Floats:
        self.tick()
        return np.maximum(self.likelihood.logs(self.space.values(position)), self.least_log)

    def __call__(self, position: Floats) -> float:
        cost = -float((self.weights * self.logs(position)).sum())
        return cost if math.isfinite(cost) else math.inf

    def scores(self, position: Floats) -> tuple[float, Floats]:
        """The cost, and the slope of each part's logarithm along each axis."""
        logs, slopes = self.logs(position), np.zeros((len(position), len(self.weights)))
        if not math.isfinite(cost := -float((self.weights * logs).sum())):
            return math.inf, slopes
        for index in np.flatnonzero(self.space.low < self.space.high):
            direction = np.arange(len(position)) == index
            step = _STEP if position[index] + _STEP < self.space.high[index] else -_STEP
            slopes[index] = (self.logs(position + step * direction) - logs) / step
        return cost, np.where(np.isfinite(slopes), slopes, 0)

    def errors(self, position: Floats) -> Floats:
        """Roughly, each coordinate's standard error if the others were known."""
        squares = (self.scores(position)[1] ** 2 * self.weights).sum(axis=1)
        return 1 / np.sqrt(np.clip(squares, 1, 1e10))

    def holding(self, index: int, value: float) -> Objective:
        held = copy.copy(self)
        held.space = self.space.holding(index, value)
        return held

    def refine(self, position: Floats) -> bool:
        return self.likelihood.refine(self.space.values(position), self.weights, last=False)


def scanned(objective: Objective, starts: Starts) -> list[Floats]:
    """The starting points, with the sizes that nothing suggests found by trying many."""
    points = [point.copy() for point in starts.points]
    for _ in range(2 * bool(starts.blind)):
        every = [index for index in starts.blind if _is_log(starts.space, index)]
        for chosen in [every, *([index] for index in every)] if every else ():
            direction = np.isin(np.arange(len(starts.space)), chosen) * 1.0
            shifts = sorted(range(-32, 33, 2), key=abs)
            tried = [starts.space.clip(points[0] + shift * direction) for shift in shifts]
            best = min(tried, key=lambda point: round(objective(point), 6))
            for point in points:
                point[chosen] = best[chosen]
    costs = list(map(objective, points))
    points += [starts.declared] * (objective(starts.declared) < min(costs))
    if not (valid := [point for point in points if objective(point) < math.inf]):
        raise Error(
            "some rate, weight or delay is out of its range at every starting point. Declare the "
            "parameters with likely values, or give bounds=."
        )
    return valid


def _is_log(space: Space, index: int) -> bool:
    return space.axes[space.names[index]].kind == "log"


def descend(objective: Objective, start: Floats, gain: float) -> tuple[float, Floats]:
    """L-BFGS-B, in units of standard errors, until a step gains less than this."""
    space, scales, first = objective.space, objective.errors(start), objective(start)
    if first == math.inf:
        return first, start

    def cost_and_slope(scaled: Floats) -> tuple[float, Floats]:
        cost, slopes = objective.scores(start + scaled * scales)
        slope = -(slopes * objective.weights).sum(axis=1) * scales
        return min(cost, first + 1e3 * (abs(first) + 1)), slope

    found = optimize.minimize(
        cost_and_slope,
        np.zeros(len(start)),
        method="L-BFGS-B",
        jac=True,
        bounds=optimize.Bounds((space.low - start) / scales, (space.high - start) / scales),
        options={"ftol": gain / (abs(first) + 1), "gtol": gain, "maxcor": 40, "maxfun": 150},
    )
    return found.fun, space.clip(start + found.x * scales)


def maximise(objective: Objective, points: list[Floats]) -> Optimum:
    space, position = objective.space, points[0]
    if not len(space):
        return Optimum(position, np.zeros((0, 0)), np.zeros(0, bool))
    if len(points) > 1:
        position = best_descent(objective, points)
    for _ in range(3):
        objective.refine(position)
        position = _onto_bounds(objective, *descend(objective, position, _CLOSE))
        position = _off_bounds(objective, position)
        optimum = _polished(objective, position)
        if optimum.converged or np.array_equal(optimum.position, position):
            break
        position = optimum.position
    return optimum


def _onto_bounds(objective: Objective, cost: float, position: Floats) -> Floats:
    """A search along a ridge tends to stop just short of the bound that it was heading for."""
    space = objective.space
    nearest = np.where(position - space.low < space.high - position, space.low, space.high)
    for index in np.flatnonzero((np.abs(position - nearest) < _NEAR) & ~space.on_bound(position)):
        held = objective.holding(int(index), nearest[index])
        there, moved = descend(held, held.space.clip(position), _CLOSE)
        position = moved if there < cost + _LOOSE else position
    return position


def _off_bounds(objective: Objective, position: Floats) -> Floats:
    """A narrow ridge can hold a search on a bound, though the likelihood rises all along it."""
    space, best, least = objective.space, position, objective(position)
    for index in np.flatnonzero(space.on_bound(position)).tolist():
        step = (
            _NEAR
            if position[index] - space.low[index] < space.high[index] - position[index]
            else -_NEAR
        )
        while True:
            held = objective.holding(index, space.clip(best + step)[index])
            cost, moved = descend(held, held.space.clip(best), _LOOSE / 10)
            if not cost < least - _LOOSE:
                break
            least, best, step = cost, moved, step * 1.5
    return position if best is position else descend(objective, best, _CLOSE)[1]


def best_descent(objective: Objective, points: list[Floats]) -> Floats:
    """Many records leave few local optima, so with those it is enough that two starts agree."""
    found = [descend(objective, point, _LOOSE) for point in points[:2]]
    if objective.weights.sum() < _MANY or abs(found[0][0] - found[-1][0]) > 0.1:
        found += [descend(objective, point, _LOOSE) for point in points[2:]]
    else:  # unless another is better before its search has begun
        least = min(map(_cost, found))
        found += [descend(objective, x, _LOOSE) for x in points[2:] if objective(x) < least]
    return min(found, key=_cost)[1]


def _cost(found: tuple[float, Floats]) -> float:
    return found[0]


def _polished(objective: Objective, position: Floats) -> Optimum:
    """It has converged if neither Newton's step nor a direction that bends down gains much."""
    space, cost = objective.space, objective(position)
    slope, information = _curvature(objective, position, cost)
    inner = ~space.on_bound(position)
    bends, directions = np.linalg.eigh(information[np.ix_(inner, inner)])
    along, step = directions.T @ slope[inner], np.zeros(len(position))
    moves = np.clip(-along / np.maximum(np.abs(bends), FLAT), -2, 2)
    step[inner] = directions @ np.where(bends < -10 * FLAT, np.where(along > 0, -1, 1), moves)
    tried = [space.clip(position + step * share) for share in (1, 0.3, 0.1, 0.01)]
    least, best = min([(cost, position), *((objective(x), x) for x in tried)], key=_cost)
    moved = np.abs(best - position)
    return Optimum(best, information, (moved >= moved.max() / 3) & (cost - least > _ENOUGH))


def _curvature(objective: Objective, position: Floats, cost: float) -> tuple[Floats, Floats]:
    """The slope and the Hessian of the cost, by central differences; zero on bounds."""
    space, count = objective.space, len(position)
    room = np.minimum(position - space.low, space.high - position)
    widths = np.minimum(_WIDTH * objective.errors(position), room)
    steps, inner = np.diag(widths), np.flatnonzero(~space.on_bound(position))
    slope, sums, hessian = np.zeros(count), np.zeros(count), np.zeros((count, count))
    for i in inner:
        up, down = objective(position + steps[i]), objective(position - steps[i])
        slope[i], sums[i] = (up - down) / (2 * widths[i]), up + down - 2 * cost
        hessian[i, i] = sums[i] / widths[i] ** 2
        for j in inner[inner < i]:
            both = steps[i] + steps[j]
            bend = objective(position + both) + objective(position - both) - 2 * cost
            hessian[i, j] = hessian[j, i] = (bend - sums[i] - sums[j]) / (2 * widths[i] * widths[j])
    return np.where(np.isfinite(slope), slope, 0), np.where(np.isfinite(hessian), hessian, 0)
