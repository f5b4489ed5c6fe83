"""The ready model `track`."""

from __future__ import annotations

import simpy

from benchmarks.simpy_models.world import Decay, World, weibull

FORMATIONS = [1.0, 1.25, 0.8, 1.6]
GOOD, FAIR, POOR, BAD = range(4)


class Section:
    def __init__(self, world: World, machine: simpy.Resource, formation: float) -> None:
        self.world, self.machine, self.tamps, self.busy = world, machine, 0, False
        stays = [weibull(years / formation, 0.5) for years in (1.4, 0.9, 0.7)]
        self.geometry = Decay(world, stays, self.restrict)

    def restrict(self, before: int, after: int) -> None:
        if BAD in (before, after):
            self.world.change_rate(150 if after == BAD else -150)

    def measure(self) -> None:
        if self.geometry.state >= POOR and not self.busy:
            self.busy = True
            self.world.process(self.tamp() if self.tamps < 8 else self.renew())

    def tamp(self):
        world, draw = self.world, self.world.random
        yield world.timeout(draw.uniform(0.05, 0.2))
        with self.machine.request() as turn:
            yield turn
            yield world.timeout(draw.triangular(0.005, 0.03, 0.01))
            draw.shuffle(self.machine.queue)
        world.pay(6)
        self.tamps, self.busy = self.tamps + 1, False
        self.geometry.enter(GOOD if draw.random() < 0.85 else FAIR, 1.1**self.tamps)

    def renew(self):
        yield self.world.timeout(self.world.random.uniform(0.3, 0.7))
        self.world.pay(220)
        self.tamps, self.busy = 0, False
        self.geometry.enter(GOOD)


def cost(world: World, until: float, sections: int = 12) -> float:
    machine = simpy.Resource(world)
    line = [Section(world, machine, FORMATIONS[n % 4]) for n in range(sections)]

    def recording_car():
        while True:
            yield world.timeout(0.25)
            world.pay(0.1 * sections)
            for section in line:
                section.measure()

    world.process(recording_car())
    return world.cost_until(until)
