"""Schedules, the time, and lookups."""

import math

import numpy as np
import pytest

import spn
from spn import Deterministic, Exponential, Immediate, Periodic, lookup, now, schedule
from spn.net.instants import TOLERANCE
from tests.statistics import assert_close, assert_estimate, assert_share

SHIFT = schedule({0: 0, 8: 1, 18: 0}, period=24)


def test_arrivals_follow_the_integral_of_a_daily_rate(net, sample):
    came = net.place("came")
    net.transition("come", Exponential(rate=schedule({8: 3, 18: 1}, period=24)), outputs=came)
    result = sample(net, until=60, times=[8, 10, 24, 60], runs=4000)
    assert_close(result.mean(came), [8, 14, 44, 108], result.stderr(came))
    assert result.total_firings == round(result.firings("come").mean * 4000)


@pytest.mark.parametrize(
    ("options", "times"),
    [
        ({"speed": SHIFT}, [15, 36, 57]),
        ({"guard": SHIFT, "memory": "age"}, [15, 36, 57]),
        ({"guard": SHIFT}, [15, 39]),
    ],
)
def test_a_change_acts_as_a_change_of_a_speed_or_a_guard_does(net, event_log, options, times):
    net.transition("work", Deterministic(7), **options)
    assert [time for time, _ in event_log(net, until=60)] == times


def test_a_change_comes_before_what_is_due_at_its_instant(net, event_log):
    net.transition("look", Periodic(0.1), guard=schedule({0: 0, 0.3: 1, 0.6: 0}))
    assert [time for time, _ in event_log(net, until=1)] == pytest.approx([0.3, 0.4, 0.5])


def test_a_clock_that_a_change_starts_ties_with_one_that_was_running(net, once, event_log):
    once("new", Deterministic(0), guard=schedule({0: 0, 2: 1}))
    once("old", Deterministic(2), priority=1)
    assert event_log(net, until=3) == [(2, "old"), (2, "new")]


def test_schedules_that_change_together_are_never_seen_apart(net, once, event_log):
    day, night = schedule({0: 1, 0.1: 0}, period=0.3), schedule({0: 0, 0.1: 1, 0.2: 1}, period=0.3)
    once("gap", Immediate(), guard=day + night != 1)
    once("long job", Deterministic(100), guard=day + night >= 1)
    assert event_log(net, until=200) == [(pytest.approx(100, rel=TOLERANCE), "long job")]


def test_a_change_is_no_firing_and_resamples_nothing(net, once, event_log):
    once("job", Deterministic(30), memory="resample")
    net.measure("open", SHIFT)
    assert event_log(net, until=50) == [(30, "job")]


def test_arcs_measures_costs_and_stop_follow_a_schedule(net, sample):
    busy, agents = net.place("busy"), schedule({0: 1, 2: net.parameter("peak", 3)})
    net.transition("start", Immediate(), outputs=busy, inhibitors={busy: agents})
    net.measure("agents", agents)
    net.cost("wages", per_time=agents, discount_rate=math.e - 1)
    job = {"until": 4, "times": [1, 2, 4], "parameters": {"peak": 5}}
    for found in (sample(net, runs=9, **job), spn.solve(net, **job)):
        assert found.mean(busy) == pytest.approx([1, 5, 5])
        assert found.time_average("agents").mean == pytest.approx(3)
        assert found.firings("start").mean == pytest.approx(5)
        assert found.cost("wages").mean == pytest.approx(1 + 4 * math.exp(-2) - 5 * math.exp(-4))
    assert sample(net, until=4, runs=9, stop=agents > 1).first_passage.time().mean == 2


def test_stepping_passes_changes_and_knows_when_nothing_more_will_fire(net, once):
    once("job", Deterministic(25), speed=SHIFT)
    run = spn.start(net)
    assert (run.step().time, run.step(), run.time) == (61, None, 61)
    assert len(run.advance(100)) == 0


def test_now_in_a_delay_an_amount_and_a_weight(net, sample):
    net.transition("double", Deterministic(1 + now))  # at 1, 3, 7 and 15
    net.cost("paid", per_firing={"double": now})
    turn = net.place("turn")
    net.transition("ask", Periodic(100, offset=3), outputs=turn)
    net.transition("late", Immediate(), inputs=turn, weight=now)
    net.transition("early", Immediate(), inputs=turn)
    result = sample(net, until=20)
    assert result.cost("paid").mean == 26
    assert_share(result.firings("late").mean, 0.75)


