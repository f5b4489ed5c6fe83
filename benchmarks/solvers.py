"""The search of markings, and the exact solvers."""

from __future__ import annotations

import time

import numpy as np

import spn
from benchmarks.processes import peak_megabytes
from benchmarks.sides import Answer, Figures, Rounds, Sample, Side, check, medians, timed

KANBAN_MARKINGS = {3: 58_400, 5: 2_546_432}
FAMILIES = ("markov", "exponential", "weibull", "lognormal", "gumbel", "normal", "weibull3")
ERROR = 1e-5


def search(cards: int) -> Side:
    """In nanoseconds an edge. The answer is the markings found over the published count."""
    net = spn.example("kanban", cards=cards)
    spn.reachability(spn.example("kanban", cards=3))  # compiling is left out

    def run(seed: int) -> Sample:
        seconds, found = timed(lambda: spn.reachability(net))
        return Sample(1e9 * seconds / found.edge_count, Answer(len(found) / KANBAN_MARKINGS[cards]))

    return run


def search_memory(rounds: Rounds) -> Figures:
    job = "spn.reachability(spn.example('kanban', cards={}))"
    return medians([[peak_megabytes(job.format(cards)) for cards in (5, 3)]])


def steady_state(cards: int) -> Side:
    """The answer is the flow out over the flow in."""
    net = spn.example("kanban", cards=cards)
    spn.steady_state(spn.example("kanban", cards=2))  # compiling is left out

    def run(seed: int) -> Sample:
        seconds, steady = timed(lambda: spn.steady_state(net), time.perf_counter)
        return Sample(
            seconds, Answer(steady.throughput("leave") / steady.throughput("enter"), 1e-9)
        )

    return run


def _facade_seconds(family: str, runs: int = 4_000_000) -> tuple[float, float]:
    """To solve, and to simulate until every standard error is ERROR, scaled from fewer runs."""
    net, times = spn.example("facade", family=family), range(41)
    solving, solution = timed(lambda: spn.solve(net, times=times), time.perf_counter)
    result = spn.simulate(
        net, until=40, times=times, runs=runs, seed=1, workers=1, kernel="generated"
    )
    stderr = max(result.stderr(name).max() for name in "ABCDE")
    gap = max(np.abs(result.mean(name) - solution.mean(name)).max() for name in "ABCDE")
    check(f"the gap to the solution for {family}", Answer(gap, stderr), Answer(0))
    return solving, result.seconds * (stderr / ERROR) ** 2


def facade_against_simulation(rounds: Rounds) -> Figures:
    """For the parameter set on which solving gains least."""
    _facade_seconds("weibull", 1000)  # loads scipy.stats and the kernels
    samples = [list(map(_facade_seconds, FAMILIES)) for _ in rounds]
    found = map(medians, zip(*samples, strict=True))
    return max(found, key=lambda figures: figures.ratio)
