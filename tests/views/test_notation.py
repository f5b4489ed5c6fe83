"""What a diagram shows, read back from its SVG and its DOT."""

import math
from xml.etree import ElementTree

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import spn

SVG = "{http://www.w3.org/2000/svg}"


def groups(diagram, kind):
    root = ElementTree.fromstring(diagram.svg())
    return [group for group in root.iter(f"{SVG}g") if group.get("class") == kind]


def lines(group):
    """Graphviz keeps a run of spaces by making them non-breaking."""
    found = (text.text.replace("\xa0", " ") for text in group.findall(f"{SVG}text"))
    return [line for line in found if line.strip(" ")]


def shown(diagram, kind="node"):
    return {group.findtext(f"{SVG}title"): lines(group) for group in groups(diagram, kind)}


def foot(diagram):
    return lines(groups(diagram, "graph")[0])


def fills(diagram):
    circles = {g.findtext(f"{SVG}title"): g.find(f"{SVG}ellipse") for g in groups(diagram, "node")}
    return {name: circle.get("fill") for name, circle in circles.items() if circle is not None}


def test_a_place_shows_its_tokens_and_capacity():
    net = spn.Net()
    for tokens in (0, 1, 3, 5):
        net.place(f"p{tokens}", tokens, capacity=9 if tokens == 5 else None)
    assert shown(spn.draw(net)) == {
        "p0": ["p0"],
        "p1": ["p1", "●"],
        "p3": ["p3", "●", "●●"],
        "p5": ["p5", "5", "capacity 9"],
    }


def test_a_transition_shows_its_law_and_the_options_that_are_not_defaults():
    net = spn.Net()
    p = net.place("p")
    net.transition("plain", spn.Exponential(rate=1 / 3))
    net.transition("now", spn.Immediate(), guard=p > 1, priority=2, weight=0.5)
    net.transition("full", spn.Deterministic(2), inputs=p, servers=math.inf, memory="age", speed=p)
    net.transition("mixed", spn.Mixture([spn.Deterministic(1), [1, 2]], [3, 1]))
    assert shown(spn.draw(net)) == {
        "p": ["p"],
        "plain": ["plain", "Exponential", "rate = 0.333333"],
        "now": ["now", "[p > 1]", "priority = 2", "weight = 0.5"],
        "full": ["full", "Deterministic", "delay = 2", "∞ servers", "age memory", "speed = p"],
        "mixed": [
            "mixed",
            "Mixture",
            "3: Deterministic(delay=1)",
            "1: Empirical(2 values, 1 to 2)",
        ],
    }


@pytest.mark.parametrize("direction", ["LR", "TB"])
def test_an_immediate_is_a_thin_bar_across_the_flow_that_its_arcs_touch(direction):
    net = spn.Net()
    net.transition("a long name", spn.Immediate(), outputs=net.place("p"))
    diagram = spn.draw(net, direction=direction)
    (bar,) = (x for g in groups(diagram, "node") for x in g.findall(f"{SVG}polygon[@fill='black']"))
    corners = [tuple(map(float, point.split(","))) for point in bar.get("points").split()]
    sides = [max(axis) - min(axis) for axis in zip(*corners, strict=True)]
    assert sides == pytest.approx([4, 32] if direction == "LR" else [32, 4], abs=0.1)
    start = groups(diagram, "edge")[0].find(f"{SVG}path").get("d")[1:].split("C")[0]
    centre = [sum(axis) / 4 for axis in zip(*corners[:4], strict=True)]
    assert math.dist(map(float, start.split(",")), centre) < 4


def test_each_kind_of_arc_has_its_own_look_and_its_weight():
    net = spn.Net()
    a, b, c, d, e = map(net.place, "abcde")
    arcs = {"inputs": {a: 2}, "outputs": b, "reads": {c: a + 1}, "inhibitors": d, "resets": {e: 1}}
    net.transition("t", spn.Deterministic(1), restarts="u", **arcs)
    net.transition("u", spn.Deterministic(1), resets=e)
    diagram = spn.draw(net)
    looks = {
        edge.get_source() + edge.get_destination(): (edge.get("arrowhead"), edge.get("style"))
        for edge in diagram.to_pydot().get_edges()
    }
    assert looks == {
        "at": (None, None),
        "tb": (None, None),
        "ct": ("none", None),
        "dt": ("odot", None),
        "et": ("normalnormal", "dashed"),
        "eu": ("normalnormal", "dashed"),
        "tu": ("vee", "dotted"),
    }
    written = {arc: words for arc, words in shown(diagram, "edge").items() if words}
    assert written == {"a->t": ["2"], "c->t": ["a + 1"], "e->t": [":= 1"], "t->u": ["restarts"]}


