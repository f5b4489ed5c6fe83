import math

import pytest

import spn

DELAY = spn.Deterministic(1)
STRANGER = spn.Net().place("stranger")

MISTAKES = {
    "a place has that name already": lambda net: net.place("spares"),
    "a transition has that name already": lambda net: net.transition("repair", DELAY),
    "not blank": lambda net: net.place(" "),
    "not valid Unicode": lambda net: net.place("\udc80"),
    "'p': tokens must be at least 0": lambda net: net.place("p", tokens=-1),
    "'p': tokens must be a whole number": lambda net: net.place("p", tokens=0.5),
    "exceed its capacity": lambda net: net.place("p", tokens=3, capacity=2),
    "'k': its value": lambda net: net.parameter("k", math.nan),
    "cannot depend on places": lambda net: net.parameter("k", spn.Uniform(0, net.places["spares"])),
    "'m': place 'stranger' belongs to another net": lambda net: net.measure("m", STRANGER + 1),
    "'m': its expression must be a number": lambda net: net.measure("m", "spares > 1"),
    "'c': .* 'repiar'. Did you mean 'repair'": lambda net: net.cost("c", per_firing={"repiar": 1}),
    "'c': discount_rate": lambda net: net.cost("c", discount_rate=-1),
}


@pytest.fixture
def shop(net):
    net.transition("repair", DELAY, inputs=net.place("spares", 3))
    return net


def parts(net):
    tables = (net.places, net.transitions, net.parameters, net.measures, net.costs)
    return [list(table) for table in tables]


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_refused_where_it_is_made_and_changes_nothing(shop, message):
    before = parts(shop)
    with pytest.raises(spn.Error, match=message):
        MISTAKES[message](shop)
    assert parts(shop) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": "Spare"}, "Did you mean 'spares'"),
        ({"outputs": STRANGER}, "'stranger' belongs to another net"),
        ({"guard": STRANGER > 0}, "'stranger' belongs to another net"),
        ({"inputs": {"spares": 1.5}}, "weight of 'spares' in inputs must be a whole number"),
        ({"inputs": {"spares": 0}}, "at least 1"),
        ({"inputs": ("spares", 2)}, r"write \{place: 2\}"),
        ({"resets": ["spares", "spares"]}, "reset twice"),
        ({"guard": lambda marking: True}, "guard must be a number or an expression"),
        ({"priority": 0.5}, "priority must be a whole number"),
        ({"weight": -1}, "weight must be finite and not negative"),
        ({"servers": 0}, "servers .* at least 1"),
        ({"memory": "aged"}, "Did you mean 'age'"),
    ],
)
def test_a_bad_option_names_its_transition(shop, options, message):
    with pytest.raises(spn.Error, match=f"transition 't': .*{message}"):
        shop.transition("t", DELAY, **options)
    assert list(shop.transitions) == ["repair"]


def test_arcs_take_a_place_a_name_a_list_or_weights(net):
    a, _, c = (net.place(name) for name in "abc")
    made = net.transition("t", DELAY, inputs=[a, "b", {c: 2}, a], outputs="c", resets={"a": 5})
    assert [(place.name, n) for place, n in made.inputs] == [("a", 2), ("b", 1), ("c", 2)]
    assert [(place.name, n) for place, n in (*made.outputs, *made.resets)] == [("c", 1), ("a", 5)]


def test_a_net_past_the_size_limit_is_refused(shop, monkeypatch):
    monkeypatch.setattr("spn.net.limits.NODES", 2)
    with pytest.raises(spn.Error, match="may have 2 places and transitions"):
        shop.place("third")
