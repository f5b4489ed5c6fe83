"""The five-state Weibull chain: horizon 40, and the mean of every place each year."""

from __future__ import annotations

import functools
import math
import random
import time
from collections.abc import Callable

import numpy as np
import simpy

import spn
from benchmarks.sides import Answer, Sample, Side, timed, warmed

SCALES = (2.8616, 3.8199, 7.9483, 14.1976)
SHAPES = (1.2149, 1.404, 6.0816, 2.01)
YEARS = 40
IN_D_AT_20 = 0.727476  # by convolution


def _side(
    runs: int,
    simulate: Callable[[int], tuple[float, float, str]],
    clock: Callable[[], float] = time.process_time,
) -> Side:
    """`simulate` takes a seed, and gives the firings, the share in D at 20 and spn's kernel."""
    stderr = math.sqrt(IN_D_AT_20 * (1 - IN_D_AT_20) / runs)

    def run(seed: int) -> Sample:
        seconds, (firings, share, kernel) = timed(lambda: simulate(seed), clock)
        return Sample(firings / seconds / 1e6, Answer(share, stderr), kernel)

    return run


def _simulate(runs: int, kernel: str, workers: int, seed: int) -> tuple[float, float, str]:
    options = {"times": range(YEARS + 1), "workers": workers, "kernel": kernel}
    result = spn.simulate(_net(), until=YEARS, runs=runs, seed=seed, **options)
    return result.total_firings, result.mean("D")[20], result.kernel


@functools.cache
def _net() -> spn.Net:
    net = spn.Net("facade")
    places = [net.place(name, tokens=int(name == "A")) for name in "ABCDE"]
    for step, (scale, shape) in enumerate(zip(SCALES, SHAPES, strict=True)):
        delay = spn.Weibull(scale=scale, shape=shape)
        net.transition(f"t{step}", delay, inputs=places[step], outputs=places[step + 1])
    return net


@functools.cache
def with_spn(runs: int, kernel: str) -> Side:
    return warmed(_side(runs, functools.partial(_simulate, runs, kernel, 1)))


def on_threads(runs: int, kernel: str, workers: int) -> Side:
    """Timed by the wall clock."""
    simulate = functools.partial(_simulate, runs, kernel, workers)
    return warmed(_side(runs, simulate, time.perf_counter))


def with_numpy(runs: int, block: int = 20_000) -> Side:
    """Written for this chain alone: it knows that the entry times are a running sum."""

    def simulate(seed: int) -> tuple[float, float, str]:
        generator = np.random.default_rng(seed)
        entered = np.zeros((4, YEARS + 2))
        scales, powers = np.array(SCALES)[:, None], 1 / np.array(SHAPES)[:, None]
        for _ in range(runs // block):
            times = np.cumsum(scales * generator.standard_exponential((4, block)) ** powers, axis=0)
            years = np.minimum(np.ceil(times), YEARS + 1).astype(np.intp)
            for step in range(4):
                entered[step] += np.bincount(years[step], minlength=YEARS + 2)
        by_year = np.cumsum(entered, axis=1)
        return by_year[:, YEARS].sum(), (by_year[2, 20] - by_year[3, 20]) / runs, ""

    return _side(runs, simulate)


def with_simpy(runs: int) -> Side:
    def simulate(seed: int) -> tuple[float, float, str]:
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
        return sum(map(sum, entered)), in_d / runs, ""

    return _side(runs, simulate)
