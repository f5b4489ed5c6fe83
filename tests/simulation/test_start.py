"""`spn.start`: a run that is stepped, forced and copied."""

import copy
import math

import pytest

import spn
from spn.net import limits


def log(events):
    return [(event.time, event.transition) for event in events]


def test_a_run_is_held_at_time_0_before_its_immediates(net, once):
    once("later", spn.Deterministic(2))
    once("at once", spn.Immediate())
    once("never", spn.Immediate(), weight=0)
    run = spn.start(net)
    assert (run.time, run.enabled) == (0, ["later", "at once"])
    assert run.marking == {"before later": 1, "before at once": 1, "before never": 1}
    assert log([run.step(), run.step()]) == [(0, "at once"), (2, "later")]
    assert (run.step(), run.time, run.enabled) == (None, 2, [])


def test_a_net_with_nothing_in_it_only_passes_time(net):
    run = spn.start(net)
    assert (run.step(), len(run.advance(3)), run.time, run.marking) == (None, 0, 3, {})


def test_the_arguments_are_those_of_a_trace(net):
    life = spn.Weibull(scale=net.parameter("scale", 1), shape=3)
    net.transition("fail", life, inputs=net.place("up", 1), servers=math.inf)
    given = {"parameters": {"scale": 5}, "marking": {"up": 40}, "elapsed": {"fail": 4}}
    run = spn.start(net, **given)
    events = run.advance(100)
    assert len(events) == 40
    assert events == spn.trace(net, until=100, seed=run.seed, **given)
    assert events != spn.start(net, seed=run.seed + 1, **given).advance(100)


@pytest.mark.parametrize("name", ["bridge", "building", "kanban", "track", "wind_farm"])
def test_steps_give_the_trace_of_a_ready_model(name):
    net = spn.example(name)
    run = spn.start(net, seed=3)
    events = [run.step() for _ in range(300)]
    assert events == spn.trace(net, until=run.time, seed=3)[:300]


def test_advancing_fires_what_is_due_at_its_end_and_never_goes_back(net):
    net.transition("tick", spn.Deterministic(0.1), outputs=net.place("ticks"))
    run = spn.start(net)
    assert len(run.advance(0.3)) == 3
    assert len(run.advance(0.3)) == 0
    events = run.advance(0.45)
    assert (events.initial_marking, events[0].marking, run.time) == (
        {"ticks": 3},
        {"ticks": 4},
        0.45,
    )
    with pytest.raises(spn.Error, match=r"at time 0\.45, and cannot go back to 0\.2"):
        run.advance(0.2)
    assert len(run.advance(5000)) == 50_000 - 4


def test_a_forced_firing_spends_its_clock_and_starts_others_from_now(net, once):
    up, down = net.place("up", 1), net.place("down")
    fail = net.transition("fail", spn.Deterministic(10), inputs=up, outputs=down, memory="age")
    net.transition("mend", spn.Deterministic(2), inputs=down, outputs=up)
    once("other", spn.Deterministic(4))
    run = spn.start(net)
    run.advance(3)
    event = run.fire(fail)
    assert (event.time, event.transition, event.marking["down"]) == (3, "fail", 1)
    assert log(run.advance(15)) == [(4, "other"), (5, "mend"), (15, "fail")]


def test_forcing_overrides_priority_and_a_rate_of_0(net, once):
    token = net.place("token", 1)
    net.transition("first", spn.Immediate(), inputs=token, priority=9)
    net.transition("last", spn.Deterministic(1), inputs=token)
    once("idle", spn.Exponential(rate=net.parameter("rate", 0)))
    run = spn.start(net)
    assert log([run.fire("idle"), run.fire("last")]) == [(0, "idle"), (0, "last")]
    assert run.step() is None


def test_forcing_spends_the_server_due_first_and_leaves_a_calendar_alone(net):
    jobs = net.place("jobs", 1)
    net.transition("add", spn.Periodic(100), outputs=jobs)
    net.transition("serve", spn.Deterministic(5), inputs=jobs, servers=math.inf)
    run = spn.start(net)
    for time in range(1, 4):
        run.advance(time)
        for _ in range(10):  # more servers than there was room for
            run.fire("add")
    run.fire("serve")
    served = [(time, "serve") for time in (6, 7, 8) for _ in range(10)]
    assert log(run.advance(100)) == [*served, (100, "add")]


