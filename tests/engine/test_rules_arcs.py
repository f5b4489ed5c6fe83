"""Enabling, and what a firing does to the marking."""

import pytest

import spn
from spn import Deterministic, Immediate


def last_marking(net, until):
    return spn.trace(net, until=until, seed=1)[-1].marking


@pytest.mark.parametrize(("tokens", "firings"), [(2, 0), (3, 1), (5, 1), (6, 2)])
def test_an_input_arc_needs_and_takes_its_weight(net, event_log, tokens, firings):
    net.transition("take", Deterministic(1), inputs={net.place("p", tokens): 3})
    assert event_log(net, until=9) == [(1, "take"), (2, "take")][:firings]


@pytest.mark.parametrize(("tokens", "firings"), [(1, 0), (2, 2)])
def test_a_read_arc_needs_its_weight_and_takes_nothing(net, event_log, tokens, firings):
    net.transition("look", Deterministic(1), reads={net.place("p", tokens): 2})
    assert event_log(net, until=2) == [(1, "look"), (2, "look")][:firings]


@pytest.mark.parametrize(("tokens", "log"), [(2, [(1, "go")]), (3, [])])
def test_an_inhibitor_disables_from_its_weight_up(net, once, event_log, tokens, log):
    once("go", Deterministic(1), inhibitors={net.place("p", tokens): 3})
    assert event_log(net, until=9) == log


def test_a_read_and_an_input_arc_on_one_place_do_not_add_up(net, event_log):
    p = net.place("p", 3)
    net.transition("take", Deterministic(1), inputs=p, reads={p: 2})
    assert event_log(net, until=9) == [(1, "take"), (2, "take")]


def test_a_guard_follows_places_that_have_no_arc(net, once, event_log):
    count = net.place("count")
    net.transition("add", Deterministic(2), outputs=count)
    once("go", Deterministic(1), guard=count >= 2)
    assert event_log(net, until=5) == [(2, "add"), (4, "add"), (5, "go")]


def test_a_firing_that_would_exceed_a_capacity_is_not_enabled(net, event_log):
    net.transition("add", Deterministic(1), outputs={net.place("p", capacity=5): 2})
    assert event_log(net, until=9) == [(1, "add"), (2, "add")]


def test_a_full_place_allows_a_self_loop(net, event_log):
    p = net.place("p", 1, capacity=1)
    net.transition("loop", Deterministic(1), inputs=p, outputs=p)
    assert event_log(net, until=2) == [(1, "loop"), (2, "loop")]


@pytest.mark.parametrize(("value", "log"), [(2, [(1, "set")]), (3, [])])
def test_a_capacity_counts_the_reset_and_the_output(net, once, event_log, value, log):
    p = net.place("p", 3, capacity=3)
    once("set", Deterministic(1), resets={p: value}, outputs=p)
    assert event_log(net, until=9) == log


def test_a_capacity_follows_the_places_in_an_output_weight(net, once, event_log):
    size = net.place("size", 3)
    once("shrink", Deterministic(2), resets={size: 2})
    once("fill", Deterministic(1), outputs={net.place("p", capacity=2): size})
    assert event_log(net, until=9) == [(2, "shrink"), (3, "fill")]


@pytest.mark.parametrize(("tokens", "log"), [(1, []), (2, [(1, "take")])])
def test_two_input_arcs_on_one_place_add_up(net, event_log, tokens, log):
    p = net.place("p", tokens)
    net.transition("take", Deterministic(1), inputs=[p, p])
    assert event_log(net, until=9) == log


@pytest.mark.parametrize("outputs", [{"p": 3}, ["p", "p", "p"], ["p", {"p": 2}]])
def test_output_arcs_give_their_total_weight(net, once, outputs):
    net.place("p")
    once("give", Deterministic(1), outputs=outputs)
    assert last_marking(net, 9)["p"] == 3


def test_weights_are_read_in_the_marking_before(net, once):
    a, b, c = net.place("a", 2), net.place("b", 5), net.place("c")
    once("swap", Deterministic(1), resets={a: b, b: a}, outputs={c: a + 10 * b})
    assert last_marking(net, 9) == {"a": 5, "b": 2, "c": 52, "before swap": 0}


def test_an_input_weight_can_move_every_token(net):
    a, b = net.place("a", 4), net.place("b")
    net.transition("flush", Deterministic(1), inputs={a: a}, outputs={b: a})
    assert last_marking(net, 1) == {"a": 0, "b": 4}


@pytest.mark.parametrize(("resets", "tokens"), [("p", 2), ({"p": 4}, 6)])
def test_a_reset_comes_after_the_inputs_and_before_the_outputs(net, resets, tokens):
    p = net.place("p", 9)
    net.transition("all", Deterministic(1), inputs=p, resets=resets, outputs={p: 2})
    assert last_marking(net, 1) == {"p": tokens}


def test_a_reset_needs_no_tokens(net, once, event_log):
    once("clear", Deterministic(1), resets=net.place("p"))
    assert event_log(net, until=9) == [(1, "clear")]


@pytest.mark.parametrize("arc", ["inputs", "resets"])
def test_a_self_loop_disturbs_no_other_clock(net, event_log, arc):
    p = net.place("p", 1)
    net.transition("tick", Deterministic(1), outputs=p, **{arc: p}, guard=p > 0)
    net.transition("slow", Deterministic(2.5), inputs=p, outputs=net.place("b"))
    assert event_log(net, until=9) == [(1, "tick"), (2, "tick"), (2.5, "slow")]


@pytest.mark.parametrize(
    ("arc", "log"),
    [("inputs", [(1, "go")]), ("reads", [(1, "go")]), ("outputs", [(1, "go")]), ("inhibitors", [])],
)
def test_an_expression_weight_may_be_zero(net, event_log, arc, log):
    empty = net.place("empty", capacity=0)
    net.transition("go", Deterministic(1), **{arc: {empty: 2 * empty}})
    assert event_log(net, until=1) == log


def test_a_guard_protects_an_arc_weight(net, event_log):
    p = net.place("p", 3)
    net.transition("trim", Immediate(), inputs={p: p - 2}, guard=p > 2)
    net.transition("take", Deterministic(1), inputs=p)
    assert event_log(net, until=9) == [(0, "trim"), (1, "take"), (2, "take")]


@pytest.mark.parametrize("crowd", [0, 20])
def test_a_constant_arc_protects_the_guard_and_the_weights(net, event_log, crowd):
    p, out = net.place("p", 2), net.place("out", capacity=9)
    net.transition("take", Deterministic(1), inputs=p, guard=p / p, outputs={out: 2 / p})
    for index in range(crowd):  # a place with many dependants is checked by other code
        net.transition(f"idle {index}", Deterministic(99), reads=p)
    assert event_log(net, until=9) == [(1, "take"), (2, "take")]
