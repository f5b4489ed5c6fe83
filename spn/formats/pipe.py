"""The XML of PIPE, which Storm writes too.

The rules are those of PIPE 5: InboundNormalArc.java, DiscreteTransition.java and
PetriNetAnimationLogic.java in PIPECore.
"""

from __future__ import annotations

import functools
import math
import operator
import re
from typing import Any

from spn.formats import markup
from spn.formats.markup import Node
from spn.formats.notes import Reading
from spn.formats.structure import Arcs, Structure, inscription, spellings
from spn.net import parsing
from spn.net.delays.base import Immediate, Untimed
from spn.net.delays.families import Exponential
from spn.net.errors import Error, concerning, unknown
from spn.net.expressions import Expression, Value, apply, fold, is_number, postfix
from spn.net.net import Net

_GRAMMAR = parsing.Grammar(
    # A function's name and bracket come first, so cap( is turned into a sign beforehand.
    parsing.tokens_of(r"[#@]\([^()]*\)", r"[-+*/(),]"),
    {"+": 1, "-": 1, "*": 2, "/": 2},
    {"-": 3},
)
_COLOUR = re.compile(r"([^,()]*),")
_REFERENCE = re.compile(r"\([^()]*\)")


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


def _is_whole(value: Value) -> bool:
    """Whether it is a whole number in every marking."""

    def leaf(item: Value) -> bool:
        return isinstance(item, Expression) or item % 1 == 0

    def combine(name: str, *operands: bool) -> bool:
        return name in ("floor", "ceil") or (name != "divide" and all(operands))

    return bool(fold(postfix(value), leaf, combine))


def _flag(node: Node, tag: str) -> bool:
    if (text := (node.label(tag) or "false").lower()) not in ("true", "false"):
        raise Error(f"<{tag}> must be true or false, not {parsing.shortened(text)}")
    return text == "true"


class _Reader:
    def __init__(self, root: Node, structure: Structure, reading: Reading) -> None:
        self.net, self._structure, self._reading = Net(markup.title(root)), structure, reading
        definitions = root.all("definition")
        self._definitions = {x.get(key): x for key in ("name", "id") for x in definitions}
        self._rates: dict[Node, Value] = {}
        self._colour: str | None = None
        self._stalled: set[str] = set()  # transitions with an input arc that moves no token

    def _check_colour(self, colour: str) -> None:
        if self._colour is None:
            self._colour = colour.strip()
        elif self._colour != colour.strip():
            raise Error(
                f"it has the colours {parsing.shortened(self._colour)} and "
                f"{parsing.shortened(colour)}, and spn's tokens have none"
            )

    def amount(self, text: str) -> str:
        """From "2", or from a colour and an amount, as in "Default,2"."""
        if not (coloured := _COLOUR.match(text)):
            return text
        amount = text[coloured.end() :]
        if "," in amount and "," in _REFERENCE.sub("", amount):
            raise Error(
                f"{parsing.shortened(text)} has several colours, and spn's tokens have none"
            )
        self._check_colour(coloured[1])
        return amount

    def _step(self, item: parsing.Item, *operands: Value) -> Value:
        if item.kind == "number":
            return float(item.text)
        if item.kind == "call":
            return apply(parsing.function_of(item, {"ceil": 1, "floor": 1}), *operands)
        if item.kind == "operator":
            return apply(parsing.SIGNS[item.text, item.arity].name, *operands)
        key, names = item.text[2:-1].strip(), self._structure.names
        # On an arc, the comma of #(P0,Default) may be written as @.
        if key not in names and len(parts := re.split("[,@]", key)) == 2:
            self._check_colour(parts[1])
            key = parts[0].strip()
        place = self.net._place(names.get(key, key))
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

    def weigh(self, arc: Node, transition: str, kind: str) -> list[tuple[str, Value]]:
        text = self.amount(inscription(arc) or "1")
        # Storm spells it "inhibition", and means the weight.
        if kind == "inhibitors" and "inhibitor" in map(str.lower, spellings(arc)):
            if text.strip() not in ("0", "1"):
                self._reading.add(
                    "as in PIPE, an inhibitor arc of {} blocks at one token, whatever its weight",
                    transition,
                )
            return [(kind, 1)]
        weight = self.value(text)
        if kind not in ("inputs", "outputs") or not (
            isinstance(weight, Expression) or 0 <= weight < math.inf
        ):
            return [(kind, weight)]
        moved = needed = weight
        if not _is_whole(weight):
            moved, needed = apply("floor", weight), apply("ceil", weight)
            self._reading.add(
                "as in PIPE, an arc of {} moves only the whole part of its weight", transition
            )
        if kind == "outputs" or (not isinstance(weight, Expression) and 0 < moved == needed):
            return [(kind, moved)]
        if is_number(moved, 0):
            self._stalled.add(transition)
            self._reading.add("as in PIPE, {} needs a token on an arc that takes none", transition)
        # An input arc needs its whole weight, and is never met by an empty place.
        return [(kind, moved), ("reads", 1 if moved is needed else apply("maximum", needed, 1))]

    def arguments(self, name: str, node: Node, arcs: Arcs) -> dict[str, Any]:
        if not self._reading.timed:
            return {"delay": Untimed()}
        self._reading.spend([rate := self._rate(node)])
        if not _flag(node, "timed"):
            priority = markup.number(node.label("priority") or "1", "its priority")
            return {"delay": Immediate(), "weight": rate, "priority": priority}
        found: dict[str, Any] = {"delay": Exponential(rate=rate)}
        if not _flag(node, "infiniteServer"):
            return found
        # An input arc that moves no token stops every server, where spn would pass over it.
        if name in self._stalled:
            return found | {"speed": 0}
        weights = (n for arc in arcs.get("inputs", ()) for n in arc.values())
        moving = [n > 0 for n in weights if isinstance(n, Expression)]
        guard = functools.reduce(operator.and_, moving) if moving else None
        return found | {"servers": math.inf, "guard": guard}


def read(root: Node, structure: Structure, reading: Reading) -> Net:
    colours = [*root.all("token"), *root.all("tokenclass")]
    if len({each.get("id") for each in colours}) > 1:
        raise markup.coloured(colours[1])
    reader, labels = _Reader(root, structure, reading), ("initialMarking", "capacity")
    for name, node in structure.places.items():
        with node.blamed():
            tokens, capacity = (
                markup.number(reader.amount(node.label(x) or "0"), x) for x in labels
            )
            reader.net.place(name, tokens, capacity or None)
    arcs = structure.arcs(reader.weigh)
    for name, node in structure.transitions.items():
        with node.blamed():
            with concerning(f"transition {name!r}"):
                arguments: Any = reader.arguments(name, node, arcs[name]) | arcs[name]
            reader.net.transition(name, **arguments)
    return reader.net
