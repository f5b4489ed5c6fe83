"""The published search: a genetic algorithm over a simulated likelihood.

Its settings are those of Ferreira, Neves, Silva and de Brito.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spn.analysis.graph import Floats
from spn.fitting.histories import Histories
from spn.fitting.likelihoods.simulated import Simulated
from spn.fitting.maximising import Objective, Optimum, silent
from spn.net.errors import Error, finite, unknown, whole
from spn.simulation.pool import Pool
from spn.studies.evolution import require_pymoo

_REACH = 2.5  # the box around the start: a factor of 12 each way
_MOVES = 4  # times that the box may follow an optimum at its edge
_WIDTH = 0.1  # of a difference, which must outweigh the noise
MORE_RUNS = 10  # the factor for work that is done once


def settings_of(search: Any, parameters: int) -> dict[str, Any]:
    usual = {"population": 50 if parameters <= 5 else 200, "stall": 50, "tolerance": 1e-6}
    usual["generations"] = 100 * max(parameters, 3)
    if not isinstance(search, Mapping | None):
        raise Error("search must be a dict, such as {'population': 30}")
    for name, value in (search or {}).items():
        if name not in usual:
            raise unknown("setting of the search", name, usual)
        least = 4 if name == "population" else 1
        usual[name] = finite(value, name) if name == "tolerance" else whole(value, name, least)
    return usual


class Guarded(Objective):
    """Values that the engine refuses are the worst of all."""

    def logs(self, position: Floats) -> Floats:
        try:
            return super().logs(position)
        except Error:
            return self.weights * np.nan


def evolve(
    objective: Objective, points: list[Floats], settings: dict[str, Any], pool: Pool
) -> tuple[Floats, bool]:
    """The best position, and whether the stopping rule was met inside the box."""
    space, best = objective.space, min(points, key=objective)
    sent = Guarded(objective.likelihood, space, objective.weights, silent)

    def costs(positions: Floats) -> list[float]:
        objective.tick()
        return pool.map(sent, list(positions))

    for _ in range(_MOVES):
        low, high = space.clip(best - _REACH), space.clip(best + _REACH)
        first = np.clip([best, *points], low, high)
        best, stalled = _search(costs, first, low, high, settings, pool.seed)
        edges = (best < low + 0.1) & (low > space.low) | (best > high - 0.1) & (high < space.high)
        # Along a ridge, any box has its best point at the edge.
        if not edges.any() or objective(first[0]) - objective(best) < 0.5:
            return best, stalled
    return best, False


def _search(
    costs: Callable[[Floats], Any],
    first: Floats,
    low: Floats,
    high: Floats,
    settings: Any,
    seed: int,
) -> tuple[Floats, bool]:
    require_pymoo()
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.mutation.gauss import GaussianMutation

    class Costs(Problem):
        def _evaluate(self, positions: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = np.minimum(list(costs(positions)), 1e300)

    size, stall, seed = settings["population"], settings["stall"], seed % 2**32
    drawn = np.random.default_rng(seed).uniform(low, high, (size, len(low)))
    algorithm = GA(size, sampling=np.vstack([first, drawn])[:size], mutation=GaussianMutation())
    limit = ("n_gen", settings["generations"])
    algorithm.setup(Costs(len(low), xl=low, xu=high), termination=limit, seed=seed)
    bests: list[float] = []
    while algorithm.has_next():
        algorithm.next()
        bests.append(algorithm.opt[0].F[0])
        change = (bests[-1 - stall] - bests[-1]) / stall if len(bests) > stall else math.inf
        if change <= settings["tolerance"] * max(abs(bests[-1]), 1):
            return algorithm.opt[0].X, True
    return algorithm.opt[0].X, False


def afresh(objective: Objective, histories: Histories, number: int) -> Objective:
    """With more runs and other random numbers, which the search has not been able to exploit."""
    setting = objective.likelihood.setting
    setting = replace(setting, runs=MORE_RUNS * setting.runs, seed=setting.seed + number)
    return Guarded(
        Simulated(setting, histories), objective.space, objective.weights, objective.tick
    )


def information(objective: Objective, histories: Histories, position: Floats) -> Floats:
    """From products of the scores of two independent simulations, so that noise adds nothing."""
    space, scores = objective.space, []
    for each in (afresh(objective, histories, number) for number in (1, 2)):
        ends = [
            (space.clip(position + x), space.clip(position - x))
            for x in _WIDTH * np.eye(len(space))
        ]
        scores.append([(each.logs(a) - each.logs(b)) / (a - b).sum() for a, b in ends])
    first, second = np.nan_to_num(scores).reshape(2, len(space), len(objective.weights))
    products, setting = (first * objective.weights) @ second.T, objective.likelihood.setting
    # The search's own runs are a sample too, and their error adds to that of the records.
    return (products + products.T) / 2 / (1 + len(histories) / setting.runs)


def maximise(
    objective: Objective, histories: Histories, points: list[Floats], settings: Any, pool: Pool
) -> Optimum:
    position, converged = (
        evolve(objective, points, settings, pool) if len(points[0]) else (points[0], True)
    )
    return Optimum(
        position, information(objective, histories, position), np.full(len(position), not converged)
    )
