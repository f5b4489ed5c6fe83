"""Memory policies, restarts, marking dependence and the calendar."""

import math

import numpy as np
import pytest

import spn
from spn import Deterministic, Exponential, Immediate, Periodic, Uniform
from tests.statistics import assert_estimate, assert_share


@pytest.fixture
def window(net, once):
    """Add a place that has a token from one time until another."""

    def add(start, end):
        place = net.place("window")
        once("open", Deterministic(start), outputs=place, priority=2)
        once("shut", Deterministic(end), resets=place, priority=1)
        return place

    return add


def times_of(name, log):
    return [time for time, transition in log if transition == name]


@pytest.mark.parametrize(("memory", "time"), [("enabling", 15), ("age", 12), ("resample", 15)])
def test_memory_decides_what_an_interruption_costs(net, once, window, event_log, memory, time):
    once("work", Deterministic(10), inhibitors=window(3, 5), memory=memory)
    assert event_log(net, until=99) == [(3, "open"), (5, "shut"), (time, "work")]


@pytest.mark.parametrize(("memory", "time"), [("enabling", 13), ("age", 10)])
def test_an_interruption_of_zero_time_counts(net, once, window, event_log, memory, time):
    once("work", Deterministic(10), inhibitors=window(3, 3), memory=memory)
    assert times_of("work", event_log(net, until=99)) == [time]


@pytest.mark.parametrize("servers", [1, 2])
@pytest.mark.parametrize("until", [4, 11])
def test_every_run_starts_with_fresh_clocks(net, once, window, sample, until, servers):
    once("work", Deterministic(10), inhibitors=window(3, 5), memory="age", servers=servers)
    assert sample(net, until=until, runs=1000).firings("work").mean == 0


def test_an_aged_clock_that_was_due_fires_on_resuming(net, once, window, event_log):
    once("work", Deterministic(3), inhibitors=window(3, 5), memory="age")
    assert event_log(net, until=99) == [(3, "open"), (5, "shut"), (5, "work")]


@pytest.mark.parametrize("work", [10, 3000])
def test_rounding_does_not_build_up_over_many_pauses(net, once, sample, work):
    off = net.place("off")
    net.transition("switch", Deterministic(0.1), resets={off: 1 - off})
    once("work", Deterministic(work), inhibitors=off, memory="age", priority=1)
    # It ends as its last spell does, so the least excess would make it wait for the next.
    assert sample(net, until=2 * work - 0.05, runs=1).firings("work").mean == 1


def test_age_memory_ends_with_the_firing(net, window, event_log):
    net.transition("work", Deterministic(4), inhibitors=window(3, 5), memory="age")
    assert times_of("work", event_log(net, until=14)) == [6, 10, 14]


@pytest.mark.parametrize(("memory", "done"), [("age", 3 / 4), ("enabling", 1 - 1 / 2 * 3 / 4)])
def test_only_age_memory_keeps_a_random_draw(net, once, window, sample, memory, done):
    once("work", Uniform(0, 4), inhibitors=window(2, 5), memory=memory)
    assert_share(sample(net, until=6).firings("work").mean, done)


@pytest.mark.parametrize("memory", ["enabling", "age", "resample"])
def test_memory_makes_no_difference_to_an_exponential(net, once, window, sample, memory):
    once("work", Exponential(rate=0.25), inhibitors=window(3, 5), memory=memory)
    waiting = sample(net, until=8, times=[3, 5, 8]).mean("before work")
    assert_share(waiting, np.exp(-0.25 * np.array([3, 3, 6])))


def test_resample_starts_again_after_any_firing(net, once, event_log):
    once("work", Deterministic(10), memory="resample")
    once("unrelated", Deterministic(4))
    assert event_log(net, until=99) == [(4, "unrelated"), (14, "work")]


@pytest.mark.parametrize("restart", [False, True])
def test_a_clock_that_starts_again_is_drawn_again(net, once, sample, restart):
    once("work", Uniform(0, 4), memory="age" if restart else "resample")
    once("other", Deterministic(2), restarts="work" if restart else None)
    assert_share(sample(net, until=3).firings("work").mean, 1 - 1 / 2 * 3 / 4)


def test_restarts_discards_a_running_clock(net, once, event_log):
    work = once("work", Deterministic(10))
    once("bystander", Deterministic(10))
    once("renew", Deterministic(4), restarts=work)
    assert event_log(net, until=99) == [(4, "renew"), (10, "bystander"), (14, "work")]


@pytest.mark.parametrize("servers", [1, 2])
def test_restarts_discards_a_paused_clock(net, once, window, event_log, servers):
    work = once("work", Deterministic(10), inhibitors=window(3, 5), memory="age", servers=servers)
    once("renew", Deterministic(4), restarts=work)
    assert times_of("work", event_log(net, until=99)) == [15]


def test_restarts_discards_a_clock_that_is_due(net, once, event_log):
    once("renew", Deterministic(4), restarts=once("work", Deterministic(4)), priority=1)
    assert event_log(net, until=99) == [(4, "renew"), (8, "work")]


