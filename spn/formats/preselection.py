"""pm4py's way with a conflict: it picks a transition by weight, and only then draws its delay."""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import Any

from spn.formats.structure import Arcs, weights_of
from spn.net.delays.base import Immediate
from spn.net.net import Net

Arguments = dict[str, Any]


def conflicts(arcs: dict[str, Arcs]) -> list[list[str]]:
    """The transitions in groups, such that only those of one group take from the same place."""
    taken = {name: [*weights_of(x, "inputs"), *weights_of(x, "resets")] for name, x in arcs.items()}
    takers = defaultdict(list)
    for name, places in taken.items():
        for place in places:
            takers[place].append(name)
    groups = []
    for name in arcs:
        if name in taken:
            group, places = [name], taken.pop(name)
            for place in places:
                for other in filter(taken.__contains__, takers.pop(place, ())):
                    group.append(other)
                    places += taken.pop(other)
            groups.append(group)
    return groups


def has_parallel_branches(net: Net, arcs: dict[str, Arcs]) -> bool:
    """Whether it may hold more than one token."""
    return sum(place.tokens for place in net.places.values()) > 1 or any(
        weights_of(x, "outputs").total() > weights_of(x, "inputs").total() for x in arcs.values()
    )


def preselect(net: Net, group: list[str], transitions: dict[str, Arguments]) -> None:
    """Give each timed transition of a conflict an immediate that chooses it.

    The file's own tokens stay where they are until the chosen one fires, as they do in pm4py.
    """

    def unused(name: str) -> str:
        while name in net.places or name in transitions:
            name += "'"
        return name

    undecided = net.place(unused(f"choice at {group[0]}"), 1)
    for name in group:
        given = transitions[name]
        if isinstance(given["delay"], Immediate):
            given["reads"] = [*given.get("reads", ()), undecided]
            continue
        chosen = net.place(unused(f"{name} chosen"))
        needed: Counter[str] = weights_of(given, "inputs") | weights_of(given, "reads")
        transitions[unused(f"choose {name}")] = {
            "delay": Immediate(),
            "inputs": undecided,
            "outputs": chosen,
            "reads": dict(needed),
            "guard": given.get("guard"),
            **{key: given.pop(key) for key in ("inhibitors", "weight", "priority") if key in given},
        }
        given.pop("reads", None)
        given["inputs"] = [*given["inputs"], chosen] if "inputs" in given else chosen
        given["outputs"] = [*given.get("outputs", ()), undecided]