def test_a_copy_has_the_same_future_and_its_own_fate():
    net = spn.example("bridge")
    run = spn.start(net, seed=1)
    past = run.advance(30)
    marking, (forced, *twins) = run.marking, [run.copy(), copy.copy(run), copy.deepcopy(run)]
    forced.fire(forced.enabled[0])
    other = forced.advance(100)
    assert (run.time, run.marking) == (30, marking)
    future = run.advance(100)
    del run
    assert [twin.advance(100) for twin in twins] == [future, future]
    assert [*past, *future] == spn.trace(net, until=100, seed=1)
    assert other != future


def test_a_copy_keeps_drawn_parameters_and_servers_that_outgrew_their_room(net):
    jobs, pace = net.place("jobs"), net.parameter("pace", spn.Uniform(20, 40))
    net.transition("arrive", spn.Exponential(rate=pace), outputs=jobs)
    net.transition("serve", spn.Uniform(5, 50), inputs=jobs, servers=math.inf)
    run = spn.start(net, seed=1)
    run.advance(3)
    assert run.marking["jobs"] > 30
    assert run.copy().copy().advance(30) == run.advance(30)


def test_a_run_is_of_the_net_as_it_was_at_the_start(net, once):
    once("fail", spn.Deterministic(1))
    run = spn.start(net)
    once("added", spn.Immediate())
    run.marking["before fail"] = 7
    assert (run.marking, run.enabled) == ({"before fail": 1}, ["fail"])
    assert run.step().marking == {"before fail": 0}


def test_a_refused_call_says_why_and_leaves_the_run_as_it_was(net, once):
    once("fail", spn.Deterministic(1))
    net.transition("mend", spn.Immediate(), inputs=net.place("down"))
    run = spn.start(net)
    with pytest.raises(spn.Error, match=r"'mend' is not enabled at time 0\. Choose from 'fail'"):
        run.fire("mend")
    with pytest.raises(spn.Error, match="Did you mean 'fail'"):
        run.fire("fial")
    for until in (-1, math.inf, math.nan, "soon"):
        with pytest.raises(spn.Error, match="until"):
            run.advance(until)
    assert log(run.advance(9)) == [(1, "fail")]
    with pytest.raises(spn.Error, match="not enabled at time 9"):
        run.fire("fail")
    for wrong, message in [({"seed": -1}, "seed"), ({"marking": {"dwon": 1}}, "'down'")]:
        with pytest.raises(spn.Error, match=message):
            spn.start(net, **wrong)
    with pytest.raises(spn.Error, match="Net"):
        spn.start("bridge")


@pytest.mark.parametrize("go", [spn.Run.step, lambda x: x.advance(5), lambda x: x.fire("fill")])
def test_a_fault_is_named_and_ends_the_run_but_not_an_earlier_copy(net, once, go):
    pile = net.place("pile")
    once("fill", spn.Deterministic(2), outputs=pile)
    net.transition("drain", spn.Exponential(rate=-pile), inputs=pile)
    run = spn.start(net)
    earlier = run.copy()
    with pytest.raises(spn.Error, match="'drain'"):
        go(run)
    for call in (run.step, run.copy().step, lambda: run.fire("fill")):
        with pytest.raises(spn.Error, match=r"cannot go on.*'drain'"):
            call()
    assert len(earlier.advance(1)) == 0
    with pytest.raises(spn.Error, match="'drain'"):
        spn.start(net, marking={"pile": 1})


def test_an_endless_loop_can_be_stepped_through_but_not_advanced_over(net, monkeypatch):
    monkeypatch.setattr(limits, "TRACE_EVENTS", 50_000)
    net.transition("spin", spn.Immediate(), reads=net.place("token", 1))
    run = spn.start(net)
    assert log(run.step() for _ in range(3)) == [(0, "spin")] * 3
    with pytest.raises(spn.Error, match="'spin'"):
        run.advance(1)
