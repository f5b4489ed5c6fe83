"""The building and the bridge over 100 years, as nets and as SimPy processes.

The two sides have different events, so the work is counted in runs. Each side's mean cost is held
to that of a separate SimPy sample, which also checks the asset modules against plain code.
"""

from __future__ import annotations

import csv
import functools
import math
import random
import statistics

import simpy

import spn
from benchmarks.sides import Outcome, Side

YEARS, REFERENCE_RUNS = 100, 20_000
ELEMENTS = {
    "deck": ([18, 14, 10], 120, 900, 1),
    "girders": ([35, 25, 15], 200, 1600, 1.4),
    "bearings": ([20, 12, 8], 30, 140, 2),
    "joints": ([7, 5, 3], 12, 45, 1),
}
SHAPE = spn.Weibull.from_moments(mean=1, sd=0.45).parameters["shape"]
SIGMA = math.sqrt(math.log1p(0.3**2))
GOOD, FAIR, POOR, FAILED = range(4)


class World(simpy.Environment):
    def __init__(self, generator: random.Random) -> None:
        super().__init__()
        self.random, self.cost = generator, 0.0

    def pay(self, amount: float) -> None:
        self.cost += amount * 1.03**-self.now


@functools.cache
def _parts() -> list[list[str]]:
    return list(csv.reader(spn.example_file("building_parts").read_text().splitlines()[2:]))


def building(world: World) -> None:
    def part(period: float, cost: float):
        age = period * math.sqrt(-math.log(0.7))
        while True:
            life = world.random.weibullvariate(period, 2)
            yield world.timeout(age if life > age else life + world.random.uniform(0.1, 0.5))
            world.pay(cost if life > age else 3 * cost)

    for _, period, cost in _parts():
        world.process(part(float(period), float(cost)))
    world.run(YEARS)


class Bridge:
    def __init__(self, world: World) -> None:
        self.world, self.crew, self.jobs = world, simpy.Resource(world), 0
        self.shut_since: float | None = None
        self.elements = [Element(self, *figures) for figures in ELEMENTS.values()]
        self.changed()
        world.process(self.inspect())
        world.run(YEARS)
        self.count_downtime(False)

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

    def count_downtime(self, shut: bool) -> None:
        if self.shut_since is not None:
            self.world.cost += (
                500 * (1.03**-self.shut_since - 1.03**-self.world.now) / math.log(1.03)
            )
        self.shut_since = self.world.now if shut else None

    def changed(self) -> None:
        for element in self.elements:
            element.time_decay(element.harm if self.elements[-1].state >= POOR else 1)
            element.respond()
        for element in self.elements:
            if self.jobs and not element.job and element.found == FAIR and element.repairs < 3:
                element.begin("repair")
        self.count_downtime(any(x.state == FAILED or x.closed for x in self.elements))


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
            scale = self.stays[state] / math.gamma(1 + 1 / SHAPE)
            self.left = self.world.random.weibullvariate(scale, SHAPE)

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
            usual = draw.lognormvariate(math.log(0.1) - SIGMA**2 / 2, SIGMA)
            yield self.world.timeout(0.3 if self.closed else usual)
            draw.shuffle(queue)
        self.world.pay(self.prices[job])
        outcome = GOOD if self.closed or draw.random() < 0.8 else FAIR
        if self.closed or outcome <= self.state < FAILED:
            self.enter(outcome)
        self.repairs = 0 if self.closed else self.repairs + 1
        self.job, self.found, self.closed = None, None, False
        self.bridge.jobs -= 1
        self.bridge.changed()


def _costs(name: str, runs: int, seed: int) -> list[float]:
    generator, costs = random.Random(seed), []
    for _ in range(runs):
        {"building": building, "bridge": Bridge}[name](world := World(generator))
        costs.append(world.cost)
    return costs


@functools.cache
def _reference(name: str) -> tuple[float, float]:
    costs = _costs(name, REFERENCE_RUNS, 0)
    return statistics.mean(costs), statistics.stdev(costs)


def _outcome(name: str, runs: int, cost: float) -> Outcome:
    mean, std = _reference(name)
    return Outcome(runs, cost, mean, 5 * std * math.sqrt(1 / runs + 1 / REFERENCE_RUNS))


def with_spn(name: str, runs: int, kernel: str) -> Side:
    net, job = spn.example(name), {"until": YEARS, "times": [YEARS], "runs": runs, "workers": 1}
    _reference(name)

    def run(seed: int) -> Outcome:
        return _outcome(
            name, runs, spn.simulate(net, seed=seed, kernel=kernel, **job).cost("cost").mean
        )

    return Side("spn", run)


def with_simpy(name: str, runs: int) -> Side:
    return Side(
        "SimPy", lambda seed: _outcome(name, runs, statistics.mean(_costs(name, runs, seed)))
    )
