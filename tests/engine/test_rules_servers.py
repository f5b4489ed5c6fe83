"""Several clocks of one transition."""

import math

import numpy as np
import pytest
from scipy import stats

import spn
from spn import Deterministic, Exponential, Uniform, Weibull
from tests.statistics import RUNS, assert_close, assert_share


@pytest.fixture
def jobs(net, once):
    """Add the place "jobs", whose tokens are set to the given counts at the given times."""

    def add(tokens, changes):
        place = net.place("jobs", tokens)
        for time, count in changes.items():
            once(f"set at {time}", Deterministic(time), resets={place: count})
        return place

    return add


@pytest.fixture
def served(net, event_log):
    return lambda **arguments: [
        time for time, name in event_log(net, until=99, **arguments) if name == "serve"
    ]


@pytest.mark.parametrize(
    ("servers", "times"),
    [(1, [2, 4, 6, 8, 10]), (2, [2, 2, 4, 4, 6]), (9, [2] * 5), (math.inf, [2] * 5)],
)
def test_servers_work_side_by_side(net, served, servers, times):
    net.transition("serve", Deterministic(2), inputs=net.place("jobs", 5), servers=servers)
    assert served() == times


@pytest.mark.parametrize("constant", [True, False])
def test_the_scarcest_input_sets_the_degree(net, once, served, constant):
    a, b, two = net.place("a", 5), net.place("b", 3), net.place("two", 2)
    once("refill", Deterministic(3), outputs=a)
    net.transition("serve", Deterministic(2), inputs={a: 2 if constant else two, b: 1}, servers=9)
    assert served() == [2, 2, 5]


def test_read_and_inhibitor_arcs_do_not_limit_the_degree(net, served):
    arcs = {"reads": net.place("crew", 1), "inhibitors": {net.place("alarms", 1): 2}}
    net.transition("serve", Deterministic(2), inputs=net.place("jobs", 3), servers=3, **arcs)
    assert served() == [2, 2, 2]


def test_a_capacity_does_not_limit_the_degree(net, served):
    out = net.place("out", capacity=2)
    net.transition("prompt", spn.Immediate(), inputs=out)
    net.transition("serve", Deterministic(2), inputs=net.place("jobs", 4), outputs=out, servers=4)
    assert served() == [2, 2, 2, 2]


def test_with_no_input_arc_every_server_runs(net, served):
    net.transition("serve", Deterministic(40), servers=3)
    assert served() == [40, 40, 40, 80, 80, 80]


def test_infinite_servers_need_an_input_arc(net):
    with pytest.raises(spn.Error, match=r"'serve'.*input arc"):
        net.transition("serve", Deterministic(1), reads=net.place("p", 1), servers=math.inf)


def test_each_clock_counts_from_its_own_start(net, jobs, served):
    net.transition("serve", Deterministic(10), inputs=jobs(1, {1: 2, 3: 3}), servers=2)
    assert served() == [10, 11, 20]


def test_the_newest_clock_goes_when_the_degree_falls(net, jobs, served):
    net.transition("serve", Deterministic(10), inputs=jobs(1, {1: 2, 2: 3, 3: 2}), servers=9)
    assert served() == [10, 11]


def test_the_newest_clock_goes_even_if_it_is_due_first(net, jobs, served):
    queue = jobs(1, {1: 2, 2: 1})
    net.transition("serve", Deterministic(15 - 5 * queue), inputs=queue, servers=9)
    assert served() == [10]


def test_of_clocks_due_together_the_oldest_fires_first(net, once, jobs, served):
    # The four clocks are due at 4, 4, 6 and 4. After two have fired, the newest left is dropped.
    queue, done = jobs(1, {1: 2, 2: 3, 3: 4}), net.place("done")
    delay = Deterministic(spn.where(queue == 3, 4, 5 - queue))
    net.transition("serve", delay, inputs=queue, outputs=done, servers=9)
    once("cancel", spn.Immediate(), guard=done == 2, resets={queue: 1})
    assert served() == [4, 4, 6]


@pytest.mark.parametrize(("memory", "times"), [("age", [12, 17]), ("enabling", [16, 20])])
def test_the_clock_paused_last_resumes_first(net, jobs, served, memory, times):
    # At 4 the newer clock pauses with 7 to go, and then the older one with 6.
    queue = jobs(1, {1: 2, 4: 0, 6: 1, 10: 2})
    net.transition("serve", Deterministic(10), inputs=queue, servers=9, memory=memory)
    assert served() == times


def test_a_change_of_speed_reaches_every_clock(net, once, jobs, served):
    speed = net.place("speed", 1)
    once("halt", Deterministic(3), resets=speed)
    once("hurry", Deterministic(5), resets={speed: 2})
    net.transition("serve", Deterministic(10), inputs=jobs(1, {2: 2, 4: 3}), servers=9, speed=speed)
    assert served() == [8.5, 9.5, 10]


def test_restarts_discards_every_clock(net, once, jobs, served):
    net.transition("serve", Deterministic(10), inputs=jobs(1, {1: 2}), servers=9)
    once("renew", Deterministic(4), restarts="serve")
    assert served() == [14, 14]


def test_elapsed_time_applies_to_the_clocks_that_start_first(net, jobs, served):
    net.transition("serve", Deterministic(10), inputs=jobs(0, {1: 2, 2: 3}), servers=9)
    assert served(elapsed={"serve": 4}) == [7, 7, 12]


def test_thousands_of_clocks_keep_their_own_times(net, sample):
    queue, done = net.place("queue"), net.place("done")
    net.transition("arrive", spn.Periodic(1), outputs={queue: 7})
    net.transition("serve", Deterministic(500.5), inputs=queue, outputs=done, servers=math.inf)
    result = sample(net, until=900, times=[501, 502, 900], runs=3)
    assert list(result.mean(done)) == [0, 7, 7 * 399]


@pytest.mark.parametrize(
    ("delay", "left"), [(Uniform(0, 4), 0.75), (Exponential(rate=1), 1 / math.e)]
)
def test_each_server_draws_its_own_delay(net, sample, delay, left):
    queue = net.place("queue", 3)
    net.transition("serve", delay, inputs=queue, servers=3)
    names = [f"{count} left" for count in range(4)]
    for count, name in enumerate(names):
        net.measure(name, queue == count)
    result = sample(net, until=1, times=[1])
    assert_share([result.mean(name)[0] for name in names], stats.binom.pmf(range(4), 3, left))


def test_the_number_in_service_with_infinite_servers_is_poisson(net, sample):
    busy = net.place("busy")
    net.transition("arrive", Exponential(rate=2), outputs=busy)
    net.transition("serve", Weibull(scale=3, shape=2), inputs=busy, servers=math.inf)
    counts = np.arange(9)
    for count in counts:
        net.measure(f"{count} busy", busy == count)
    result, mean = sample(net, until=2, times=[2]), 3.47873
    assert_close(result.mean(busy), mean, math.sqrt(mean / RUNS))
    assert_share([result.mean(name)[0] for name in net.measures], stats.poisson.pmf(counts, mean))
