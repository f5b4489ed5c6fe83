"""How often 95% intervals cover closed forms, where rare events or long memory make that hard.

    python -m benchmarks.coverage [--seeds N] [WORD ...]

Each case is run with the seeds 0 to N - 1, and a fit to facades with a quarter of them. An answer
is *trusted* if nothing warned of it. The last column matters most: answers that were trusted and
wrong. All nets are made up, and all records are simulated.
"""

from __future__ import annotations

import argparse
import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import spn

UNTIL, RUNS, PRICE, REPAIR = 10, 1000, 1e6, 10
Trial = Callable[[int], tuple[float, float]]  # an interval, for a seed
Case = tuple[Trial, float]  # with the true value


class Tally(NamedTuple):
    answers: int
    covered: int
    trusted: int
    misled: int  # trusted, but not covered


def tally(case: Case, seeds: int) -> Tally:
    (trial, truth), rows = case, []
    for seed in range(seeds):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            low, high = trial(seed)
        rows.append((low <= truth <= high, not said))
    return _counted(rows)


def _counted(rows: list[tuple[bool, bool]]) -> Tally:
    covered, trusted = np.transpose(rows)
    return Tally(len(rows), covered.sum(), trusted.sum(), (trusted & ~covered).sum())


def add_pump(net: spn.Net, name: str, rate: Any, repair: float = REPAIR) -> spn.Place:
    """It fails and is repaired at these rates. The place is the one where it is down."""
    up, down = net.place(f"{name} up", 1), net.place(f"{name} down")
    net.transition(f"{name} fails", spn.Exponential(rate=rate), inputs=up, outputs=down)
    net.transition(f"{name} mended", spn.Exponential(rate=repair), inputs=down, outputs=up)
    return down


def decayed(rate: float) -> float:
    """The integral of exp(-rate t) up to UNTIL."""
    return -math.expm1(-rate * UNTIL) / rate if rate else UNTIL


def time_down(rate: float, repair: float = REPAIR) -> float:
    """A pump is down at t with chance rate / s (1 - exp(-s t)), where s = rate + repair."""
    return rate / (rate + repair) * (UNTIL - decayed(rate + repair))


def _simulating(net: spn.Net, read: Callable[[spn.Result], Any], **job: Any) -> Trial:
    job = {"until": UNTIL, "times": [UNTIL], "runs": RUNS, "workers": 1} | job
    return lambda seed: read(spn.simulate(net, seed=seed, **job)).interval()


def _cost(result: spn.Result) -> spn.Estimate:
    return result.cost("cost")


def downtime(failures: float, visits: float = 0, **job: Any) -> Case:
    """With this many failures in RUNS runs, and perhaps visits at random that cost 30 each."""
    net, rate = spn.Net(), failures / RUNS / UNTIL
    net.transition("visit", spn.Exponential(rate=visits))
    net.cost("cost", per_time=PRICE * add_pump(net, "pump", rate), per_firing={"visit": 30})
    return _simulating(net, _cost, **job), PRICE * time_down(rate) + 30 * visits * UNTIL


def both_down(rate: float, discount: float = 0) -> Case:
    """Two pumps fail often and each failure is paid for, but only both together stop the plant."""
    net, s, force = spn.Net(), rate + REPAIR, math.log1p(discount)
    stopped = (add_pump(net, "a", rate) > 0) & (add_pump(net, "b", rate) > 0)
    calls = {"a fails": 30, "b fails": 30}
    net.cost("cost", per_time=PRICE * stopped, per_firing=calls, discount_rate=discount)
    whole, once, twice = (decayed(force + n * s) for n in range(3))
    paid = 2 * 30 * rate * (whole - rate / s * (whole - once))
    return _simulating(net, _cost), PRICE * (rate / s) ** 2 * (whole - 2 * once + twice) + paid


def long_outage() -> Case:
    """A plant is often stopped briefly, and in one run of 1,000 for ten thousand times as long."""
    net, brief, long = spn.Net(), (1, 1e4), (1e-4, 0.3)
    stopped = add_pump(net, "a", *brief) + add_pump(net, "b", *long) > 0
    net.cost("cost", per_time=net.measure("stopped", stopped))
    (p, s), (q, t) = ((rate / (rate + back), rate + back) for rate, back in (brief, long))
    together = p * q * (UNTIL - decayed(s) - decayed(t) + decayed(s + t))
    return _simulating(net, _cost), time_down(*brief) + time_down(*long) - together


def measure(failures: float) -> Case:
    net, rate = spn.Net(), failures / RUNS / UNTIL
    net.measure("loss", 5 + PRICE * add_pump(net, "pump", rate))
    trial = _simulating(net, lambda result: result.time_average("loss"))
    return trial, 5 + PRICE * time_down(rate) / UNTIL


def alarms(failures: float) -> Case:
    """An alarm rings 100 times in unit time while a pump is down."""
    net, rate = spn.Net(), failures / RUNS / UNTIL
    net.transition("ring", spn.Exponential(rate=100), reads=add_pump(net, "pump", rate, 1))
    return _simulating(net, lambda result: result.firings("ring")), 100 * time_down(rate, 1)


def passage(delay: spn.Distribution, until: float, truth: float) -> Case:
    net = spn.assets.chain(["up", "down"], [delay])
    job = {"until": until, "times": [until], "stop": "down"}
    return _simulating(net, lambda result: result.first_passage.restricted_time(), **job), truth


