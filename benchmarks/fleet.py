"""The repairable fleet, as one long run, for spn and for SimPy."""

from __future__ import annotations

import math
import random

import spn
from benchmarks.sides import Outcome, Side

LIFE = 100 * math.gamma(1.5)
REPAIR = math.exp(1 + 0.5**2 / 2)
# With a crew for every 20 components, the wait for one adds under 1% to a cycle.
WAITING = 0.01


def _outcome(firings: int, size: int, until: float) -> Outcome:
    """By renewal theory. Cycles vary less than exponential ones, and a run ends inside one."""
    cycles = until / (LIFE + REPAIR)
    allowed = 5 * math.sqrt(cycles / size) + WAITING * cycles + 1
    return Outcome(firings, firings / (3 * size), cycles, allowed)


def _horizon(size: int, firings: float) -> float:
    return firings / (3 * size) * (LIFE + REPAIR)


def with_spn(size: int, firings: float, kernel: str) -> Side:
    net, until, seconds = spn.example("fleet", components=size), _horizon(size, firings), []

    def run(seed: int) -> Outcome:
        options = {"times": [until], "workers": 1, "kernel": kernel}
        result = spn.simulate(net, until=until, runs=1, seed=seed, **options)
        seconds.append(result.seconds)
        return _outcome(result.total_firings, size, until)

    return Side("spn", run, seconds=seconds)


def with_simpy(size: int, firings: float) -> Side:
    import simpy

    until = _horizon(size, firings)

    def run(seed: int) -> Outcome:
        generator, environment = random.Random(seed), simpy.Environment()
        crews = simpy.Resource(environment, capacity=size // 20)
        fired = 0

        def component():
            nonlocal fired
            while True:
                yield environment.timeout(generator.weibullvariate(100, 2))
                fired += 1
                with crews.request() as request:
                    yield request
                    fired += 1
                    yield environment.timeout(generator.lognormvariate(1, 0.5))
                    fired += 1

        for _ in range(size):
            environment.process(component())
        environment.run(until=until)
        return _outcome(fired, size, until)

    return Side("SimPy", run)
