"""The ready model `bridge`."""

from __future__ import annotations

import simpy

from benchmarks.simpy_models.world import World, weibull

# The stays, the costs of a repair and a replacement, and the harm that leaking joints do.
ELEMENTS = {
    "deck": ([18, 14, 10], 120, 900, 1),
    "girders": ([35, 25, 15], 200, 1600, 1.4),
    "bearings": ([20, 12, 8], 30, 140, 2),
    "joints": ([7, 5, 3], 12, 45, 1),
}
GOOD, FAIR, POOR, FAILED = range(4)


class Bridge:
    def __init__(self, world: World) -> None:
        self.world, self.crew, self.jobs = world, simpy.Resource(world), 0
        self.shut = False
        self.elements = [Element(self, *figures) for figures in ELEMENTS.values()]
        self.changed()
        world.process(self.inspect())

    def inspect(self):
        draw = self.world.random
        while True:
            yield self.world.timeout(3)
            for element in draw.sample(self.elements, 4):
                self.world.pay(1)
                element.found = state = element.state
                if state < FAILED and draw.random() < 0.1:
                    element.found = FAIR if state == GOOD else state + draw.choice((-1, 1))
                self.changed()

    def changed(self) -> None:
        for element in self.elements:
            element.time_decay(element.harm if self.elements[-1].state >= POOR else 1)
            element.respond()
        for element in self.elements:
            if self.jobs and not element.job and element.found == FAIR and element.repairs < 3:
                element.begin("repair")
        was_shut, self.shut = self.shut, any(x.state == FAILED or x.closed for x in self.elements)
        self.world.change_rate(500 * (self.shut - was_shut))


class Element:
    def __init__(
        self, bridge: Bridge, stays: list[int], repair: int, renewal: int, harm: float
    ) -> None:
        self.bridge, self.world, self.stays, self.harm = bridge, bridge.world, stays, harm
        self.prices = {"repair": repair, "replace": renewal}
        self.found, self.job, self.repairs, self.closed = None, None, 0, False
        self.enter(GOOD)

    def enter(self, state: int) -> None:
        self.state, self.speed, self.since, self.timer = state, 0.0, self.world.now, None
        if state < FAILED:
            self.left = self.world.random.weibullvariate(*weibull(self.stays[state], 0.45))

    def time_decay(self, speed: float) -> None:
        if self.state < FAILED and speed != self.speed:
            self.left -= self.speed * (self.world.now - self.since)
            self.speed, self.since = speed, self.world.now
            self.timer = self.world.timeout(self.left / speed)
            self.timer.callbacks.append(self.decay)

    def decay(self, timer: simpy.Event) -> None:
        if timer is self.timer:
            self.enter(self.state + 1)
            self.bridge.changed()

    def respond(self) -> None:
        if self.state == FAILED:
            self.found = FAILED
        if self.found == FAILED and isinstance(self.job, simpy.Event):
            self.job = None
        if not self.job and self.found == POOR and self.repairs < 3:
            self.found, self.job = None, self.world.timeout(self.world.random.uniform(0.5, 1.5))
            self.job.callbacks.append(self.waited)
        elif not self.job and self.found in (POOR, FAILED):
            self.begin("replace")

    def waited(self, timer: simpy.Event) -> None:
        if timer is self.job:
            self.begin("repair")
            self.bridge.changed()

    def begin(self, job: str) -> None:
        self.world.pay(0 if self.bridge.jobs else 40)
        self.job, self.found = job, None
        self.bridge.jobs += 1
        self.world.process(self.work(job))

    def work(self, job: str):
        draw, queue = self.world.random, self.bridge.crew.queue
        with self.bridge.crew.request() as turn:
            yield turn
            self.closed = job == "replace"
            self.bridge.changed()
            yield self.world.timeout(0.3 if self.closed else self.world.lognormal(0.1, 0.03))
            draw.shuffle(queue)
        self.world.pay(self.prices[job])
        outcome = GOOD if self.closed or draw.random() < 0.8 else FAIR
        if self.closed or outcome <= self.state < FAILED:
            self.enter(outcome)
        self.repairs = 0 if self.closed else self.repairs + 1
        self.job, self.found, self.closed = None, None, False
        self.bridge.jobs -= 1
        self.bridge.changed()


def cost(world: World, until: float) -> float:
    Bridge(world)
    return world.cost_until(until)
