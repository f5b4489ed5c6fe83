"""The ready model `building`."""

from __future__ import annotations

import csv
import functools
import math

import spn
from benchmarks.simpy_models.world import World


@functools.cache
def _parts() -> list[list[str]]:
    return list(csv.reader(spn.example_file("building_parts").read_text().splitlines()[2:]))


def cost(world: World, until: float) -> float:
    def part(period: float, price: float):
        age = period * math.sqrt(-math.log(0.7))
        while True:
            life = world.random.weibullvariate(period, 2)
            yield world.timeout(age if life > age else life + world.random.uniform(0.1, 0.5))
            world.pay(price if life > age else 3 * price)

    for _, period, price in _parts():
        world.process(part(float(period), float(price)))
    return world.cost_until(until)
