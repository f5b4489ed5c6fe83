"""spn's own blocks in PNML. They hold, as JSON, what a place/transition net has no label for."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable

from spn.formats.markup import Node
from spn.formats.structure import Arcs, Structure, blocks
from spn.net import documents, plain
from spn.net.documents import Plain
from spn.net.errors import Error
from spn.net.net import Net

TOOL, VERSION = "spn", "1"
_UNTIMED = {"law": "Untimed"}
READING = ("inputs", "outputs", "reads")


def plain_arcs(transition: Plain) -> tuple[dict[str, int], dict[str, int]]:
    """The inputs and outputs of a P/T net, in which a read arc is a loop."""
    inputs, outputs, reads = (Counter[str](transition.get(kind, {})) for kind in READING)
    return dict(inputs | reads), dict(outputs + (reads - inputs))


def _parsed(text: str) -> Plain:
    return documents.fields(documents.parsed(text), "the block")


def _block(node: Node, parsed: Callable[[str], Plain]) -> Plain:
    found: Plain = {}
    for block in blocks(node, TOOL):
        with block.blamed():
            if block.get("version") != VERSION:
                raise Error(
                    f"spn's block has version {block.get('version')!r}; install a later spn"
                )
            found |= parsed(block.label("json") or "{}")
    return found


def read(root: Node, structure: Structure, marked: Net, arcs: dict[str, Arcs]) -> Net:
    """Tokens and arcs come from the PNML, so what another tool changes there is kept."""
    parsed = functools.cache(_parsed)  # a large net repeats a few blocks
    places = {
        name: {"tokens": x.tokens}
        | _block(structure.places[name], parsed)
        | {"capacity": x.capacity}
        for name, x in marked.places.items()
    }
    with documents.refusing_damage():
        transitions = {
            name: _transition(name, node, _block(node, parsed), arcs[name])
            for name, node in structure.transitions.items()
        }
        parts = {"name": marked.name, "places": places, "transitions": transitions}
        net = plain.from_plain(_block(root, parsed) | parts)
        if changed := [
            name for name, x in marked.places.items() if x.tokens != net.places[name].tokens
        ]:
            places |= {
                name: places[name] | {"tokens": marked.places[name].tokens} for name in changed
            }
            return plain.from_plain(_block(root, parsed) | parts)
        return net


def _transition(name: str, node: Node, block: Plain, arcs: Arcs) -> Plain:
    given: Plain = {"delay": _UNTIMED} | block
    drawn: Plain = {}
    for kind, pairs in arcs.items():
        weights = drawn[kind] = {}
        for each in pairs:
            for place, weight in each.items():
                if place in weights and kind not in READING[:2]:
                    raise Error(f"line {node.line}: {name!r} has two {kind} on {place!r}; keep one")
                weights[place] = weights.get(place, 0) + weight
    if "reads" in given and plain_arcs(given) == tuple(drawn.get(kind, {}) for kind in READING[:2]):
        return {kind: x for kind, x in drawn.items() if kind not in READING[:2]} | given
    for kind in READING:
        given.pop(kind, None)
    return given | drawn
