"""PNML and PNPRO, read back by spn and by other tools. Those need the `readers` extra."""

import math
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spn
from spn.net import plain
from tests.formats.test_native import outcome
from tests.properties.building import build
from tests.properties.nets import random_nets

pytestmark = pytest.mark.filterwarnings("ignore:.*GreatSPN")
NAME = '<b>a</b> & ]]> "é"'


def workshop():
    net = spn.Net("workshop", time_unit="day")
    with net.module("bay"):
        parts, tools = net.place(NAME, 5), net.place("tools", 3)
    done, life = net.place("done"), spn.Weibull(scale=net.parameter("life", 2), shape=2)
    net.transition(
        "make", life, inputs={parts: 2, tools: 1}, reads={tools: 2}, outputs=done, servers=2
    )
    net.transition(
        "ship", spn.Periodic(3), inputs=done, outputs=[{parts: 2}, tools], restarts="make"
    )
    net.measure("busy", done > 0)
    net.cost("cost", per_firing={"ship": 3})
    return net


def test_pnml_holds_a_whole_net_and_keeps_what_another_tool_changes(reloaded, loaded, tmp_path):
    assert plain.to_plain(reloaded(workshop(), "pnml")) == plain.to_plain(workshop())
    spn.save(workshop(), tmp_path / "w.pnml")
    text = (tmp_path / "w.pnml").read_text("utf-8")
    edited = loaded(text.replace("<text>5<", "<text>9<").replace("<text>2<", "<text>4<"))
    assert edited.places[f"bay.{NAME}"].tokens == 9
    assert [weight for _, weight in edited.transitions["make"].inputs] == [4, 4]


def test_pm4py_reads_our_pnml_with_the_same_markings(tmp_path):
    pm4py = pytest.importorskip("pm4py")
    from pm4py.objects.petri_net.utils.reachability_graph import marking_flow_petri

    for net, count in [(spn.example("kanban", cards=1), 160), (workshop(), 3)]:
        spn.save(net, tmp_path / "n.pnml")
        theirs, marking, _ = pm4py.read_pnml(
            str(tmp_path / "n.pnml"), auto_guess_final_marking=True
        )
        assert {each.label for each in theirs.transitions} == set(net.transitions)
        assert len(marking_flow_petri(theirs, marking)[0]) == count


def storm_share(path, place):
    """The long-run share of the time in which a place is marked."""
    stormpy = pytest.importorskip("stormpy")
    from stormpy import gspn

    program, _ = gspn.build_jani_model(gspn.load_gspn_file(path))
    [question] = stormpy.parse_properties(f"LRAmax=? [{place} > 0]", context=program)
    model = stormpy.build_model(program, [question])
    return stormpy.model_checking(model, question)[model.initial_states[0]]


def test_storm_reads_our_pnpro_and_gives_the_answers_of_theory(tmp_path):
    spn.save(spn.example("queue", servers=2, room=3), tmp_path / "q.pnpro")
    terms = [1, 0.8, 0.8**2 / 2, 0.8**3 / 4]
    assert storm_share(tmp_path / "q.pnpro", "customers") == pytest.approx(
        1 - 1 / sum(terms), rel=1e-5
    )

    net = spn.Net("choice")
    idle, fork, slow, fast = net.place("idle", 1), *map(net.place, ("fork", "slow", "fast"))
    net.transition("come", spn.Exponential(rate=1), inputs=idle, outputs=fork)
    for place, weight, rate in [(slow, 1, 0.5), (fast, 3, 4)]:
        net.transition(
            f"to {place.name}", spn.Immediate(), inputs=fork, outputs=place, weight=weight
        )
        net.transition(f"end {place.name}", spn.Exponential(rate=rate), inputs=place, outputs=idle)
    spn.save(net, tmp_path / "c.pnpro")
    assert storm_share(tmp_path / "c.pnpro", "slow") == pytest.approx(0.5 / 1.6875, rel=1e-5)