def test_restarts_may_name_a_later_transition(net, once, event_log):
    once("renew", Deterministic(4), restarts="work")
    once("work", Deterministic(10))
    assert event_log(net, until=99) == [(4, "renew"), (14, "work")]


def test_a_clock_keeps_its_work_when_the_speed_changes(net, once, window, event_log):
    once("work", Deterministic(10), speed=1 + window(4, 99))
    assert event_log(net, until=50) == [(4, "open"), (7, "work")]


def test_a_constant_speed_divides_the_delay(net, once, event_log):
    once("work", Deterministic(10), speed=4)
    once("never", Deterministic(1), speed=0)
    assert event_log(net, until=99) == [(2.5, "work")]


def test_speed_zero_pauses_a_clock_with_enabling_memory(net, once, window, event_log):
    once("work", Deterministic(10), speed=1 - window(3, 5))
    assert times_of("work", event_log(net, until=99)) == [12]


@pytest.mark.parametrize("through", ["rate", "speed"])
def test_the_rate_of_an_exponential_takes_effect_at_once(net, once, window, sample, through):
    factor = 1 + window(4, 999)
    rate, speed = (0.1 * factor, 1) if through == "rate" else (0.1, factor)
    once("work", Exponential(rate=rate), speed=speed, outputs=net.place("done"))
    passage = sample(net, until=500, times=[4, 6], stop="done").first_passage
    assert_estimate(passage.time(), 10 - 5 * math.exp(-0.4))
    assert_share(passage.cdf(), 1 - np.exp([-0.4, -0.8]))
    assert np.count_nonzero(passage.times == 4) == 0


def test_an_exponential_waits_while_its_rate_is_zero(net, once, window, sample):
    once("work", Exponential(rate=window(3, 5) / 2))
    assert_share(sample(net, until=9, times=[3, 5, 9]).mean("before work"), np.exp([0, -1, -1]))


def test_other_parameters_are_read_when_the_clock_starts(net, window, event_log):
    net.transition("work", Deterministic(5 - 3 * window(1, 8)))
    assert times_of("work", event_log(net, until=14)) == [5, 7, 9, 14]


def test_a_resumed_clock_does_not_read_its_parameters_again(net, once, window, event_log):
    delay = net.place("delay", 10)
    once("shorten", Deterministic(4), resets={delay: 1})
    once("work", Deterministic(delay), inhibitors=window(3, 5), memory="age")
    assert times_of("work", event_log(net, until=99)) == [12]


@pytest.mark.parametrize(("offset", "ticks"), [(0, [3, 6, 9]), (1, [1, 4, 7]), (5, [5, 8])])
def test_periodic_ticks_from_its_offset_but_never_at_zero(net, event_log, offset, ticks):
    net.transition("tick", Periodic(3, offset))
    assert times_of("tick", event_log(net, until=9)) == ticks


def test_periodic_keeps_the_calendar_and_deterministic_counts_from_enabling(net, window, event_log):
    on = window(4, 11)
    net.transition("calendar", Periodic(3), reads=on)
    net.transition("timer", Deterministic(3), reads=on)
    log = event_log(net, until=20)
    assert (times_of("calendar", log), times_of("timer", log)) == ([6, 9], [7, 10])


def test_periodic_fires_if_it_is_enabled_on_the_tick(net, window, event_log):
    net.transition("tick", Periodic(3), reads=window(6, 9))
    assert event_log(net, until=20) == [(6, "open"), (6, "tick"), (9, "shut")]


def test_periodic_fires_once_a_tick_though_enabled_again(net, event_log):
    idle, busy = net.place("idle", 1), net.place("busy")
    net.transition("tick", Periodic(3), inputs=idle, outputs=busy)
    net.transition("back", Immediate(), inputs=busy, outputs=idle, restarts="tick")
    assert event_log(net, until=6) == [(3, "tick"), (3, "back"), (6, "tick"), (6, "back")]


def test_periodic_reads_its_parameters_after_it_fires(net, window, event_log):
    net.transition("tick", Periodic(5 - 3 * window(1, 99)))
    assert times_of("tick", event_log(net, until=10)) == [5, 6, 8, 10]


def test_periodic_reads_its_parameters_on_enabling(net, window, event_log):
    period = net.place("period", 10)
    net.transition("shorten", Periodic(99, 4), resets={period: 3})
    net.transition("tick", Periodic(period), inhibitors=window(2, 5))
    assert times_of("tick", event_log(net, until=10)) == [6, 9]


def test_a_tenth_ticks_a_thousand_times_in_a_hundred(net, event_log):
    net.transition("tick", Periodic(0.1))
    ticks = times_of("tick", event_log(net, until=100))
    assert ticks == pytest.approx(np.arange(1, 1001) / 10, rel=1e-14)


@pytest.mark.parametrize("delay", [Immediate(), Periodic(1)], ids=repr)
@pytest.mark.parametrize("option", ["servers", "speed"])
def test_a_transition_with_no_clock_refuses_servers_and_speed(once, delay, option):
    with pytest.raises(spn.Error, match=f"'clockless'.*{option}"):
        once("clockless", delay, **{option: 2})
