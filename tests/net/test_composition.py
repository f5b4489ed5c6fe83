import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import spn
from tests.properties.building import build
from tests.properties.nets import random_nets
from tests.properties.searching import effort


@pytest.fixture
def job():
    net = spn.Net("job", time_unit="day")
    crew, todo, busy = net.place("crew", 1), net.place("todo", 1), net.place("busy")
    net.transition("start", spn.Immediate(), inputs=[todo, crew], outputs=busy)
    net.transition("end", spn.Deterministic(net.parameter("length", 2)), inputs=busy, outputs=crew)
    net.measure("open", todo + busy)
    net.cost("wages", per_time=10 * busy, per_firing={"end": 1})
    return net


def ends(net, **arguments):
    events = spn.trace(net, until=99, seed=1, **arguments)
    return [event.time for event in events if event.transition.endswith("end")]


def test_copies_that_share_nothing_run_side_by_side(net, job):
    for prefix in "ab":
        net.include(job, prefix=prefix)
    assert ends(net, parameters={"b.length": 5}) == [2, 5]
    result = spn.simulate(net, until=4, runs=1)
    assert (result.cost("a.wages").mean, result.time_average("b.open").mean) == (21, 0.5)


def test_copies_take_turns_at_a_shared_place(net, job):
    for prefix in "abc":
        net.include(job, prefix=prefix, share=["crew", "length"])
    assert ends(net, parameters={"length": 3}) == [3, 6, 9]


def test_a_fused_place_may_have_another_name_and_keeps_its_own_tokens(net, job):
    team = net.place("team", 2)
    modules = [net.include(job, prefix=prefix, share={"crew": team}) for prefix in "abc"]
    assert modules[0]["crew"] is team
    assert ends(net) == [2, 2, 4]


def test_modules_nest(net, job):
    site = spn.Net()
    site.include(job, prefix="roof")
    net.include(site, prefix="north")
    assert net.places["north.roof.todo"].module == ("north", "roof")


def test_a_failed_inclusion_leaves_the_net_as_it_was(net, job):
    net.place("a.end")
    with pytest.raises(spn.Error, match=r"including 'a'.*'a\.end'"):
        net.include(job, prefix="a")
    assert (list(net.places), list(net.parameters), list(net.transitions)) == (["a.end"], [], [])


def test_mistakes_in_inclusion_are_named(net, job):
    with pytest.raises(spn.Error, match="Did you mean 'crew'"):
        net.include(job, prefix="a", share="crews")
    with pytest.raises(spn.Error, match=r"'day'.*'year'"):
        spn.Net(time_unit="year").include(job, prefix="a")
    with pytest.raises(spn.Error, match="itself"):
        job.include(job, prefix="a")


@effort(0.2)
@given(spec=random_nets("small"))
def test_a_net_comes_back_from_networkx_whole(spec):
    net, arguments = build(spec)
    copy = spn.Net.from_networkx(net.to_networkx())
    job = {"until": arguments["until"], "elapsed": arguments["elapsed"], "runs": 3, "seed": 1}
    first, second = spn.simulate(net, **job), spn.simulate(copy, **job)
    assert first.names == second.names
    assert all(np.array_equal(first.mean(name), second.mean(name)) for name in first.names)
    assert all(first.cost(name) == second.cost(name) for name in net.costs)


def test_the_graph_is_bipartite_with_weighted_arcs(job):
    graph = job.to_networkx()
    assert nx.is_bipartite(graph)
    assert graph.nodes["crew"]["tokens"] == 1
    assert graph.edges["crew", "start", "input"] == {"kind": "input", "weight": 1}


def test_a_plain_digraph_becomes_a_net():
    graph = nx.DiGraph()
    graph.add_node("p", kind="place", tokens=5)
    graph.add_node("end", kind="transition", delay=spn.Deterministic(1))
    graph.add_edge("p", "end", weight=2)
    assert ends(spn.Net.from_networkx(graph)) == [1, 2]
    graph.add_node("q", kind="place")
    graph.add_edge("p", "q")
    with pytest.raises(spn.Error, match="edge 'p' -> 'q': it joins two places"):
        spn.Net.from_networkx(graph)
