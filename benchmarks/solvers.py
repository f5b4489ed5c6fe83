"""The search of markings, and the exact solvers."""

from __future__ import annotations

import statistics
import time

import numpy as np

import spn
from benchmarks.processes import peak_megabytes
from benchmarks.sides import Outcome, Side

KANBAN_MARKINGS = {3: 58_400, 5: 2_546_432}
FAMILIES = ("markov", "exponential", "weibull", "lognormal", "gumbel", "normal", "weibull3")
ERROR = 1e-5


def search(cards: int) -> Side:
    net = spn.example("kanban", cards=cards)

    def run(seed: int) -> Outcome:
        reachable = spn.reachability(net)
        return Outcome(reachable.edge_count, len(reachable), KANBAN_MARKINGS[cards], 0)

    return Side("spn", run)


def search_memory() -> tuple[float, float, float]:
    peak = peak_megabytes("spn.reachability(spn.example('kanban', cards=5))")
    return peak, 2048, peak / 2048


def kanban_seconds(cards: int) -> float:
    start = time.perf_counter()
    steady = spn.steady_state(spn.example("kanban", cards=cards))
    Outcome(0, steady.throughput("leave"), steady.throughput("enter"), 1e-9).check("the outflow")
    return time.perf_counter() - start


def _facade_seconds(family: str, runs: int = 20_000_000) -> tuple[float, float]:
    """To solve, and to simulate until every standard error is ERROR, scaled from fewer runs."""
    net, times = spn.example("facade", family=family), range(41)
    start = time.perf_counter()
    solution = spn.solve(net, times=times)
    solving = time.perf_counter() - start
    result = spn.simulate(
        net, until=40, times=times, runs=runs, seed=1, workers=1, kernel="generated"
    )
    stderr = max(result.stderr(name).max() for name in "ABCDE")
    gap = max(np.abs(result.mean(name) - solution.mean(name)).max() for name in "ABCDE")
    Outcome(0, gap, 0, 5 * stderr).check(f"the gap to the solution for {family}")
    return solving, result.seconds * (stderr / ERROR) ** 2


def facade_against_simulation(rounds: int) -> tuple[float, float, float]:
    """For the parameter set on which solving gains least."""
    _facade_seconds("weibull", 1000)  # loads scipy.stats and the kernels
    samples = [[_facade_seconds(family) for _ in range(min(rounds, 3))] for family in FAMILIES]
    medians = [tuple(map(statistics.median, zip(*each, strict=True))) for each in samples]
    solving, simulating = min(medians, key=lambda pair: pair[1] / pair[0])
    return solving, simulating, simulating / solving
