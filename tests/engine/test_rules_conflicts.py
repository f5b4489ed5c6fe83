"""Races, immediates and ties."""

import math

import numpy as np
import pytest

import spn
from spn import Deterministic, Exponential, Immediate, Periodic, Uniform
from tests.statistics import RUNS, assert_close, assert_share


@pytest.fixture
def rival(net):
    """Add a transition that competes for the net's one token."""
    token = net.place("token", 1)
    return lambda name, delay, **options: net.transition(name, delay, inputs=token, **options)


def shares(result, names):
    return [result.firings(name).mean for name in names]


def test_both_halves_of_the_runs_follow_the_same_law(net, sample):
    net.transition("go", Exponential(rate=1), inputs=net.place("a", 1), outputs=net.place("b"))
    halves = sample(net, until=1, stop="b").first_passage.times.reshape(2, -1)
    assert_share(np.isinf(halves).mean(axis=1), math.exp(-1), RUNS // 2)


def test_exponentials_win_in_proportion_to_their_rates(net, rival, sample):
    rival("slow", Exponential(rate=1))
    rival("fast", Exponential(rate=3))
    assert_share(shares(sample(net, until=99), ["slow", "fast"]), [0.25, 0.75])


@pytest.mark.parametrize("names", ["ab", "ba"])
@pytest.mark.parametrize(
    ("start", "slow", "fast"),
    [
        (1e6, Exponential(rate=1e9), Exponential(rate=3e9)),
        (10, spn.Weibull(scale=1, shape=0.05), spn.Weibull(scale=3**-20, shape=0.05)),
    ],
    ids=["exponential", "weibull"],
)
def test_names_do_not_decide_a_race_too_short_for_the_clock(
    net, once, sample, start, slow, fast, names
):
    # Many of these delays vanish when added to the time. The hazards are as 1 to 3.
    token = net.place("token")
    once("start", Deterministic(start), outputs=token)
    for name, delay in zip(names, (slow, fast), strict=True):
        net.transition(name, delay, inputs=token)
    assert_share(shares(sample(net, until=1e30), names), [0.25, 0.75])


def test_priority_and_weight_do_not_sway_a_race(net, rival, sample):
    rival("fixed", Deterministic(1), priority=5, weight=100)
    rival("drawn", Uniform(0, 4), weight=0)
    assert_share(shares(sample(net, until=9), ["fixed", "drawn"]), [0.75, 0.25])


def test_the_loser_of_a_race_starts_again(net, once, event_log):
    p = net.place("p", 1)
    net.transition("first", Deterministic(10), inputs=p)
    net.transition("second", Deterministic(15), inputs=p)
    once("refill", Deterministic(12), outputs=p)
    assert event_log(net, until=99) == [(10, "first"), (12, "refill"), (22, "first")]


def test_a_transition_still_enabled_draws_a_new_delay(net, sample):
    count = net.place("count")
    net.transition("add", Uniform(0, 1), outputs=count)
    passage = sample(net, until=2, times=[0.5, 1, 1.5], stop=count == 2).first_passage
    assert_share(passage.cdf(), [1 / 8, 1 / 2, 7 / 8])


def test_three_hundred_transitions_fire_in_order(net, once, event_log):
    for index in range(1, 301):
        once(f"t{index}", Deterministic(index))
    assert event_log(net, until=300) == [(index, f"t{index}") for index in range(1, 301)]


def test_an_immediate_beats_a_zero_delay_of_any_priority(net, rival, event_log):
    rival("timed", Deterministic(0), priority=9)
    rival("immediate", Immediate(), priority=-9)
    assert event_log(net, until=1) == [(0, "immediate")]


def test_an_immediate_cuts_in_between_tied_clocks(net, once, event_log):
    p = net.place("p")
    once("first", Deterministic(1), outputs=p, priority=2)
    once("second", Deterministic(1), priority=1)
    net.transition("immediate", Immediate(), inputs=p)
    assert event_log(net, until=1) == [(1, "first"), (1, "immediate"), (1, "second")]


@pytest.mark.parametrize("delay", [Immediate(), Deterministic(1), Periodic(1)], ids=repr)
class TestChoices:
    def test_priority_comes_before_weight(self, net, once, event_log, delay):
        once("a", delay, priority=-1, weight=1e9)
        once("b", delay, priority=3, weight=1e-9)
        once("c", delay)
        assert [name for _, name in event_log(net, until=1)] == ["b", "c", "a"]

    @pytest.mark.parametrize("weights", [(1, 1), (1, 3), (3, 1), (1, 2, 3, 4, 5)])
    def test_exactly_one_rival_wins_by_weight(self, net, rival, sample, delay, weights):
        for index, weight in enumerate(weights):
            rival(f"t{index}", delay, weight=weight)
        result = sample(net, until=9)
        assert result.total_firings == RUNS
        assert_share(shares(result, net.transitions), np.divide(weights, sum(weights)))

    def test_a_weight_is_read_at_the_choice(self, net, once, rival, sample, delay):
        bias = net.place("bias", 1)
        once("lean", delay, outputs={bias: 2}, priority=1)
        rival("plain", delay)
        rival("biased", delay, weight=bias)
        assert_share(shares(sample(net, until=9), ["plain", "biased"]), [0.25, 0.75])


def test_many_immediates_on_one_place_are_chosen_by_weight(net, rival, sample):
    weights = np.arange(1, 41)
    for weight in weights:
        guard = net.places["token"] > 0 if weight % 3 == 0 else None
        rival(f"t{weight}", Immediate(), weight=weight, guard=guard)
    assert_share(shares(sample(net, until=1), net.transitions), weights / weights.sum())


def test_rates_whose_sum_overflows_still_race_fairly(net, rival, sample):
    rival("a", Exponential(rate=1e308))
    rival("b", Exponential(rate=1e308))
    assert_share(shares(sample(net, until=1), "ab"), [0.5, 0.5])


def test_weights_whose_sum_overflows_are_still_fair(net, rival, sample):
    for name in "abc":
        rival(name, Immediate(), weight=1e308)
    assert_share(shares(sample(net, until=1), "abc"), [1 / 3] * 3)


def test_an_immediate_of_weight_zero_is_not_enabled(net, once, event_log):
    weight = net.place("weight")
    once("never", Immediate(), weight=0, priority=1)
    once("later", Immediate(), weight=weight)
    once("allow", Deterministic(2), outputs=weight)
    assert event_log(net, until=9) == [(2, "allow"), (2, "later")]


def test_a_timed_transition_of_weight_zero_loses_a_tie(net, rival, event_log):
    rival("a", Deterministic(1), weight=0)
    rival("b", Deterministic(1), weight=1e-9)
    assert event_log(net, until=9) == [(1, "b")]


def test_a_timed_transition_of_weight_zero_fires_alone(net, once, event_log):
    once("a", Deterministic(1), weight=0)
    once("b", Deterministic(1))
    once("c", Deterministic(2), weight=0)
    assert event_log(net, until=9) == [(1, "b"), (1, "a"), (2, "c")]


def test_a_tied_transition_counts_once_however_many_clocks_are_due(net, sample):
    jobs = net.place("jobs", 5)
    net.transition("many", Deterministic(1), inputs=jobs, resets=jobs, servers=5)
    net.transition("one", Deterministic(1), inputs=jobs, resets=jobs)
    assert_share(shares(sample(net, until=9), ["many", "one"]), [0.5, 0.5])


def test_the_atoms_of_a_sample_can_tie(net, rival, sample):
    rival("sampled", spn.Empirical([1, 2, 3]))
    rival("fixed", Deterministic(2), weight=3)
    assert_share(sample(net, until=9).firings("sampled").mean, 1 / 3 + 1 / 3 * 1 / 4)


@pytest.mark.parametrize("favoured", ["step", "whole"])
@pytest.mark.parametrize("timing", [Deterministic, Periodic])
@pytest.mark.parametrize(
    ("count", "step", "whole"), [(3, 0.1, 0.3), (12, 1 / 12, 1), (7e4, 0.1, 7e3)]
)
def test_times_that_differ_by_rounding_tie(net, once, sample, count, step, whole, timing, favoured):
    steps, seen = net.place("steps"), net.place("seen")
    net.transition("step", timing(step), outputs=steps, priority=int(favoured == "step"))
    once("whole", Deterministic(whole), outputs={seen: steps}, priority=int(favoured == "whole"))
    result = sample(net, until=whole, times=[whole], runs=2)
    assert result.mean(steps) == [count]
    assert result.mean(seen) == [count - (favoured == "whole")]


def test_fixed_times_that_really_differ_do_not_tie(net, rival, event_log):
    rival("early", Deterministic(1))
    rival("late", Deterministic(1 + 1e-10), priority=1)
    assert event_log(net, until=9) == [(1, "early")]


@pytest.mark.parametrize("early", [Deterministic(1), Uniform(1, 1 + 1e-14)], ids=repr)
def test_a_continuous_delay_ties_with_nothing_however_near(net, rival, event_log, early):
    rival("early", early)
    rival("late", Uniform(1 + 2e-14, 1 + 3e-14), priority=1)
    assert [name for _, name in event_log(net, until=9)] == ["early"]


def test_firings_of_an_exponential_source_are_poisson(net, sample):
    net.transition("arrive", Exponential(rate=2), outputs=net.place("count"))
    net.measure("none", net.places["count"] == 0)
    result = sample(net, until=1.5, times=[1.5])
    assert_close(result.firings("arrive").mean, 3, math.sqrt(3 / RUNS))
    assert_share(result.mean("none"), math.exp(-3))
