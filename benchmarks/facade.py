"""The five-state Weibull chain: horizon 40, and the mean of every place each year."""

from __future__ import annotations

import random
import time

import numpy as np

import spn
from benchmarks.sides import Outcome, Side, share_error

SCALES = (2.8616, 3.8199, 7.9483, 14.1976)
SHAPES = (1.2149, 1.404, 6.0816, 2.01)
YEARS = 40
IN_D_AT_20 = 0.727476  # by convolution


def _outcome(firings: float, in_d_at_20: float, runs: int) -> Outcome:
    return Outcome(firings, in_d_at_20, IN_D_AT_20, share_error(IN_D_AT_20, runs))


def with_spn(runs: int, kernel: str, workers: int = 1, wall: bool = False) -> Side:
    net = spn.Net("facade")
    places = [net.place(name, tokens=int(name == "A")) for name in "ABCDE"]
    for step, (scale, shape) in enumerate(zip(SCALES, SHAPES, strict=True)):
        delay = spn.Weibull(scale=scale, shape=shape)
        net.transition(f"t{step}", delay, inputs=places[step], outputs=places[step + 1])

    def run(seed: int) -> Outcome:
        options = {"times": range(YEARS + 1), "workers": workers, "kernel": kernel}
        result = spn.simulate(net, until=YEARS, runs=runs, seed=seed, **options)
        return _outcome(result.total_firings, result.mean("D")[20], runs)

    return Side("spn", run, time.perf_counter if wall else time.process_time)


def with_numpy(runs: int, block: int = 20_000) -> Side:
    """Written for this chain alone: it knows that the entry times are a running sum."""

    def run(seed: int) -> Outcome:
        generator = np.random.default_rng(seed)
        entered = np.zeros((4, YEARS + 2))
        scales, powers = np.array(SCALES)[:, None], 1 / np.array(SHAPES)[:, None]
        for _ in range(runs // block):
            times = np.cumsum(scales * generator.standard_exponential((4, block)) ** powers, axis=0)
            years = np.minimum(np.ceil(times), YEARS + 1).astype(np.intp)
            for step in range(4):
                entered[step] += np.bincount(years[step], minlength=YEARS + 2)
        by_year = np.cumsum(entered, axis=1)
        return _outcome(by_year[:, YEARS].sum(), (by_year[2, 20] - by_year[3, 20]) / runs, runs)

    return Side("NumPy", run)


def with_simpy(runs: int) -> Side:
    import simpy

    def run(seed: int) -> Outcome:
        generator = random.Random(seed)
        entered = [[0] * (YEARS + 1) for _ in SCALES]

        def facade(environment):
            for step, (scale, shape) in enumerate(zip(SCALES, SHAPES, strict=True)):
                yield environment.timeout(generator.weibullvariate(scale, shape))
                entered[step][int(environment.now) + 1] += 1

        for _ in range(runs):
            environment = simpy.Environment()
            environment.process(facade(environment))
            environment.run(until=YEARS)
        in_d = sum(entered[2][:21]) - sum(entered[3][:21])
        return _outcome(sum(map(sum, entered)), in_d / runs, runs)

    return Side("SimPy", run)
