"""How the time of a firing grows with a net, in nanoseconds, and the time to start a large one."""

from __future__ import annotations

import math

import spn
from benchmarks.sides import Answer, Sample, Side, timed, warmed
from spn.assets import Action, Inspection, chain, maintained, system

YEARS, FIRINGS_A_COMPONENT = 100, 150
LIFE = 100 * math.gamma(1.5)  # the mean in the fleet, which is Weibull with shape 2
VARIATION = 4 / math.pi - 1  # its variance over its mean squared


def _component(random_waits: bool) -> spn.Net:
    decay = chain("ABCD", [spn.Weibull(scale=scale, shape=2) for scale in (10, 6, 4)])
    wait, duration = (spn.Uniform(0.2, 0.8), spn.Uniform(0.1, 0.3)) if random_waits else (0.5, 0.2)
    work = {"wait": wait, "duration": duration, "setup_cost": 2}
    actions = [
        Action("repair", when="C", outcome={"A": 0.7, "B": 0.3}, limit=3, cost=10, **work),
        Action("replace", when=["C", "D"], renews=True, closes=True, cost=60, **work),
    ]
    looks = Inspection(every=2, errors=0.1, obvious="D", cost=1)
    return maintained(decay, looks, actions, condition_costs={"D": 20}, discount_rate=0.03)


def of_system(components: int, random_waits: bool, kernel: str, firings: float) -> Side:
    """With a crew for each component, the mean condition is the same at any size."""
    parts = dict.fromkeys((f"part{n}" for n in range(components)), _component(random_waits))
    net = system(parts, components * 3 // 4, crews=components, downtime_cost=100)
    runs = round(firings / (components * FIRINGS_A_COMPONENT))

    def run(seed: int) -> Sample:
        result = spn.simulate(net, until=YEARS, runs=runs, seed=seed, workers=1, kernel=kernel)
        index = result.time_average("condition_index")
        answer = Answer(index.mean, index.stderr)
        return Sample(1e9 / result.firings_per_second, answer, result.kernel)

    return warmed(run)


def of_fleet(size: int, firings: float, kernel: str) -> Side:
    """Its answer is the failures beyond those that renewal theory gives for the time in use."""
    net, until = spn.example("fleet", components=size), firings / (3 * size) * LIFE

    def run(seed: int) -> Sample:
        job = {"times": [until], "workers": 1, "kernel": kernel}
        result = spn.simulate(net, until=until, runs=1, seed=seed, **job)
        lives = size * until * result.time_average("availability").mean / LIFE
        failures = sum(result.firings(f"unit{n + 1}.fail").mean for n in range(size))
        excess = failures - lives - size * (VARIATION - 1) / 2
        answer = Answer(excess, math.sqrt(lives * VARIATION))
        return Sample(1e9 / result.firings_per_second, answer, result.kernel)

    return warmed(run)


def _declare_and_start(transitions: int, seed: int) -> spn.Result:
    net = spn.Net()
    places = [net.place(f"p{index}", tokens=1) for index in range(transitions)]
    for index, place in enumerate(places):
        delay = spn.Weibull(scale=1 + index / transitions, shape=2)
        net.transition(f"t{index}", delay, inputs=places[index - 1], outputs=place)
    return spn.simulate(net, until=0.1, runs=1, seed=seed, workers=1)


def large_start(transitions: int) -> Side:
    """The seconds to declare a ring and begin to run it. The answer is the share that fire."""
    # So that loading the table kernel is left out.
    spn.simulate(spn.example("queue"), until=1, runs=1, kernel="table")

    def run(seed: int) -> Sample:
        seconds, result = timed(lambda: _declare_and_start(transitions, seed))
        fired = result.total_firings
        answer = Answer(fired / transitions, math.sqrt(fired) / transitions)
        return Sample(seconds, answer, result.kernel)

    return run
