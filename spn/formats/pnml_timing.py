"""spn's own blocks in PNML. They hold, as JSON, what a place/transition net has no label for."""

from __future__ import annotations

from collections import Counter
from typing import Any

from spn.formats.markup import Node
from spn.formats.structure import Arcs, Structure, blocks
from spn.net import documents, plain
from spn.net.documents import Plain
from spn.net.errors import Error
from spn.net.net import Net

TOOL, VERSION = "spn", "1"
READING = ("inputs", "outputs", "reads")


def plain_arcs(transition: Plain) -> tuple[dict[str, int], dict[str, int]]:
    """The inputs and outputs of a P/T net, in which a read arc is a loop."""
    inputs, outputs, reads = (Counter[str](transition.get(kind, {})) for kind in READING)
    return dict(inputs | reads), dict(outputs + (reads - inputs))


def _block(node: Node) -> Plain:
    found: Plain = {}
    for block in blocks(node, TOOL):
        with block.blamed():
            if block.get("version") != VERSION:
                raise Error(
                    f"spn's block has version {block.get('version')!r}; install a later spn"
                )
            found |= documents.fields(documents.parsed(block.label("json") or "{}"), "the block")
    return found


def read(root: Node, structure: Structure, marked: Net, arcs: dict[str, Arcs]) -> Net:
    """Tokens and arcs come from the PNML, so what another tool changes there is kept."""
    places = {
        name: _block(structure.places[name]) | {"tokens": place.tokens, "capacity": place.capacity}
        for name, place in marked.places.items()
    }
    with documents.refusing_damage():
        transitions = {k: _transition(k, x, arcs[k]) for k, x in structure.transitions.items()}
        parts = {"name": marked.name, "places": places, "transitions": transitions}
        return plain.from_plain(_block(root) | parts)


def _transition(name: str, node: Node, arcs: Arcs) -> Plain:
    given, drawn = {"delay": {"law": "Untimed"}} | _block(node), dict[str, Any]()
    for kind, pairs in arcs.items():
        drawn[kind] = {}
        for place, weight in (pair for each in pairs for pair in each.items()):
            if place in drawn[kind] and kind not in READING[:2]:
                raise Error(f"line {node.line}: {name!r} has two {kind} on {place!r}; keep one")
            drawn[kind][place] = drawn[kind].get(place, 0) + weight
    if "reads" in given and plain_arcs(given) == tuple(drawn.get(kind, {}) for kind in READING[:2]):
        return {kind: x for kind, x in drawn.items() if kind not in READING[:2]} | given
    return {key: x for key, x in given.items() if key not in READING} | drawn
