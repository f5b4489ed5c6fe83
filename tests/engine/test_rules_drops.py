"""Which clock goes when another firing lowers the degree."""

import math

import pytest
from scipy import integrate

import spn
from spn import Deterministic, Exponential, Periodic, Uniform
from tests.statistics import assert_close, assert_share


@pytest.fixture
def three_waiting(net, once):
    """Tokens come at 1, 2 and 3, with 10 to wait each. One is taken at 4."""
    queue = net.place("queue")
    for time in (1, 2, 3):
        once(f"come {time}", Deterministic(time), outputs=queue)
    net.transition("take", Periodic(100, offset=4), inputs=queue)

    def add(**options):
        net.transition("leave", Deterministic(10), inputs=queue, servers=3, **options)

    return add


@pytest.mark.parametrize(("drops", "times"), [("newest", [11, 12]), ("oldest", [12, 13])])
def test_the_named_clock_goes(net, three_waiting, event_log, drops, times):
    three_waiting(drops=drops)
    assert [time for time, name in event_log(net, until=20) if name == "leave"] == times


def test_at_random_each_is_as_likely_to_go(net, three_waiting, sample):
    three_waiting(drops="random")
    left = sample(net, until=20, times=[11.5, 12.5]).mean("queue")
    assert_share(left - [1, 0], [1 / 3, 2 / 3])


def test_clocks_that_all_pause_keep_their_order(net, once, three_waiting, event_log):
    shut = net.place("shut")
    once("shut for a while", Deterministic(3.25), outputs=shut)
    net.transition("open", Deterministic(0.5), inputs=shut)
    three_waiting(drops="oldest", memory="age", inhibitors=shut)
    assert [time for time, name in event_log(net, until=20) if name == "leave"] == [12.5, 13.5]


def test_a_queue_with_patience_loses_what_first_come_first_served_does(net, sample):
    """Baccelli and Hebuterne's (1981) M/M/1+G queue."""
    arrive, serve = 1 / 10, 1 / 12

    def mean_patience_up_to(x):
        return min(x, 30) - (min(max(x, 10), 30) - 10) ** 2 / 40

    def density(x):
        return math.exp(arrive * mean_patience_up_to(x) - serve * x)

    idle = 1 / (1 + arrive * integrate.quad(density, 0, 600, points=[10, 30])[0])
    lost = 1 - serve * (1 - idle) / arrive
    assert round(lost, 3) == 0.338

    queue, free, busy = net.place("queue"), net.place("free", 1), net.place("busy")
    net.transition("arrive", Exponential(rate=arrive), outputs=queue)
    net.transition("start", spn.Immediate(), inputs=[queue, free], outputs=busy)
    net.transition("serve", Exponential(rate=serve), inputs=busy, outputs=free)
    net.transition("give up", Uniform(10, 30), inputs=queue, servers=math.inf, drops="oldest")
    found = sample(net, until=1e6, runs=30).firings("give up")
    assert_close(found.mean / 1e5, lost, found.stderr / 1e5)


def test_another_word_is_refused(net):
    with pytest.raises(spn.NetError, match=r"'t'.*drops.*'oldest'"):
        net.transition("t", Deterministic(1), drops="eldest")