def moves(net):
    """Each edge of the markings, with its rate or weight; None if there are too many."""
    try:
        graph = spn.reachability(net, max_markings=300).to_networkx()
    except spn.Error:
        return None
    tokens = {node: tuple(marking.values()) for node, marking in graph.nodes(data="marking")}
    numbers = {name: number for number, name in enumerate(net.transitions)}
    return {
        (tokens[a], tokens[b], numbers[data["transition"]]): data.get("rate", data.get("weight"))
        for a, b, data in graph.edges(data=True)
    }


@settings(max_examples=60)
@given(random_nets("small"), st.booleans())
def test_what_pnpro_lacks_is_rewritten_without_changing_a_move(reloaded, spec, immediate):
    spec.parameters = dict.fromkeys(spec.parameters, 2)
    spec.capacities = {
        name: spec.capacities.get(name, count + 2) for name, count in spec.tokens.items()
    }
    net = build(spec)[0]
    for number, (name, t) in enumerate(list(net.transitions.items())):
        if immediate and number % 2:
            net.set_delay(name, spn.Immediate(), servers=1, speed=1)
        elif t.resets or isinstance(t.speed, spn.Expression):
            net.set_delay(name, spn.Exponential(rate=1.5), servers=1)
        else:
            net.set_delay(name, spn.Exponential(rate=1.5))
    if (expected := moves(net)) is not None:
        assert moves(reloaded(net, "pnpro")) == pytest.approx(expected)


@pytest.mark.parametrize(
    "law",
    [
        spn.Deterministic(1e-7),
        spn.Erlang(3, rate=2),
        spn.Mixture([spn.Uniform(1, 2), spn.Deterministic(3)], [1, 3]),
    ],
)
def test_pnpro_holds_the_laws_that_greatspn_has(reloaded, net, once, law):
    once("go", law)
    assert outcome(reloaded(net, "pnpro"), until=4) == outcome(net, until=4)


def test_pnpro_says_what_it_renames_and_leaves_out(tmp_path, net):
    net.measure("any", net.place("a b") + net.place("a_b") + net.place("Min") > 0)
    with pytest.warns(UserWarning, match="GreatSPN") as said:
        spn.save(net, tmp_path / "n.pnpro")
    assert ["'a b'" in str(said[0].message), "'any'" in str(said[1].message)] == [True, True]
    names = [x.get("name") for x in ElementTree.parse(tmp_path / "n.pnpro").iter("place")]
    assert (len(set(names) - {"Min"}), names[1]) == (3, "a_b")


@pytest.mark.parametrize(
    ("suffix", "options", "message"),
    [
        ("pnml", {"inhibitors": "p"}, "transition 't' has an inhibitor arc"),
        ("pnml", {"resets": "p"}, "a reset arc"),
        ("pnml", {"guard": 0}, "a guard"),
        ("pnpro", {"delay": spn.Weibull(scale=1, shape=2)}, "transition 't': .* the delay Weibull"),
        ("pnpro", {"delay": spn.Uniform(-1, 1)}, "the delay Uniform"),
        ("pnpro", {"delay": spn.Periodic(1)}, "the delay Periodic"),
        ("pnpro", {"memory": "age"}, "memory on a delay"),
        ("pnpro", {"servers": math.inf, "inputs": "p"}, "servers on a delay"),
        ("pnpro", {"restarts": "t"}, "restarts"),
        ("xml", {}, "end its name in .json, .pnml or .pnpro"),
    ],
)
def test_what_a_format_cannot_express_is_refused_and_nothing_is_written(
    net, tmp_path, suffix, options, message
):
    net.place("p")
    net.transition("t", **{"delay": spn.Deterministic(1)} | options)
    with pytest.raises(spn.Error, match=message):
        spn.save(net, tmp_path / f"n.{suffix}")
    assert not list(tmp_path.iterdir())
