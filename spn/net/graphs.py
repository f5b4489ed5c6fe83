"""Nets as networkx graphs, and back.

Nodes are names, with `kind` "place" or "transition" and the arguments that declared them. Edges
have a `weight` and a `kind`: input, read and inhibitor edges leave a place; output and reset edges
enter one. A transition with `one_of` has `branches`, which then stand for its output edges.
Parameters, measures, costs and waiting times are attributes of the graph.
"""

from __future__ import annotations

import dataclasses
from typing import Any, TypeVar

import networkx as nx

from spn.net.collector import collector_paused
from spn.net.declaring import Declarations
from spn.net.delays.base import Delay
from spn.net.elements import ARC_KINDS, OneOf
from spn.net.errors import Error, NetError, concerning, unknown
from spn.net.expressions import Symbol, substitute
from spn.net.symbols import Parameter, Place

AnyNet = TypeVar("AnyNet", bound=Declarations)

_OPTIONS = ("restarts", "guard", "priority", "weight", "servers", "memory", "speed", "drops")
_FROM_PLACE = ("input", "read", "inhibitor")
_TO_PLACE = ("output", "reset")


def to_networkx(net: Declarations) -> nx.MultiDiGraph:
    graph = nx.MultiDiGraph(
        name=net.name,
        time_unit=net.time_unit,
        parameters={name: parameter.value for name, parameter in net.parameters.items()},
        measures=dict(net.measures),
        costs=dict(net.costs),
        waiting_times={name: wait.place.name for name, wait in net.waiting_times.items()},
    )
    for name, place in net.places.items():
        options: dict[str, Any] = {
            "tokens": place._tokens,
            "capacity": place._capacity,
            "module": place.module,
        }
        graph.add_node(name, kind="place", bipartite=0, **options)
    for name, transition in net.transitions.items():
        options = {key: getattr(transition, key) for key in ("delay", *_OPTIONS, "module")}
        options |= {"branches": transition.branches} if transition.branches else {}
        graph.add_node(name, kind="transition", bipartite=1, **options)
        for argument, (place, weight) in transition._arcs():
            kind = argument.removesuffix("s")
            ends = (place.name, name) if kind in _FROM_PLACE else (name, place.name)
            graph.add_edge(*ends, key=kind, kind=kind, weight=weight)
    return graph


@collector_paused()
def from_networkx(graph: nx.DiGraph, net_class: type[AnyNet]) -> AnyNet:
    if not isinstance(graph, nx.DiGraph):
        raise Error("a net needs a directed graph: a networkx DiGraph or MultiDiGraph")
    net = net_class(graph.graph.get("name") or "net", time_unit=graph.graph.get("time_unit"))

    def own(symbol: Symbol) -> Symbol:
        kind, ours = "parameter", net.parameters
        if isinstance(symbol, Place):
            return net._place(symbol.name)
        if not isinstance(symbol, Parameter):
            return symbol
        if symbol.name not in ours:
            raise unknown(kind, symbol.name, ours)
        return ours[symbol.name]

    def moved(value: Any) -> Any:
        return value._mapped(moved) if isinstance(value, Delay) else substitute(value, own)

    for name, value in graph.graph.get("parameters", {}).items():
        net.parameter(name, moved(value))
    for node, data in graph.nodes(data=True):
        if data.get("kind") not in ("place", "transition"):
            raise NetError(f"node {node!r} needs the attribute kind='place' or kind='transition'")
        if data["kind"] == "place":
            place = net.place(str(node), moved(data.get("tokens", 0)), moved(data.get("capacity")))
            place._module = tuple(data.get("module", ()))
    arcs = _arcs(graph)
    for node, data in graph.nodes(data=True):
        if data["kind"] == "place":
            continue
        with concerning(f"node {node!r}", NetError):
            if "delay" not in data:
                raise Error("a transition needs a delay attribute, such as spn.Immediate()")
            options = {key: moved(data[key]) for key in ("delay", *_OPTIONS) if key in data}
            for kind, pairs in arcs[node].items():
                options[kind] = [{place: moved(weight)} for place, weight in pairs]
            if ends := data.get("branches"):
                options["outputs"] = OneOf(
                    tuple((moved(p), {x.name: moved(n) for x, n in given}) for p, given in ends)
                )
        added = net.transition(str(node), **options)
        module = tuple(data.get("module", ()))
        net._transitions[added.name] = dataclasses.replace(added, module=module)
    for name, expression in graph.graph.get("measures", {}).items():
        with concerning(f"measure {name!r}", NetError):
            expression = moved(expression)
        net.measure(name, expression)
    for name, cost in graph.graph.get("costs", {}).items():
        with concerning(f"cost {name!r}", NetError):
            arguments = cost._arguments(moved)
        net.cost(name, **arguments)
    for name, place in graph.graph.get("waiting_times", {}).items():
        net.waiting_time(name, place)
    net._check_complete()
    return net


def _arcs(graph: nx.DiGraph) -> dict[Any, dict[str, list[tuple[str, Any]]]]:
    """The places and weights of each transition's arcs, by kind."""
    kinds = dict(graph.nodes(data="kind"))
    arcs: dict[Any, dict[str, list[tuple[str, Any]]]] = {
        node: {kind: [] for kind in ARC_KINDS} for node in kinds if kinds[node] == "transition"
    }
    for source, target, data in graph.edges(data=True):
        with concerning(f"edge {source!r} -> {target!r}", NetError):
            if kinds[source] == kinds[target]:
                raise Error(f"it joins two {kinds[source]}s; an arc joins a place and a transition")
            leaves = kinds[source] == "place"
            allowed = _FROM_PLACE if leaves else _TO_PLACE
            kind = data.get("kind", allowed[0])
            if kind not in allowed:
                raise unknown(f"kind of arc from a {kinds[source]}", kind, allowed)
        place, transition = (source, target) if leaves else (target, source)
        arcs[transition][f"{kind}s"].append((str(place), data.get("weight", int(kind != "reset"))))
    return arcs