def test_each_parameter_that_is_named_has_its_value_shown_once():
    net = spn.Net()
    life, shape = net.parameter("life", 10), net.parameter("shape_A", 2)
    load = net.parameter("load", spn.Uniform(1, net.parameter("peak", 3)))
    net.parameter("unused", 7)
    net.transition("t", spn.Weibull(scale=life, shape=shape), speed=load)
    diagram = spn.draw(net)
    assert shown(diagram)["t"][2:] == ["scale = life = 10", "shape_A = 2", "speed = load"]
    assert foot(diagram) == ["peak = 3;  load ~ Uniform(low=1, high=peak)"]


def test_a_long_expression_is_wrapped_and_visibly_cut():
    net = spn.Net()
    net.transition("t", spn.Immediate(), guard=sum([net.place("p")] * 5000) > 1)
    guard = shown(spn.draw(net))["t"][1:]
    assert len(guard) == 8
    assert guard[-1].endswith("…")


def test_modules_become_nested_clusters():
    net = spn.Net()
    net.include(spn.example("fleet", components=2), prefix="site_")
    diagram = spn.draw(net)
    (site,) = diagram.to_pydot().get_subgraphs()
    assert [node.get_name() for node in site.get_nodes()] == ["site_crews"]
    assert [len(unit.get_nodes()) for unit in site.get_subgraphs()] == [6, 6]
    assert sorted(shown(diagram, "cluster").values()) == [["site_"], ["unit1"], ["unit2"]]
    assert shown(diagram)["site_unit2.down"] == ["down"]


def test_modules_are_laid_out_in_the_order_of_the_flow():
    nodes = groups(spn.draw(spn.example("kanban")), "node")
    x = {g.findtext(f"{SVG}title"): float(g.find(f"{SVG}text").get("x")) for g in nodes}
    order = ["enter", "cell1.done", "split", "cell2.done", "join", "cell4.done", "leave"]
    assert sorted(order, key=x.get) == order


AWKWARD = [
    '"', 'a"b\\"', "\\", "end\\", r"\N \n \G \l \E \\ \\N", "<", "<b>x</b>", "a > b", "&", "&amp;",
    "&#65; &nbsp;", "a:b:n", "{a|b}", "]]>", "[x]", "two\nlines", "gap\n\nhere\n", "a   b", " a ",
    "状態", "حالة", "Ünï", "🙂", "node", "Graph", "subgraph", "strict", "--", "a->b", "#0", "%1",
    "/* c */", "// c", "1e3", "1.", "007", "it's", 'charset="latin1"', "x" * 300,
]  # fmt: skip
PIECES = st.sampled_from([*"\"\\<>&;#:{}[]|'-N \n", "&amp;", "&lt;"])
LETTERS = st.characters(
    exclude_categories=["Cc", "Cs", "Cn", "Zl", "Zp"], exclude_characters="\xa0"
)
NAMES = st.lists(PIECES | LETTERS, min_size=1, max_size=8).map("".join).filter(str.strip)


