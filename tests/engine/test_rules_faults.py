"""A fault met during a run is an error that names the culprit."""

import math

import pytest

import spn
from spn import Deterministic, Exponential, Immediate, Periodic

MOST_TOKENS = 2**53 - 1
# Each is 1 until the place gains a token.
SPOILED = {
    "negative": lambda p: 1 - 2 * p,
    "nan": lambda p: (1 - p) / (1 - p),
    "infinite": lambda p: 1 / (1 - p),
}
each_bad_value = pytest.mark.parametrize("spoil", SPOILED.values(), ids=SPOILED)
each_non_number = pytest.mark.parametrize("spoil", [SPOILED["nan"], SPOILED["infinite"]])


@pytest.fixture
def late(net, once):
    """A place that gains a token at time 2. The bystanders sort first and last by name."""
    place = net.place("late")
    once("a bystander", Deterministic(2), outputs=place)
    once("z bystander", Deterministic(50))
    return place


@pytest.fixture
def fault(net, sample):
    """The message of the error that simulating raises."""

    def run(**arguments):
        with pytest.raises(spn.Error) as caught:
            sample(net, **{"until": 9, "runs": 100} | arguments)
        assert "bystander" not in str(caught.value)
        return str(caught.value)

    return run


def assert_names(message, *words):
    assert [word for word in words if word not in message] == [], message


@pytest.mark.parametrize("delay", [Immediate(), Deterministic(0)], ids=repr)
def test_a_loop_in_zero_time_names_its_transitions(net, late, fault, delay):
    other = net.place("other")
    net.transition("ping", delay, inputs=late, outputs=other)
    net.transition("pong", Immediate(), inputs=other, outputs=late)
    assert_names(fault(), "'ping'", "'pong'", "at 2 ")


def test_a_loop_in_zero_time_is_an_error_in_a_trace(net):
    net.transition("spin", Immediate())
    with pytest.raises(spn.Error, match="'spin'"):
        spn.trace(net, until=1, seed=1)


def test_just_under_ten_million_firings_at_an_instant_are_no_loop(net, sample):
    pile = net.place("pile")
    net.transition("fill", Periodic(1), outputs={pile: 9_999_990})
    net.transition("drain", Immediate(), inputs=pile)
    assert sample(net, until=2, runs=1).firings("drain").mean == 2 * 9_999_990


def test_just_over_ten_million_firings_at_an_instant_are_a_loop(net, fault):
    net.transition("drain", Immediate(), inputs=net.place("pile", 10_000_010))
    assert_names(fault(runs=1), "'drain'")


@pytest.mark.parametrize("doubling", [False, True])
def test_token_overflow_names_the_place(net, fault, doubling):
    heap = net.place("heap", 1 if doubling else MOST_TOKENS - 1)
    net.transition("grow", Deterministic(1), outputs={heap: heap if doubling else 1})
    assert_names(fault(until=99), "'heap'", f"time {53 if doubling else 2} ")


def test_a_place_can_hold_the_most_tokens(net, once):
    once("grow", Deterministic(1), outputs=net.place("heap", MOST_TOKENS - 1))
    assert spn.trace(net, until=9, seed=1)[-1].marking["heap"] == MOST_TOKENS


@each_bad_value
def test_a_bad_rate_names_the_transition(net, late, fault, spoil):
    net.transition("culprit", Exponential(rate=spoil(late)))
    assert_names(fault(), "'culprit'", "rate", "late = 1", "time 2 ")


@each_bad_value
@pytest.mark.parametrize(
    ("delay", "servers"), [(Exponential(rate=1), 1), (Deterministic(5), 1), (Deterministic(5), 2)]
)
def test_a_bad_speed_names_the_transition(net, late, fault, spoil, delay, servers):
    net.transition("culprit", delay, speed=spoil(late), servers=servers)
    assert_names(fault(), "'culprit'", "speed", "time 2 ")


def test_a_negative_rate_and_speed_do_not_cancel(net, late, fault):
    net.transition("culprit", Exponential(rate=1 - 2 * late), speed=1 - 2 * late)
    assert_names(fault(), "'culprit'", "is -1")


@each_bad_value
@pytest.mark.parametrize("delay", [Immediate(), Deterministic(1)], ids=repr)
def test_a_bad_weight_names_the_transition(once, late, fault, spoil, delay):
    once("culprit", delay, reads=late, weight=spoil(late))
    once("rival", delay, reads=late)
    assert_names(fault(), "'culprit'", "weight")


