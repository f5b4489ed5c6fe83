"""The ready model `fleet`."""

from __future__ import annotations

import simpy

from benchmarks.simpy_models.world import World


def availability(world: World, until: float, components: int = 100) -> float:
    crews, lives = simpy.Resource(world, capacity=components // 20), []

    def component():
        while True:
            life = world.random.weibullvariate(100, 2)
            lives.append(min(life, until - world.now))
            yield world.timeout(life)
            with crews.request() as turn:
                yield turn
                yield world.timeout(world.random.lognormvariate(1, 0.5))

    for _ in range(components):
        world.process(component())
    world.run(until)
    return sum(lives) / (components * until)