@pytest.mark.parametrize(
    "declare",
    [
        lambda net: net.transition("t", Exponential(rate=now)),
        lambda net: net.transition("t", Immediate(), guard=now > 3),
        lambda net: net.transition("t", Deterministic(1), speed=now),
        lambda net: net.transition("t", Immediate(), outputs={net.place("p"): spn.floor(now)}),
        lambda net: net.measure("m", now),
        lambda net: net.cost("c", per_time=now),
        lambda net: spn.simulate(net, until=1, runs=1, stop=now > 0.5),
    ],
)
def test_now_is_refused_where_it_would_have_to_be_followed(net, declare):
    with pytest.raises(spn.Error, match=r"cannot read spn\.now.*spn\.schedule"):
        declare(net)


@pytest.mark.parametrize(
    ("steps", "period", "words"),
    [
        ({}, None, "dict"),
        ({3: 1}, None, "before time 3"),
        ({0: 1, 24: 2}, 24, "before the period"),
        ({-1: 1, 0: 2}, None, "negative"),
        ({0: "many"}, None, "a value"),
        ({0: 1, math.inf: 2}, None, "finite"),
    ],
)
def test_a_bad_schedule_is_refused(steps, period, words):
    with pytest.raises(spn.NetError, match=f"schedule: .*{words}"):
        schedule(steps, period)


def test_a_year_of_hourly_values(net, sample):
    hourly = np.random.default_rng(0).random(8760) / 1000
    net.transition("fail", Exponential(rate=schedule(dict(enumerate(hourly)), period=8760)))
    assert_estimate(sample(net, until=8760, runs=300).firings("fail"), hourly.sum())


def test_a_lookup_sets_each_stages_rate(net, sample, kernel):
    stage = net.place("stage", capacity=3)
    rate = lookup(stage, [1, net.parameter("middle", 2), 4])
    net.transition("wear", Exponential(rate=rate), outputs=stage)
    net.measure("root", spn.sqrt(lookup(stage, [0, 1, 4, 9]) * 4))
    result = sample(net, until=100, stop=stage == 3)
    assert result.kernel == kernel
    assert_estimate(result.first_passage.time(), 1.75)
    assert result.mean("root") == pytest.approx(2 * result.mean(stage))
    assert spn.steady_state(net).time_to_absorption == pytest.approx(1.75)


@pytest.mark.parametrize(
    "hidden",
    [lambda x: x, lambda x: x > 0, lambda x: spn.where(x, 1, 2), lambda x: 1**x, lambda x: ~x | 1],
)
def test_an_index_out_of_range_is_a_fault_whatever_is_done_with_it(net, sample, hidden):
    count = net.place("count", capacity=2)
    net.transition("add", Deterministic(1), outputs=count)
    net.measure("m", hidden(lookup(count, [3, 5])))
    with pytest.raises(spn.RunError, match=r"'m'.*index of a lookup is 2 and not from 0 to 1"):
        sample(net, until=5, runs=9)
    with pytest.raises(spn.RunError, match=r"'m'.*count = 2"):
        spn.solve(net, until=5)


def test_where_and_the_left_of_and_shield_a_lookup(net, sample):
    count = net.place("count", capacity=2)
    net.transition("add", Deterministic(1), outputs=count)
    net.measure("chosen", spn.where(count < 2, lookup(count, [3, 5]), 0) > 4)
    net.measure("both", (count < 2) & (lookup(count, [3, 5]) > 4))
    for found in (sample(net, until=2, times=[0, 1, 2], runs=9), spn.solve(net, times=[0, 1, 2])):
        assert [*found.mean("chosen"), *found.mean("both")] == pytest.approx([0, 1, 0] * 2)


def test_a_fixed_index_is_checked_before_the_runs(net):
    net.transition("t", Exponential(rate=lookup(net.parameter("grade", 0), [1, 2])))
    with pytest.raises(spn.Error, match=r"'t'.*index of a lookup is 0\.5"):
        spn.simulate(net, until=1, runs=1, parameters={"grade": 0.5})
