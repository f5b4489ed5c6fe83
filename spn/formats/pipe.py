"""The XML of PIPE, which Storm writes too."""

from __future__ import annotations

import re
from typing import Any

from spn.formats import markup
from spn.formats.markup import Node
from spn.formats.structure import Structure
from spn.net import parsing
from spn.net.delays.base import Immediate
from spn.net.delays.families import Exponential
from spn.net.errors import Error, concerning, unknown
from spn.net.expressions import Expression, Value, apply
from spn.net.net import Net

_GRAMMAR = parsing.Grammar(
    # A function's name and bracket come first, so cap( is turned into a sign beforehand.
    parsing.tokens_of(r"[#@]\([^()]*\)", r"[-+*/(),]"),
    {"+": 1, "-": 1, "*": 2, "/": 2},
    {"-": 3},
)


def is_pipe(root: Node, structure: Structure) -> bool:
    if root.all("token"):
        return True
    for node in (*structure.places.values(), *structure.transitions.values()):
        for label in node.children:
            if label.tag in ("timed", "rate") and node.tag == "transition":
                return True
            for part in label.children:
                if part.tag == "value" and label.tag != "toolspecific":
                    return True
    return False


def _colourless(text: str) -> str:
    """From "2", or from a colour and an amount, as in "Default,2"."""
    if len(parts := text.split(",")) > 2:
        raise Error(f"{parsing.shortened(text)} has several colours, and spn's tokens have none")
    return parts[-1]


def _flag(node: Node, tag: str) -> bool:
    if (text := (node.label(tag) or "false").lower()) not in ("true", "false"):
        raise Error(f"<{tag}> must be true or false, not {parsing.shortened(text)}")
    return text == "true"


class _Reader:
    def __init__(self, root: Node, structure: Structure) -> None:
        self.net, self.structure = Net(markup.title(root)), structure
        self._definitions = {
            key: x for x in root.all("definition") for key in (x.get("name"), x.get("id"))
        }
        self._rates: dict[Node, Value] = {}

    def _step(self, item: parsing.Item, *operands: Value) -> Value:
        if item.kind == "number":
            return float(item.text)
        if item.kind == "call":
            return apply(parsing.function_of(item, {"ceil": 1, "floor": 1}), *operands)
        if item.kind == "operator":
            return apply(parsing.SIGNS[item.text, item.arity].name, *operands)
        key = item.text[2:-1].strip()
        place = self.net._place(self.structure.names.get(key, key))
        return place if item.text[0] == "#" else float(place.capacity or 0)

    def value(self, text: str) -> Value:
        return parsing.evaluate(
            parsing.parse(re.sub(r"\bcap\s*\(", "@(", text), _GRAMMAR), self._step
        )

    def _rate(self, node: Node) -> Value:
        """A named rate becomes a parameter."""
        links = [
            x.get("rateDefinition") for x in node.all("toolspecific") if x.get("rateDefinition")
        ]
        if not links:
            return self.value(node.label("rate") or "1")
        if (definition := self._definitions.get(links[0])) is None:
            raise unknown("rate definition", links[0], filter(None, self._definitions))
        if definition not in self._rates:
            rate, name = (
                self.value(definition.need("expression")),
                definition.get("name") or links[0],
            )
            name += " (rate)" * (name in self.net.places)
            self._rates[definition] = (
                rate if isinstance(rate, Expression) else self.net.parameter(name, rate)
            )
        return self._rates[definition]

    def arguments(self, node: Node) -> dict[str, Any]:
        if _flag(node, "timed"):
            servers = float("inf") if _flag(node, "infiniteServer") else 1
            return {"delay": Exponential(rate=self._rate(node)), "servers": servers}
        priority = markup.number(node.label("priority") or "1", "its priority")
        return {"delay": Immediate(), "weight": self._rate(node), "priority": priority}


def read(root: Node, structure: Structure) -> Net:
    colours = [*root.all("token"), *root.all("tokenclass")]
    if len({each.get("id") for each in colours}) > 1:
        raise markup.coloured(colours[1])
    reader, labels = _Reader(root, structure), ("initialMarking", "capacity")
    for name, node in structure.places.items():
        with node.blamed():
            tokens, capacity = (markup.number(_colourless(node.label(x) or "0"), x) for x in labels)
            reader.net.place(name, tokens, capacity or None)  # type: ignore[arg-type]
    arcs = structure.arcs(lambda text: reader.value(_colourless(text)))
    for name, node in structure.transitions.items():
        with node.blamed():
            with concerning(f"transition {name!r}"):
                arguments: Any = reader.arguments(node) | arcs[name]
            reader.net.transition(name, **arguments)
    return reader.net