def difference(failures: float) -> Case:
    """Of the cost of downtime, when the rate of failure is doubled."""
    net, rate = spn.Net(), failures / RUNS / UNTIL
    net.cost("cost", per_time=PRICE * add_pump(net, "pump", net.parameter("rate", rate)))
    variants = {"as it is": {}, "doubled": {"rate": 2 * rate}}

    def trial(seed: int) -> tuple[float, float]:
        job: Any = {"until": UNTIL, "times": [UNTIL], "runs": RUNS, "workers": 1}
        found = spn.compare(variants, net=net, seed=seed, **job)
        return found.difference("cost", "doubled").interval()

    return trial, PRICE * (time_down(2 * rate) - time_down(rate))


def queue(load: float, runs: int, until: float) -> Case:
    net = spn.Net()
    net.transition("arrive", spn.Exponential(rate=load), outputs=net.place("line"))
    net.transition("serve", spn.Exponential(rate=1), inputs="line")
    run = partial(spn.long_run, net, until=until, runs=runs, workers=1)
    return lambda seed: run(seed=seed).mean("line").interval(), load / (1 - load)


def lasting_downtime(failures: float) -> Case:
    net, rate = spn.Net(), failures / 8 / 10_000
    net.cost("cost", per_time=PRICE * add_pump(net, "pump", rate))
    run = partial(spn.long_run, net, until=10_000, workers=1)
    return lambda seed: run(seed=seed).cost_rate("cost").interval(), PRICE * rate / (rate + REPAIR)


def life(count: int, share: float | None) -> Case:
    """The mean life, or a quantile, from so many exact times of a Weibull law of shape 2."""

    def trial(seed: int) -> tuple[float, float]:
        fit = spn.fit_delay(np.random.default_rng(seed).weibull(2, count), "weibull")
        row = fit.service_life(quantiles=[share or 0.5]).iloc[1 if share else 0]
        return row.low, row.high

    return trial, math.sqrt(-math.log1p(-share)) if share else math.gamma(1.5)


CASES: dict[str, Callable[[], Case]] = {
    **{f"Cost of downtime, {n} in 1,000 runs": partial(downtime, n) for n in (1, 10, 30, 1000)},
    "Cost of downtime beside common costs, 1 in 1,000": partial(downtime, 1, visits=1),
    "Cost of downtime to a precision of 50%, 1 in 1,000": partial(
        downtime, 1, runs=10**6, precision={"cost": "50%"}
    ),
    "Cost of two pumps down together, 1 in 1,000": partial(both_down, 0.02),
    "Cost of two pumps down together, discounted": partial(both_down, 0.02, 0.05),
    "Cost of brief outages and a long one, 1 in 1,000": long_outage,
    "Time average of a measure of downtime, 1 in 1,000": partial(measure, 1),
    **{f"Firings in bursts, {n} in 1,000 runs": partial(alarms, n) for n in (1, 10)},
    "Restricted time to a failure, 3 in 1,000": partial(
        passage, spn.Exponential(rate=3e-4), UNTIL, decayed(3e-4)
    ),
    "Mean of a lognormal time, sigma 2": partial(
        passage, spn.Lognormal(mu=0, sigma=2), 1e12, math.exp(2)
    ),
    **{f"Difference in downtime, {n} in 1,000 runs": partial(difference, n) for n in (1, 30)},
    "Long run of downtime, 3 failures in all": partial(lasting_downtime, 3),
    **{
        f"Long run of M/M/1 at load {load}, {runs} of {until:,}": partial(queue, load, runs, until)
        for load, runs, until in [
            (0.5, 8, 5000),
            (0.9, 1, 10_000),
            (0.9, 8, 2000),
            (0.98, 1, 10_000),
            (0.98, 8, 20_000),
        ]
    },
    **{
        f"Fit of {count} exact Weibull times, {what}": partial(life, count, share)
        for count in (5, 12)
        for what, share in [("mean life", None), ("95% quantile", 0.95)]
    },
}


def fitted(family: str, assets: int, looks: int, seeds: int) -> Tally:
    """Of the parameters of the ready facade, fitted to simulated records. Each counts as a case."""
    truth = {
        name: each.value for name, each in spn.example("facade", family=family).parameters.items()
    }
    rows = []
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        stays = [
            rng.weibull(truth[f"shape_{x}"], assets) * truth[f"scale_{x}"]
            if family == "weibull"
            else rng.exponential(1 / truth[f"rate_{x}"], assets)
            for x in "ABCD"
        ]
        ages = rng.uniform(0.5, 30, (assets, 1)) + 4 * np.arange(looks)
        reached = (np.cumsum(stays, axis=0)[..., None] <= ages).sum(axis=0).ravel()
        seen = {"asset": np.repeat(range(assets), looks), "age": ages.ravel()}
        records = pd.DataFrame(seen | {"condition": np.array([*"ABCDE"])[reached]})
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            table = spn.fit(spn.assets.chain("ABCDE", family), records, workers=1).to_frame()
        rows += [(table.low[k] <= x <= table.high[k], not said) for k, x in truth.items()]
    return _counted(rows)


FITS = {
    "Fit of 99 facades seen once, exponential": partial(fitted, "exponential", 99, 1),
    "Fit of 400 facades seen four times, Weibull": partial(fitted, "weibull", 400, 4),
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the coverage of 95% intervals.")
    parser.add_argument("words", nargs="*", help="run only the cases that contain all of these")
    parser.add_argument("--seeds", type=int, default=200)
    given = parser.parse_args()
    print("| Case | Covered | Trusted | Trusted and missed |\n|---|--:|--:|--:|")
    for name in [*CASES, *FITS]:
        if all(word.lower() in name.lower() for word in given.words):
            if name in FITS:
                found = FITS[name](max(given.seeds // 4, 1))
            else:
                found = tally(CASES[name](), given.seeds)
            shares = (f"{count / found.answers:.1%}" for count in found[1:])
            print(f"| {name} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    main()
