import math

import pytest

import spn
from spn import Exponential, Immediate

ONE = Exponential(rate=1)


@pytest.mark.parametrize(("cards", "count"), [(1, 160), (2, 4600), (3, 58_400), (4, 454_475)])
def test_kanban_has_its_published_number_of_markings(cards, count):
    reachable = spn.reachability(spn.example("kanban", cards=cards))
    assert (len(reachable), reachable.tangible_count, reachable.deadlocks) == (count, count, [])
    assert set(reachable.bounds.values()) == {cards}


def test_vanishing_markings_deadlocks_and_dead_transitions(net):
    a, b, c = net.place("a", 1), net.place("b"), net.place("c")
    net.transition("go", spn.Weibull(scale=1, shape=2), inputs=a, outputs=b)
    net.transition("first", Immediate(), inputs=b, outputs={c: 3}, priority=1, weight=2)
    net.transition("second", Immediate(), inputs=b, outputs=a)
    net.transition("slow", spn.Deterministic(0), inputs=b)
    reachable = spn.reachability(net)
    assert (len(reachable), reachable.vanishing_count, reachable.edge_count) == (3, 1, 2)
    assert reachable.deadlocks == [{"a": 0, "b": 0, "c": 3}]
    assert reachable.dead_transitions == ["second", "slow"]
    assert reachable.to_networkx().edges[1, 2, "first"] == {"transition": "first", "weight": 2}


def test_counts_of_every_size_are_kept_apart(net):
    places = [net.place(f"p{index}", 1) for index in range(70)]
    net.transition("double", ONE, outputs={places[33]: places[33]}, inhibitors={places[33]: 2**52})
    reachable = spn.reachability(net)
    assert [reachable.marking(n)["p33"] for n in range(len(reachable))] == [2**n for n in range(53)]
    assert sum(reachable.deadlocks[0].values()) == 2**52 + 69


def test_a_place_that_many_depend_on_and_a_long_sum_still_bind(net):
    crews = net.place("crews", 3)
    busy = [net.place(f"busy{index}", capacity=1) for index in range(40)]
    for place in busy:
        net.transition(f"start {place.name}", ONE, inputs=crews, outputs=place, guard=sum(busy) < 2)
    assert len(spn.reachability(net)) == 1 + 40 + math.comb(40, 2)


def test_an_unbounded_net_is_refused_with_its_growing_place_and_the_option(net):
    net.transition("arrive", ONE, reads=net.place("open", 1), outputs=net.place("queue"))
    with pytest.raises(
        spn.Error, match=r"5,000,000 markings.* growing in 'queue' \(.*max_markings"
    ):
        spn.reachability(net)


def test_the_limit_is_exact():
    net = spn.example("kanban", cards=2)
    assert len(spn.reachability(net, max_markings=4600)) == 4600
    with pytest.raises(spn.Error, match="more than 4,599 markings"):
        spn.reachability(net, max_markings=4599)


def test_a_fault_names_the_transition_and_the_marking(net):
    pile = net.place("pile")
    net.transition("add", Exponential(rate=2.5 - pile), outputs=pile)
    with pytest.raises(spn.Error, match=r"'add': in the marking \{pile = 3\}, its rate"):
        spn.reachability(net)


def test_a_drawn_parameter_may_shape_a_delay_but_not_a_guard(net):
    drawn, pile = net.parameter("q", spn.Uniform(1, 2)), net.place("pile", 2)
    net.transition("take", Exponential(rate=drawn), inputs=pile)
    assert len(spn.reachability(net)) == 3
    net.transition("add", ONE, outputs=pile, guard=pile < drawn)
    with pytest.raises(spn.Error, match=r"'add'.*'q'"):
        spn.reachability(net)


def test_a_diagram_shows_markings_and_rates_as_text(net):
    net.transition("<b>", Exponential(rate=2.5), inputs=net.place("a&b", 2))
    svg = spn.draw(spn.reachability(net)).svg()
    assert all(f">{text}<" in svg for text in ("a&amp;b: 2", "(empty)", "&lt;b&gt;", "rate 2.5"))
    with pytest.raises(spn.Error, match="markings and edges"):
        spn.draw(spn.reachability(spn.example("kanban", cards=2))).svg()
