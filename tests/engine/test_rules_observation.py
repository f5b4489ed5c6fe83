"""The horizon, the grid, stopping, measures and costs."""

import math

import numpy as np
import pytest
from scipy import integrate

import spn
from spn import Deterministic, Exponential, Immediate, Periodic, Uniform, Weibull
from tests.statistics import assert_estimate, assert_share


@pytest.fixture
def count(net):
    """A place that gains a token at 1, 2, 3 and so on, from the transition "add"."""
    place = net.place("count")
    net.transition("add", Deterministic(1), outputs=place)
    return place


@pytest.mark.parametrize(("delay", "until", "log"), [(2, 2, [(2, "go")]), (10, 5, [])])
def test_events_fire_up_to_and_at_the_horizon(net, once, event_log, delay, until, log):
    once("go", Deterministic(delay))
    assert event_log(net, until=until) == log


def test_an_event_just_after_the_horizon_does_not_fire(net, once, event_log):
    once("go", Deterministic(2 + 1e-10))
    assert event_log(net, until=2) == []


@pytest.mark.parametrize("until", [0, 2])
def test_what_follows_in_zero_time_fires_at_the_horizon(net, once, event_log, until):
    a, b = net.place("a"), net.place("b")
    once("first", Deterministic(until), outputs=a)
    net.transition("second", Immediate(), inputs=a, outputs=b)
    net.transition("third", Deterministic(0), inputs=b)
    assert event_log(net, until=until) == [(until, "first"), (until, "second"), (until, "third")]


def test_rounding_does_not_push_an_event_past_the_horizon(net, event_log):
    p = net.place("p", 1)
    net.transition("loop", Deterministic(0.1), inputs=p, outputs=p)
    assert [time for time, _ in event_log(net, until=0.3)] == pytest.approx([0.1, 0.2, 0.3])


@pytest.mark.parametrize("timing", [Deterministic, Periodic])
@pytest.mark.parametrize("parts", [10, 12])
def test_rounding_does_not_push_an_event_past_a_grid_point(net, sample, timing, parts):
    ticks = net.place("ticks")
    net.transition("tick", timing(1 / parts), outputs=ticks)
    net.measure("twice", 2 * ticks)
    counts = np.arange(50 * parts + 1)
    result = sample(net, until=50, times=counts / parts, runs=2)
    assert list(result.mean(ticks)) == list(result.mean("twice") / 2) == list(counts)


def test_the_value_at_a_time_includes_all_that_fires_then(net, once, count, sample):
    moved = net.place("moved")
    net.transition("move", Immediate(), inputs=count, outputs=moved)
    once("begin", Immediate(), outputs=count)
    result = sample(net, until=2, times=[0, 0.99, 1, 2], runs=2)
    assert list(result.mean(moved)) == [1, 1, 2, 3]
    assert list(result.mean(count)) == [0, 0, 0, 0]


def test_a_dead_marking_lasts_to_the_horizon(net, once, sample):
    once("die", Deterministic(1), outputs=net.place("dead"))
    result = sample(net, until=4, times=[0, 1, 4], runs=2)
    assert list(result.mean("dead")) == [0, 1, 1]
    assert result.time_average("dead").mean == 0.75


@pytest.mark.parametrize("times", [np.linspace(0, 1, 100), [0.5, 2, 7]], ids=["even", "uneven"])
def test_any_increasing_grid_is_accepted(net, once, sample, times):
    once("go", Exponential(rate=0.5))
    result = sample(net, until=7, times=times)
    assert list(result.times) == list(times)
    assert_share(result.mean("before go"), np.exp(-0.5 * result.times))


def test_the_value_at_a_time_does_not_depend_on_the_rest_of_the_grid(net, sample):
    queue = net.place("queue")
    net.transition("arrive", Exponential(rate=2), outputs=queue)
    net.transition("serve", Uniform(0, 1), inputs=queue)
    net.measure("load", queue / 3)
    coarse = sample(net, until=7, times=[0.5, 2, 7], runs=1000)
    fine = sample(net, until=7, times=np.arange(29) / 4, runs=1000)
    for name in coarse.names:
        assert list(coarse.mean(name)) == list(fine.mean(name)[[2, 8, 28]])


def test_stop_ends_the_run_and_records_the_time(net, count, event_log, sample):
    assert event_log(net, until=9, stop=count == 2) == [(1, "add"), (2, "add")]
    assert list(sample(net, until=9, stop=count == 2, runs=3).first_passage.times) == [2, 2, 2]


def test_stop_is_tested_before_anything_fires(net, once, event_log, sample):
    once("go", Immediate())
    assert event_log(net, until=9, stop="before go") == []
    assert list(sample(net, until=9, stop="before go", runs=2).first_passage.times) == [0, 0]


