"""Nets large enough for the kernel to prefetch, and to draw each delay as it needs it."""

import math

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
