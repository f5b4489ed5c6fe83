"""Writing an ISO place/transition net, which any tool can read, with our timing beside it."""

from __future__ import annotations

import json
from xml.etree.ElementTree import Element, SubElement

from spn.formats import markup
from spn.formats.pnml_timing import READING, TOOL, VERSION, plain_arcs
from spn.net import documents, plain
from spn.net.documents import Plain
from spn.net.errors import Error, UnsupportedNetError
from spn.net.net import Net

_GRAMMAR = "http://www.pnml.org/version-2009/grammar/"
_BEYOND = {
    "inhibitors": "an inhibitor arc",
    "resets": "a reset arc",
    "guard": "a guard",
    "one_of": "one_of",
}


def _refusal(part: str, feature: str) -> Error:
    others = ".json" if feature == "one_of" else ".json or .pnpro"
    return UnsupportedNetError(
        f"{part} has {feature}, which a P/T net cannot express; use {others}"
    )


def _label(parent: Element, tag: str, text: object) -> None:
    SubElement(SubElement(parent, tag), "text").text = str(text)


def _named(parent: Element, tag: str, name: str, **attributes: str) -> Element:
    if markup.writable(name) != name.strip():
        raise Error(f"PNML would lose the spaces around {name!r}; rename it, or use .json")
    _label(element := SubElement(parent, tag, attributes), "name", name)
    return element


def _add_block(element: Element, content: Plain) -> None:
    if content:
        block = SubElement(element, "toolspecific", tool=TOOL, version=VERSION)
        SubElement(block, "json").text = json.dumps(json.loads(documents.compact(content)))


def write(net: Net) -> bytes:
    whole, root = plain.to_plain(net), Element("pnml", xmlns=f"{_GRAMMAR}pnml")
    body = _named(root, "net", whole.pop("name"), id="net", type=f"{_GRAMMAR}ptnet")
    places, transitions = whole.pop("places"), whole.pop("transitions")
    _add_block(body, whole)
    page, ids = (
        SubElement(body, "page", id="page"),
        {name: f"p{n}" for n, name in enumerate(places)},
    )
    for name, place in places.items():
        if "capacity" in place:
            raise _refusal(f"place {name!r}", "a capacity")
        element = _named(page, "place", name, id=ids[name])
        if tokens := net.places[name].tokens:
            _label(element, "initialMarking", tokens)
        if not isinstance(place.get("tokens"), str):  # an expression stays in our block
            place.pop("tokens", None)
        _add_block(element, place)
    arcs: list[tuple[str, str, int]] = []
    for number, (name, transition) in enumerate(transitions.items()):
        _check(name, transition)
        inputs, outputs = plain_arcs(transition)
        arcs += [(ids[place], f"t{number}", weight) for place, weight in inputs.items()]
        arcs += [(f"t{number}", ids[place], weight) for place, weight in outputs.items()]
        kept = {k: x for k, x in transition.items() if k not in READING or "reads" in transition}
        _add_block(_named(page, "transition", name, id=f"t{number}"), kept)
    for number, (source, target, weight) in enumerate(arcs):
        arc = SubElement(page, "arc", id=f"a{number}", source=source, target=target)
        if weight != 1:
            _label(arc, "inscription", weight)
    return markup.encoded(root)


def _check(name: str, transition: Plain) -> None:
    for key in filter(transition.__contains__, _BEYOND):
        raise _refusal(f"transition {name!r}", _BEYOND[key])
    if any(isinstance(x, str) for kind in READING for x in transition.get(kind, {}).values()):
        raise _refusal(f"transition {name!r}", "an expression for an arc's weight")
