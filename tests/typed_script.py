"""A user's script. `test_typing` holds it to `mypy --strict`, and runs it."""

import math
from pathlib import Path
from typing import assert_type

import numpy as np
from numpy.typing import NDArray

import spn
from spn.assets import Action, Inspection, chain, maintained

Floats = NDArray[np.float64]


def workshop() -> spn.Net:
    net = spn.Net("workshop", time_unit="hour")
    crews, life = net.parameter("crews", 2), net.parameter("life", 40)
    up, down, scrap = net.place("up", tokens=3 * crews), net.place("down"), net.place("scrap")
    law = spn.Weibull.from_moments(mean=life, sd=spn.sqrt(life))
    net.transition("fail", law, inputs=up, outputs=down, servers=math.inf, drops="oldest")
    mended = spn.one_of((0.9, up), (0.1, {scrap: 1, up: 1}))
    shift = spn.schedule({0: 0, 8: 1, 18: 0}, period=24)
    mend = net.transition("mend", spn.Uniform(1, 3), inputs=down, outputs=mended, speed=shift)
    idle = net.measure("idle", spn.minimum(down, 1) == 0)
    net.measure("busy", ~idle & (spn.maximum(up, 1) > 1) | (sum([up, down]) > 9))
    net.waiting_time("outage", down)
    price = spn.lookup(spn.minimum(scrap, 1), [5, 7]) * spn.exp(-spn.now / 1e4)
    net.cost("cost", per_firing={mend: price, "fail": spn.Uniform(0, 1)}, per_time=2 * down)
    assert_type(law.mean(), float)
    assert_type(law.cdf(3), float)
    assert_type(law.survival([3, 4]), Floats)
    assert_type(law.quantile(0.5), float)
    assert_type(up.tokens, int)
    return net


def main(folder: Path) -> float:
    net = workshop()
    result = spn.simulate(net, until=500, runs=200, seed=1, keep=["cost"], stop="scrap")
    assert_type(result.mean("up"), Floats)
    assert_type(result.per_run("cost"), Floats)
    assert_type(result.cost("cost").quantile(0.95), float)
    assert_type(result.firings("mend").quantile([0.5, 0.9]), Floats)
    assert_type(result.waiting_time("outage").interval(), tuple[float, float])
    assert_type(result.first_passage.quantile(0.5), float)
    assert_type(spn.trace(net, until=50)[0].marking, dict[str, int])

    spn.save(net, folder / "net.json")
    job = {"crews": [1, 2]}
    assert_type(spn.sweep(net, job, until=50, runs=20).results[0].runs, int)
    compared = spn.compare({"a": net, "b": spn.load(folder / "net.json")}, until=50, runs=20)
    assert_type(compared.difference("cost", "b").mean, float)
    assert_type(compared["a"], spn.Result)

    queue = spn.example("queue")
    assert_type(spn.solve(queue, until=5).mean("full"), Floats)
    assert_type(spn.steady_state(queue).throughput("serve"), float)
    decay = chain("ABC", [spn.Exponential(rate=0.2)] * 2, end_of_life="C")
    policy = maintained(decay, Inspection(every=2), [Action("renew", when="C", renews=True)])
    assert_type(policy, spn.Net)
    return result.cost("cost").mean + result.time_average("busy").stderr


def mistakes(net: spn.Net) -> None:
    """Each is caught, or its comment would be reported as unused."""
    spn.simulte(net, until=1, runs=1)  # type: ignore[attr-defined]
    spn.assets.chian("AB", "weibull")  # type: ignore[attr-defined]
    net.transition("t", spn.Immediate(), drops="eldest")  # type: ignore[arg-type]
    spn.simulate(net, until=1, runs=1).cost("cost").percentile(95)  # type: ignore[attr-defined]
