"""Nets large enough for the kernel to prefetch, and to draw each delay as it needs it."""

import math

import pytest
from scipy import stats

import spn
from tests.statistics import FALSE_ALARM, assert_close, assert_share

SIZE = 9000


def test_the_firings_of_a_large_ring_are_poisson(net):
    places = [net.place(f"p{index}", 1) for index in range(SIZE)]
    for index, place in enumerate(places):
        delay, following = spn.Exponential(rate=1), places[(index + 1) % SIZE]
        net.transition(f"t{index}", delay, inputs=place, outputs=following, servers=math.inf)
    result = spn.simulate(net, until=20, runs=4, times=[20], seed=1)
    assert_close(result.total_firings, 80 * SIZE, math.sqrt(80 * SIZE))
    # Each token has moved a Poisson number of places, independently of the others.
    empty = math.prod(1 - stats.poisson.pmf(range(100), 20))
    marking = spn.trace(net, until=20, seed=1)[-1].marking
    assert sum(marking.values()) == SIZE
    assert_share(list(marking.values()).count(0) / SIZE, empty, SIZE)


def test_thousands_of_clocks_each_follow_their_law(net, once):
    for index in range(SIZE):
        once(f"t{index}", spn.Weibull(scale=1 + index, shape=2))
    events = spn.trace(net, until=1e9, seed=1)
    times = [event.time for event in events]
    assert len(times) == SIZE
    assert times == sorted(times)
    scaled = [event.time / (1 + int(event.transition[1:])) for event in events]
    assert stats.kstest(scaled, stats.weibull_min(2).cdf).pvalue > FALSE_ALARM


@pytest.mark.parametrize(
    "law",
    [
        lambda x: spn.Weibull(scale=x, shape=1 + x, location=x - 2),
        lambda x: spn.Normal(mean=x - 2, sd=x),
        lambda x: spn.Lognormal(mu=x, sigma=1 / x),
        lambda x: spn.Gumbel(location=x, scale=2),
        lambda x: spn.Rayleigh(sigma=x),
        lambda x: spn.Uniform(x - 2, x),
        lambda x: spn.Triangular(low=x - 2, mode=x, high=2 * x),
    ],
)
def test_a_law_among_many_of_its_family_draws_as_it_would_alone(net, once, law):
    """Many laws of one family are encoded together, and a stream depends only on its name."""
    laws = {f"t{index}": law(1 + index / 40) for index in range(80)}
    for name, delay in laws.items():
        once(name, delay)
    together = {event.transition: event.time for event in spn.trace(net, until=1e9, seed=1)}
    for name in ("t0", "t17", "t79"):
        alone = spn.Net()
        alone.transition(name, laws[name], inputs=alone.place("once", 1))
        assert together[name] == pytest.approx(
            spn.trace(alone, until=1e9, seed=1)[0].time, rel=1e-12
        )
