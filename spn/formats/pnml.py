"""ISO and WoPeD PNML, which have no timing, and the way to the dialects that do."""

from __future__ import annotations

from spn.formats import markup, pipe, pnml_timing, stochastic
from spn.formats.markup import Node
from spn.formats.notes import Reading
from spn.formats.structure import Structure, blocks, inscription
from spn.net.net import Net

_COLOURED = ("symmetric", "highlevel", "hlpng", "colored", "coloured")


def _count(place: Node, label: str) -> float:
    return markup.number(text, label) if (text := place.label(label)) else 0


def _weighed(arc: Node, transition: str, kind: str) -> list[tuple[str, float]]:
    return [(kind, markup.number(text, "an arc's weight") if (text := inscription(arc)) else 1)]


def read(root: Node, holder: Node, reading: Reading) -> Net:
    """The holder is the element around the net."""
    if any(word in root.get("type", "").lower() for word in _COLOURED):
        raise markup.coloured(root)
    structure = Structure(root)
    if pipe.is_pipe(root, structure):
        return pipe.read(root, structure, reading)
    net = Net(markup.title(root))
    for name, node in structure.places.items():
        with node.blamed():
            tokens, capacity = _count(node, "initialMarking"), _count(node, "capacity")
            net.place(name, tokens, capacity or None)
    arcs = structure.arcs(_weighed)
    if blocks(root, pnml_timing.TOOL):
        return pnml_timing.read(root, structure, net, arcs)
    timing = stochastic.Timing(root, holder, structure, reading)
    net.time_unit = timing.time_unit
    for name, arguments in timing.transitions(net, arcs).items():
        with structure.transitions.get(name, root).blamed():
            net.transition(name, **arguments)
    return net
