"""The facade chain, inspected every 3 years and repaired, until 100."""

from __future__ import annotations

import functools
import math
import random
import statistics

import spn
from benchmarks.facade import SCALES, SHAPES
from benchmarks.sides import Outcome, Side

YEARS, PERIOD = 100, 3
REPAIRS = {"C": ("B", 0.3), "D": ("A", 0.6), "E": ("A", 0.6)}  # to where, and the Weibull scale
PLAIN_RUNS = 40_000


def build() -> spn.Net:
    net = spn.Net("maintenance")
    places = [net.place(name, tokens=int(name == "A")) for name in "ABCDE"]
    for step, (scale, shape) in enumerate(zip(SCALES, SHAPES, strict=True)):
        delay = spn.Weibull(scale=scale, shape=shape)
        net.transition(f"t{step}", delay, inputs=places[step], outputs=places[step + 1])
    visit = net.place("visit")
    net.transition("inspect", spn.Periodic(PERIOD), outputs=visit)
    net.transition("leave", spn.Immediate(), inputs=visit)
    for found, (after, scale) in REPAIRS.items():
        work = net.place(f"repairing {found}")
        arcs = {"inputs": [visit, found], "outputs": work}
        net.transition(f"find {found}", spn.Immediate(), priority=1, **arcs)
        net.transition(
            f"repair {found}", spn.Weibull(scale=scale, shape=2), inputs=work, outputs=after
        )
    return net


@functools.cache
def _finds_of_c() -> tuple[float, float]:
    """Their mean and deviation in a run, from a plain loop, as there is no closed form."""
    generator, counts = random.Random(1), []
    for _ in range(PLAIN_RUNS):
        now, state, count = 0.0, 0, 0
        while now <= YEARS:
            worse = (
                now + generator.weibullvariate(SCALES[state], SHAPES[state])
                if state < 4
                else math.inf
            )
            visit = PERIOD * math.ceil(now / PERIOD)
            if state < 2 or worse < visit:
                now, state = worse, state + 1
            else:
                after, scale = REPAIRS["ABCDE"[state]]
                count += state == 2 and visit <= YEARS
                now, state = visit + generator.weibullvariate(scale, 2), "AB".index(after)
        counts.append(count)
    return statistics.mean(counts), statistics.stdev(counts)


def with_spn(runs: int, kernel: str) -> Side:
    net, (mean, std) = build(), _finds_of_c()

    def run(seed: int) -> Outcome:
        options = {"times": range(YEARS + 1), "workers": 1, "kernel": kernel}
        result = spn.simulate(net, until=YEARS, runs=runs, seed=seed, **options)
        allowed = 5 * std * math.sqrt(1 / runs + 1 / PLAIN_RUNS)
        return Outcome(result.total_firings, result.firings("find C").mean, mean, allowed)

    return Side("spn", run)