@pytest.mark.parametrize("role", ["place", "timed", "immediate", "module"])
@settings(max_examples=max(settings().max_examples // 20, 1))
@given(names=st.lists(NAMES, min_size=15, max_size=25, unique=True))
@example(names=AWKWARD)
def test_any_name_shows_as_typed(role, names):
    net, part = spn.Net(names[0]), spn.Net()
    part.place("inner")
    hub = net.place("the hub of the net")
    for name in names:
        if role == "place":
            net.transition(f"from place {len(net.places)}", spn.Immediate(), inputs=net.place(name))
        elif role == "module":
            net.include(part, prefix=name)
            part = spn.Net()
            part.place(f"inner {len(net.places)}")
        else:
            net.transition(name, spn.Immediate() if role == "immediate" else [1], inputs=hub)
    found = shown(spn.draw(net), "cluster" if role == "module" else "node").values()
    law = ["Empirical(1 values, 1 to 1)"] if role == "timed" else []
    for name in names:
        assert [line for line in name.split("\n") if line.strip(" ")] + law in found


def test_awkward_names_in_expressions_show_as_typed_and_survive_pydot():
    net = spn.Net("node")
    net.transition("t", spn.Immediate(), guard=net.place('<a  "\\N">') > net.parameter("&amp;", 1))
    diagram = spn.draw(net)
    assert shown(diagram)["t"] == ["t", '[<a  "\\N"> > &amp;]']
    assert foot(diagram) == ["&amp; = 1"]
    assert {'"#0"', "t"} <= {node.get_name() for node in diagram.to_pydot().get_nodes()}


def test_control_characters_are_spelled_out():
    net = spn.Net()
    net.place("a\tb\0c\r\uffff")
    assert list(shown(spn.draw(net)).values()) == [[r"a\tb\x00c\r\uffff"]]


def test_shading_shows_the_means_at_a_time(exact):
    net = spn.example("facade")
    diagram = spn.draw(net, result=exact(net, A=0.75, B=0.25, C=2e-7), time=0.3)
    assert [shown(diagram)[name][1] for name in "ABCD"] == ["0.75", "0.25", "2e-7", "0"]
    fill = fills(diagram)
    assert fill["A"] < fill["B"] < fill["D"] == "#ffffff"
    assert foot(diagram) == ["Mean tokens at time 0.3 (year); white is 0, darkest is 1"]


def test_shading_without_a_time_shows_time_averages_and_the_parameters_used():
    net = spn.Net()
    wait = spn.Deterministic(net.parameter("wait", 9))
    net.transition("go", wait, inputs={net.place("a", 8): 8}, outputs=net.place("b"))
    result = spn.simulate(net, until=4, runs=2, seed=1, parameters={"wait": 1})
    diagram = spn.draw(net, result=result)
    assert shown(diagram) == {
        "a": ["a", "2"],
        "b": ["b", "0.75"],
        "go": ["go", "Deterministic", "delay = wait = 1"],
    }
    assert foot(diagram) == ["Mean tokens over time 0 to 4; white is 0, darkest is 2"]


def test_a_name_too_long_for_graphviz_is_broken_into_lines():
    net = spn.Net()
    net.place("&" * 20_000)
    assert list(shown(spn.draw(net)).values()) == [["&" * 1000] * 20]


def test_a_diagram_shows_the_net_as_it_was_drawn():
    net = spn.Net()
    net.place("early")
    diagram = spn.draw(net)
    net.place("late")
    assert list(shown(diagram)) == ["early"]


def test_many_or_distant_resets_are_written_and_labels_drop_their_own_prefixes():
    net = spn.Net()
    far = net.place("far")
    with net.module("m"):
        near = [net.place(name) for name in "abc"]
        net.transition("t", spn.Deterministic(1), resets=[near[0], {far: 2}], guard=near[1] > 0)
    diagram = spn.draw(net)
    assert ["t", "Deterministic", "delay = 1", "[b > 0]", "empties a", "sets far := 2"] in [
        lines(group) for group in groups(diagram, "node")
    ]
    assert not list(groups(diagram, "edge"))


def test_a_place_that_many_modules_use_is_repeated_in_each():
    found = [lines(group) for group in groups(spn.draw(spn.example("fleet", components=4)), "node")]
    assert sum("crews" in words for words in found) == 1 + 4


def test_branches_leave_a_diamond_with_their_chances():
    net = spn.Net()
    a, b, seen = map(net.place, ("a", "b", "seen"))
    outcome = spn.one_of((0.5, {a: 2}), (0.3, [a, b]), (0.2, None))
    net.transition("test", spn.Deterministic(1), outputs=[seen, outcome])
    assert shown(spn.draw(net), "edge") == {
        "test->seen": [],
        "test->#fork of test": [],
        "#fork of test->a": ["p = 0.5", "\N{MULTIPLICATION SIGN} 2"],
        "#fork of test->#branch 1 of test": ["p = 0.3"],
        "#branch 1 of test->a": [],
        "#branch 1 of test->b": [],
        "#fork of test->#branch 2 of test": ["p = 0.2"],
    }


def test_counts_drops_schedules_waits_and_renewals_are_written():
    net = spn.Net()
    n, shift = net.parameter("n", 2), spn.schedule({0: 1, 8: 0})
    with net.module("m"):
        p = net.place("p", tokens=n, capacity=n + 1)
        net.transition(
            "t", spn.Deterministic(spn.now), inputs=p, servers=n, drops="oldest", guard=shift
        )
    net.waiting_time("wait", p)
    net.transition("new", spn.Immediate(), renews="m")
    assert shown(diagram := spn.draw(net)) == {
        "m.p": ["p", "●●", "tokens = n", "capacity = n + 1", "waiting time: wait"],
        "m.t": [
            "t",
            "Deterministic",
            "delay = now",
            "[schedule({0: 1, 8: 0})]",
            "servers = n",
            "drops oldest",
        ],
        "new": ["new", "renews m"],
    }
    assert foot(diagram) == ["n = 2"]


def test_a_law_shows_the_moments_that_it_was_made_from():
    unit, net = spn.Net(), spn.Net()
    unit.transition("t", spn.Weibull.from_moments(mean=unit.parameter("life", 9), sd=2))
    net.include(unit, "a")
    assert shown(spn.draw(net))["a.t"] == ["t", "Weibull", "mean = life = 9", "sd = 2"]
