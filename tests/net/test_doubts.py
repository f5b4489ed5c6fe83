"""Nets that run as written, but do not mean what was typed, get a warning at every entry point."""

import functools
import math
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spn

pytestmark = pytest.mark.filterwarnings("error")


def said(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return caught


def says(action, *words):
    found = [x for x in said(action) if all(word in str(x.message) for word in words)]
    return bool(found) and all(x.filename == __file__ for x in found)


@pytest.mark.parametrize(
    "written",
    [
        lambda a, b: a >= 1 & b,
        lambda a, b: (a == 0) & b < 3,
        lambda a, b: a | b == 2,
        lambda a, b: ~a >= 2,
        lambda a, b: a <= (b > 0) | a + b,
    ],
)
def test_logic_on_counts_inside_a_comparison(written):
    net = spn.Net()
    assert says(lambda: written(net.place("a"), net.place("b")), "brackets")


def test_logic_that_means_what_it_says():
    net = spn.Net()
    a, b = net.place("a", tokens=2), net.place("b")
    net.measure("one of them", ((a > 0) & (b > 0)) == (a < 0))
    net.measure("either", a | b)
    solved = spn.solve(net, times=[0])
    assert [solved.mean(name)[0] for name in net.measures] == [1, 1]
    with pytest.raises(TypeError, match=r"\*\* for a power"):
        a ^ 2


def weighted(delay, **options):
    net = spn.Net()
    sound, cracked = net.place("sound", tokens=1), net.place("cracked")
    net.transition(
        "crack", delay(net.parameter("rate", 1.0)), inputs=sound, outputs=cracked, **options
    )
    net.transition("seal", spn.Exponential(rate=1), inputs=cracked, outputs=sound)
    return net


def exponential(rate):
    return spn.Exponential(rate=rate)


JOB = {"until": 1, "runs": 4, "seed": 1}
ENTRY_POINTS = {
    "simulate": lambda net, **x: spn.simulate(net, **JOB, **x),
    "trace": lambda net, **x: spn.trace(net, until=1, **x),
    "start": lambda net, **x: spn.start(net, **x),
    "long_run": lambda net, **x: spn.long_run(net, until=2000, seed=1, **x),
    "compare": lambda net, **x: spn.compare({"a": net, "b": net}, **JOB, **x),
    "sweep": lambda net, **x: spn.sweep(net, {"rate": [1, 2]}, **JOB, **x),
    "solve": lambda net, **x: spn.solve(net, until=1, **x),
    "steady_state": lambda net, **x: spn.steady_state(net, **x),
    "generator": lambda net, **x: spn.generator(net, **x),
    "check": lambda net, **x: spn.check(net, **x),
    "reachability": lambda net, **x: spn.reachability(net, **x),
}


@pytest.mark.parametrize("use", ENTRY_POINTS.values(), ids=ENTRY_POINTS)
def test_each_entry_point_warns(use):
    assert says(lambda: use(weighted(exponential, weight=3)), "weight", "'crack'")
    assert says(lambda: use(weighted(exponential), marking={"cracked": 1}), "'sound'", "1 to 2")


def test_a_fit_warns_too():
    looks = pd.DataFrame({"asset": range(40), "age": 1, "condition": ["sound", "cracked"] * 20})
    net = weighted(exponential, priority=1)
    assert says(lambda: spn.log_likelihood(net, looks), "priority", "'crack'")


@pytest.mark.parametrize(
    "delay", [spn.Deterministic, spn.Periodic, lambda _: [1, 2], lambda _: stats.poisson(3, loc=1)]
)
def test_a_weight_on_a_delay_that_can_tie(delay):
    assert not said(lambda: spn.simulate(weighted(delay, weight=3, priority=1), **JOB))


@pytest.mark.parametrize(
    "marking", [{"cracked": 1, "sound": 0}, {"cracked": 1, "sound": 1}, {"sound": 4}]
)
def test_a_marking_that_says_what_it_means(marking):
    assert not said(lambda: spn.simulate(weighted(exponential), marking=marking, **JOB))


def test_a_second_token_in_a_chain_that_is_renewed():
    net = spn.example("facade_policies")
    assert says(lambda: spn.start(net, marking={"C": 1}), "'A'", "'C'")
    assert not said(lambda: spn.start(net, marking={"C": 1, "A": 0}))


def test_a_count_may_start_above_zero():
    net = spn.Net()
    up, down, failures = net.place("up", 1), net.place("down"), net.place("failures")
    net.transition("fail", exponential(1), inputs=up, outputs=[down, failures])
    net.transition("mend", exponential(1), inputs=down, outputs=up)
    assert not said(lambda: spn.start(net, marking={"failures": 7}))


def seal_of(delay, **options):
    net = weighted(exponential)
    net.set_delay("crack", exponential(1e-9))
    net.set_delay("seal", delay, **options)
    return net


@pytest.mark.parametrize(
    ("delay", "options"),
    [
        (spn.Deterministic(1e-5), {}),
        (spn.Deterministic(1), {"speed": 1e5}),
        (spn.Empirical([0, 1e-5, 3]), {}),
        (spn.Mixture([exponential(1), spn.Deterministic(1e-5)]), {}),
    ],
)
def test_a_fixed_delay_that_a_late_clock_cannot_resolve(delay, options):
    net = seal_of(delay, **options)  # 1e-5 * 2**44 is 1.76e8
    assert says(lambda: spn.simulate(net, until=2e8, runs=2), "'seal'", "1.76e+08")
    assert not said(lambda: spn.simulate(net, until=1.5e8, runs=2))


def test_a_parameter_that_was_read_as_a_number():
    net = weighted(lambda rate: exponential(rate.value))
    assert says(lambda: spn.solve(net, until=1, parameters={"rate": 5}), "'rate'", "no effect")
    assert says(lambda: spn.sweep(net, {"rate": [1, 2]}, **JOB), "'rate'", "no effect")
    assert not said(lambda: spn.solve(weighted(exponential), until=1, parameters={"rate": 5}))


def test_a_discount_rate_in_per_cent():
    net = weighted(exponential)
    net.cost("upkeep", per_time=1, discount_rate=3)
    assert says(lambda: spn.solve(net, until=1), "'upkeep'", "discount_rate=0.03")


def life_cdf(x):
    return min(x / 40, 1)


@pytest.mark.parametrize(
    "function",
    [
        stats.norm(20, 3).cdf,
        functools.partial(stats.weibull_min.cdf, c=2, scale=9),
        spn.Gamma(shape=4, scale=2).pdf,
        life_cdf,
        lambda x: 1 - np.exp(-x / 8),
        lambda t: 1 - math.exp(-t / 8),
    ],
)
def test_a_function_of_time_given_as_a_delay(function):
    assert says(lambda: spn.Net().transition("t", function), "quantile function")
    assert says(lambda: spn.Net().parameter("p", function), "quantile function")


def searched(p):
    """It would never return for a probability above 1."""
    low = 0.0
    while 1 - math.exp(-100 * low) < p:
        low += 0.01
    return low


@pytest.mark.parametrize(
    "function",
    [stats.beta(2, 3).ppf, np.sqrt, lambda x: np.interp(x, [0, 1], [0, 0.5]), searched],
)
def test_a_quantile_function_of_times_below_one(function):
    assert not said(lambda: spn.Net().transition("t", function))


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: spn.Exponential(2), r"Exponential\(rate=...\) or .*from_moments\(mean=...\)"),
        (lambda: spn.Exponential(scale=2), "rate="),
        (lambda: spn.Lognormal(mean=2, sd=1), r"mu=..., sigma=.*from_moments\(mean=..., sd=...\)"),
        (lambda: spn.Gamma(2, 3), "shape=..., scale="),
        (lambda: spn.Erlang(2, 3), "rate="),
        (lambda: spn.Rayleigh(2), "scale="),
    ],
)
def test_wrong_arguments_of_a_law_show_the_right_ones(call, advice):
    with pytest.raises(TypeError, match=advice):
        call()


@pytest.mark.parametrize("name", ["bridge", "building", "facade_policies", "track", "wind_farm"])
def test_ready_models_raise_no_doubt(name):
    assert not said(lambda: spn.trace(spn.example(name), until=100, seed=1))