@pytest.mark.parametrize("spoil", [*SPOILED.values(), lambda p: 1 + p / 2], ids=[*SPOILED, "half"])
@pytest.mark.parametrize("arc", ["inputs", "outputs", "reads", "inhibitors", "resets"])
def test_a_bad_arc_weight_names_the_transition_and_the_place(net, late, fault, spoil, arc):
    net.transition("culprit", Deterministic(1), guard=late, **{arc: {net.place("p"): spoil(late)}})
    assert_names(fault(), "'culprit'", "'p'")


@each_bad_value
@pytest.mark.parametrize(
    "family", [Deterministic, Periodic, lambda scale: spn.Weibull(scale=scale, shape=2)]
)
def test_a_bad_delay_parameter_names_the_transition(net, late, fault, spoil, family):
    net.transition("culprit", family(spoil(late)), reads=late)
    assert_names(fault(), "'culprit'", "late = 1")


@each_bad_value
def test_a_disabled_transition_may_have_bad_values(net, late, event_log, spoil):
    bad = spoil(late)
    net.transition("a", Exponential(rate=bad * 1e-30), inhibitors=late, speed=bad)
    net.transition("b", Deterministic(5 * bad), inhibitors=late, speed=bad, weight=bad)
    net.transition("c", Immediate(), inputs=net.place("empty"), weight=bad)
    assert event_log(net, until=9) == [(2, "a bystander")]


def test_a_nan_guard_names_the_transition(net, late, fault):
    net.transition("culprit", Deterministic(5), guard=SPOILED["nan"](late))
    assert_names(fault(), "'culprit'", "guard")


def test_a_nan_stop_condition_is_an_error(late, fault):
    assert_names(fault(stop=SPOILED["nan"](late) - 1), "stop", "nan")


@each_non_number
def test_a_bad_measure_is_named(net, late, fault, spoil):
    net.measure("innocent", late + 1)
    net.measure("culprit", spoil(late))
    assert_names(fault(), "measure 'culprit'", "late = 1")


@pytest.mark.parametrize("kind", ["measure", "per_time", "per_firing"])
def test_a_fault_gives_its_own_time_and_marking_though_more_fires(net, fault, kind):
    ticks = net.place("ticks")
    tick = net.transition("tick", Periodic(1), outputs=ticks)
    ratio = 1 / (2 - ticks)
    if kind == "measure":
        net.measure("ratio", ratio)
    else:
        net.cost("ratio", **{kind: ratio if kind == "per_time" else {tick: ratio}})
    assert_names(fault(), "ticks = 2", f"at time {3 if kind == 'per_firing' else 2} ")


@each_non_number
@pytest.mark.parametrize("per_time", [True, False])
def test_a_bad_cost_is_named(net, late, once, fault, spoil, per_time):
    visit = once("visit", Deterministic(3))
    net.cost("innocent", per_time=1)
    amounts = {"per_time": spoil(late)} if per_time else {"per_firing": {visit: spoil(late)}}
    net.cost("culprit", **amounts)
    assert_names(fault(), "cost 'culprit'", "per_time" if per_time else "'visit'")


def test_a_drawn_rate_below_zero_names_the_transition_and_the_parameter(net, fault):
    net.transition("culprit", Exponential(rate=net.parameter("pace", spn.Normal(mean=0, sd=1))))
    assert_names(fault(), "'culprit'", "pace = -")


def test_a_parameter_that_cannot_be_drawn_is_named(net, fault):
    spread = net.parameter("spread", spn.Uniform(-2, -1))
    net.parameter("culprit", spn.Normal(mean=0, sd=spread))
    assert_names(fault(), "parameter 'culprit'", "sd")


@pytest.mark.parametrize("delay", [Deterministic(3), spn.Uniform(1, 2)], ids=repr)
def test_an_elapsed_time_that_no_delay_outlasts_names_the_transition(net, fault, delay):
    net.transition("culprit", delay)
    assert_names(fault(elapsed={"culprit": 3}), "'culprit'", "elapsed")


@pytest.mark.parametrize("delay", [Deterministic(5), Exponential(rate=1e-30)], ids=repr)
def test_infinite_servers_with_an_input_weight_of_zero_name_the_transition(net, late, fault, delay):
    net.transition("culprit", delay, inputs={net.place("p", 1): 1 - late}, servers=math.inf)
    assert_names(fault(), "'culprit'", "clocks")


def test_restarting_an_unknown_transition_names_both(net, fault):
    net.transition("culprit", Deterministic(1), restarts="missing")
    assert_names(fault(), "'culprit'", "'missing'")


def test_the_error_is_the_same_for_any_number_of_workers(net, late, fault):
    rare = net.parameter("rare", spn.Uniform(-0.01, 1))
    net.transition("culprit", Exponential(rate=rare), reads=late)
    assert len({fault(runs=5000, workers=workers) for workers in (1, 2, 3)}) == 1
