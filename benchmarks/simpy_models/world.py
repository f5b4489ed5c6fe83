"""What the models share: random numbers, discounted costs, and decay through conditions."""

from __future__ import annotations

import functools
import math
import random
import statistics
from collections.abc import Callable, Sequence

import simpy
from scipy import optimize


class World(simpy.Environment):
    """Costs are discounted at 3% a `year`."""

    year = 1.0

    def __init__(self, generator: random.Random) -> None:
        super().__init__()
        self.random, self.cost = generator, 0.0
        self._rate = self._since = 0.0

    def pay(self, amount: float) -> None:
        self.cost += amount * 1.03 ** (-self.now / self.year)

    def change_rate(self, change: float) -> None:
        """Add to what is paid in each unit of time from now on."""
        if self._rate:
            force = math.log(1.03) / self.year
            span = math.exp(-force * self._since) - math.exp(-force * self.now)
            self.cost += self._rate * span / force
        self._rate, self._since = self._rate + change, self.now

    def cost_until(self, until: float) -> float:
        self.run(until * (1 + 1e-12))  # SimPy would leave out what happens at the horizon
        self.change_rate(0)
        return self.cost

    def lognormal(self, mean: float, sd: float) -> float:
        variance = math.log1p((sd / mean) ** 2)
        return self.random.lognormvariate(math.log(mean) - variance / 2, math.sqrt(variance))


class Decay:
    """A condition, counted from 0, that worsens after Weibull stays of (scale, shape)."""

    def __init__(
        self,
        world: World,
        stays: Sequence[tuple[float, float]],
        moved: Callable[[int, int], None] = lambda before, after: None,
    ) -> None:
        self.world, self.stays, self.moved, self.state = world, stays, moved, 0
        self.enter(0)

    def enter(self, state: int, speed: float = 1.0) -> None:
        self.moved(self.state, state)
        self.state, self.speed, self.timer = state, speed, None
        if state < len(self.stays):
            stay = self.world.random.weibullvariate(*self.stays[state])
            self.timer = self.world.timeout(stay / speed)
            self.timer.callbacks.append(self._worsen)

    def _worsen(self, timer: simpy.Event) -> None:
        if timer is self.timer:
            self.enter(self.state + 1, self.speed)


@functools.cache
def weibull(mean: float, variation: float) -> tuple[float, float]:
    """The scale and shape for a mean and a coefficient of variation."""

    def gap(shape: float) -> float:
        return math.gamma(1 + 2 / shape) / math.gamma(1 + 1 / shape) ** 2 - 1 - variation**2

    shape = optimize.brentq(gap, 0.5, 20)
    return mean / math.gamma(1 + 1 / shape), shape


def estimate(
    model: Callable[[World, float], float], until: float, runs: int, seed: int
) -> tuple[float, float]:
    """The mean answer, and its standard error."""
    generator = random.Random(seed)
    answers = [model(World(generator), until) for _ in range(runs)]
    return statistics.fmean(answers), statistics.stdev(answers) / math.sqrt(runs)
