"""The simulators of ProM and pm4py end a case at its final marking. Guards do that here."""

from __future__ import annotations

from typing import Any

from spn.formats import markup
from spn.formats.markup import Node
from spn.formats.structure import Arcs, Structure, weights_of
from spn.net.errors import Error
from spn.net.expressions import Value
from spn.net.net import Net


def _markings(parent: Node) -> list[Node]:
    return [x for group in parent.all("finalmarkings") for x in group.all("marking")]


def _tokens(markings: list[Node], structure: Structure) -> dict[str, float]:
    found = {}
    for node in (node for marking in markings for node in marking.all("place")):
        with node.blamed():
            if count := markup.number(node.label("text") or "0", "a final marking"):
                if (name := structure.names.get(node.need("idref"))) not in structure.places:
                    raise Error(f"the id {node.get('idref')!r} leads to no place; correct it")
                found[name] = count
    return found


def of_prom(
    holder: Node, structure: Structure, net: Net, arcs: dict[str, Arcs]
) -> dict[str, Value]:
    """The guards by transition. The marking must be the first final one exactly."""
    final = _tokens(_markings(holder)[:1], structure)
    going_on = [
        name
        for name, x in arcs.items()
        if final and all(n <= final.get(place, 0) for place, n in weights_of(x, "inputs").items())
    ]
    if not going_on:
        return {}
    differing: Any = sum(place != final.get(name, 0) for name, place in net.places.items())
    return dict.fromkeys(going_on, differing > 0)


def of_pm4py(root: Node, structure: Structure, net: Net, arcs: dict[str, Arcs]) -> dict[str, Value]:
    """The guards by transition. The marking need only cover the final ones."""
    final = _tokens(_markings(root), structure)
    if not any(place in final for x in arcs.values() for place in weights_of(x, "inputs")):
        return {}
    lacking: Any = sum(net.places[name] < count for name, count in final.items())
    return dict.fromkeys(arcs, lacking > 0)