def test_stop_sees_a_marking_that_would_last_no_time(net, count, event_log):
    net.transition("clear", Immediate(), inputs=count)
    assert event_log(net, until=9, stop=count) == [(1, "add")]


def test_stop_comes_between_tied_firings(net, once, count, event_log):
    once("loser", Deterministic(1), priority=-1)
    assert event_log(net, until=9, stop=count) == [(1, "add")]


def test_a_stop_at_the_horizon_is_not_censored(net, count, sample):
    passage = sample(net, until=2, stop=count == 2, runs=3).first_passage
    assert (passage.reached, passage.censored) == (3, 0)


def test_a_stopped_marking_is_frozen_for_the_grid_and_the_averages(net, count, sample):
    net.measure("square", count**2)
    result = sample(net, until=10, times=[1, 2, 10], stop=count == 2, runs=2)
    assert (list(result.mean(count)), list(result.mean("square"))) == ([1, 2, 2], [1, 4, 4])
    averages = [result.time_average(name).mean for name in ("count", "square")]
    assert averages == pytest.approx([1.7, 3.3])


def test_costs_cease_after_the_firing_that_stops_the_run(net, count, sample):
    net.cost("upkeep", per_firing={"add": 100}, per_time=1 + count)
    assert sample(net, until=10, stop=count == 2, runs=2).cost("upkeep").mean == 203


def test_runs_that_never_stop_are_censored(net, once, sample):
    once("fail", Uniform(0, 4), outputs=net.place("down"))
    result = sample(net, until=1, stop="down")
    passage = result.first_passage
    assert_share(passage.censored / result.runs, 0.75)
    assert np.isinf(passage.times).sum() == passage.censored
    assert passage.quantile(0.5) == math.inf
    assert_estimate(passage.restricted_time(), 7 / 8)
    with pytest.raises(spn.Error, match="had not met the stop condition"):
        passage.time()


def test_an_amount_is_read_before_the_firing(net, count, sample):
    net.cost("fees", per_firing={"add": 10**count})
    assert sample(net, until=3, runs=2).cost("fees").mean == 111


def test_measures_and_cost_rates_skip_markings_that_last_no_time(net, sample):
    up, down = net.place("up", 2), net.place("down")
    net.transition("fail", Deterministic(1), inputs={up: 2}, outputs=down)
    net.transition("mend", Immediate(), inputs=down, outputs={up: 2})
    net.cost("strain", per_time=net.measure("load", 1 / up))
    result = sample(net, until=3, times=[0, 1, 3], runs=2)
    assert list(result.mean("load")) == [0.5, 0.5, 0.5]
    assert (result.time_average("load").mean, result.cost("strain").mean) == (0.5, 1.5)


def test_a_payment_is_discounted_from_its_time(net, sample):
    net.cost("visits", per_firing={net.transition("visit", Periodic(3)): 100}, discount_rate=0.03)
    assert sample(net, until=10, runs=2).cost("visits").mean == pytest.approx(251.9043, abs=5e-5)


@pytest.mark.parametrize("rate", [0.03, -0.5])
def test_a_cost_rate_is_discounted_continuously(net, count, sample, rate):
    net.cost("rent", per_time=5 * (count >= 2), discount_rate=rate)
    expected = 5 * ((1 + rate) ** -2 - (1 + rate) ** -10) / math.log(1 + rate)
    assert sample(net, until=10, runs=2).cost("rent").mean == pytest.approx(expected, rel=1e-12)


def test_unavailability_under_periodic_inspection(net, sample):
    up, down = net.place("up", 1), net.place("down")
    net.transition("fail", Exponential(rate=0.1), inputs=up, outputs=down)
    net.transition("renew", Periodic(3), inputs=down, outputs=up)
    assert_estimate(sample(net, until=30).time_average(down), 0.136061)


@pytest.mark.parametrize("age", [4, 5.026, 6])
def test_the_long_run_cost_of_age_replacement(net, sample, age):
    def survival(time):
        return math.exp(-((time / 10) ** 3))

    net.transition("fail", Weibull(scale=10, shape=3), restarts="replace")
    net.transition("replace", Deterministic(age), restarts="fail")
    net.cost("upkeep", per_firing={"fail": 5 / 1e5, "replace": 1 / 1e5})
    # Starting new saves part of one cycle's cost: about 1e-5, far below the standard error.
    rate = sample(net, until=1e5, runs=100).cost("upkeep")
    expected = (5 - 4 * survival(age)) / integrate.quad(survival, 0, age)[0]
    assert round(expected, 5) == 0.30314 if age == 5.026 else expected > 0.31
    assert_estimate(rate, expected)
