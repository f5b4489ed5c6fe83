"""Reading a net of a GreatSPN project.

The solvers see it only as the editor exports it, so GreatSpnFormat.java has the last word.
"""

from __future__ import annotations

import contextlib
import functools
import graphlib
import math
import re
from collections import defaultdict
from typing import Any

from spn.formats import greatspn, markup
from spn.formats.greatspn import Typed
from spn.formats.markup import Node
from spn.formats.notes import Reading
from spn.formats.servers import busy_servers
from spn.net.delays.base import Immediate, Untimed
from spn.net.delays.families import Exponential
from spn.net.errors import Error, concerning, finite, listing, unknown, whole
from spn.net.expressions import Expression, Value
from spn.net.net import Net
from spn.net.parsing import NUMBER, Item, shortened
from spn.net.symbols import places_in

_KINDS = {"INPUT": "inputs", "OUTPUT": "outputs", "INHIBITOR": "inhibitors"}
_PARTS = ("place", "transition", "constant", "template")
_SETTINGS = ("marking", "type", "guard", "delay", "nservers", "weight", "priority")
_MOST_TERMS = 10_000  # of a constant, which is written out wherever it is used
_VERBATIM = (
    "guard",
    "mult",
    "multiplicity",
)  # the editor hands these on unread, as it does densities
_MINUS = {
    False: "to GreatSPN a minus sign covers all that follows it, so -1 + 3 is -4, and spn has read "
    "{} in that way. Add brackets to say what is meant.",
    True: "GreatSPN's editor and its solvers disagree on how much the minus sign covers in {}. spn "
    "follows the solvers, to which -1 + 3 is 2. Add brackets to say what is meant.",
}
_FRACTION = (
    "GreatSPN exports Fract without brackets, so its solvers misread {}. spn takes the fraction "
    "that the editor shows. Write it with / and brackets."
)
_ONE_SERVER = (
    "as in GreatSPN, {} has one server, since its rate is not just a number or the name of a real "
    'constant. Make the rate a constant, or give nservers="1".'
)
_SOURCE = (
    "{} has no input arc, so it has one server, as in GreatSPN's simulator. Its numerical solver "
    'needs nservers="1" there.'
)


def grid_position(number: int, columns: int) -> tuple[str, str]:
    """Where spn's writer puts a node."""
    row, column = divmod(number, columns)
    return f"{4 + 8 * column}.0", f"{4 + 6 * row}.0"


def _names_in(items: list[Item]) -> list[str]:
    return [item.text for item in items if item.kind == "name"]


def _multiplicity(arc: Node) -> str:
    return "mult" if "mult" in arc.attributes else "multiplicity"


def _key(node: Node, attribute: str, default: str) -> tuple[str, bool]:
    """An attribute's text, and whether it reaches the solvers as it stands."""
    is_verbatim = attribute in _VERBATIM or (attribute == "delay" and node.get("type") == "GEN")
    return node.attributes.get(attribute, "").strip() or default, is_verbatim


def _settings(node: Node) -> tuple[Any, ...]:
    """What a place or a transition states, apart from its name and its drawing."""
    return node.tag, *map(node.attributes.get, _SETTINGS)


class _Reader:
    def __init__(self, page: Node, reading: Reading) -> None:
        self._reading = reading
        self._arcs = [arc for group in page.all("edges") for arc in group.children]
        self.net, self.nodes = Net(markup.title(page)), dict[str, Node]()
        for node in (node for group in page.all("nodes") for node in group.children):
            if node.tag.startswith("color") or node.attributes.get("domain"):
                raise markup.coloured(node)
            with node.blamed():
                if (
                    node.tag in _PARTS
                    and self.nodes.setdefault(node.need("name"), node) is not node
                ):
                    raise Error(f"the name {node.get('name')!r} is used twice; change one")
                if node.tag not in _PARTS and node.tag != "text-box":
                    raise Error(f"spn cannot represent <{node.tag}>; remove it")
        self.values: dict[str, Typed] = {}
        # A large net repeats a few texts, so each is parsed and worked out once.
        self._parsed: dict[tuple[str, bool], list[Item]] = {}
        self._typed: dict[tuple[str, bool], Typed] = {}
        self._arguments: dict[tuple[Any, ...], dict[str, Any]] = {}

    @functools.cached_property
    def _is_our_own(self) -> bool:
        """Whether spn wrote the file, which shows in how its nodes fill the rows of a grid."""
        found = [(node.get("x"), node.get("y")) for node in self.nodes.values()]
        columns = sum(y == "4.0" for _, y in found) or 1
        return found == [grid_position(number, columns) for number in range(len(found))]

    def of_kind(self, *tags: str) -> dict[str, Node]:
        return {name: node for name, node in self.nodes.items() if node.tag in tags}

    def items(self, node: Node, key: str, default: str = "1") -> list[Item]:
        if (found := self._parsed.get(stated := _key(node, key, default))) is None:
            text, is_verbatim = stated
            found = greatspn.parse_as_editor(text, self.is_real)
            if "-" in text:
                plain = greatspn.parse(text)
                if greatspn.negated(found) > greatspn.negated(plain):
                    self._reading.add(_MINUS[is_verbatim], shortened(text)[1:-1])
                found = plain if is_verbatim else found
            self._parsed[stated] = found
            if key in ("delay", "weight") and not is_verbatim and greatspn.UNBRACKETED.search(text):
                self._reading.add(_FRACTION, shortened(text)[1:-1])
        return found

    def _find(self, name: str) -> Typed:
        if name.startswith("#"):
            return Typed(*[self.net._place(name[1:].strip())] * 2)
        if name in self.values:
            return self.values[name]
        if name in self.of_kind("constant", "template"):
            unbound = [key for key in self.of_kind("template") if key not in self.values]
            raise Error(
                f"{name!r} has no value, as {listing(unbound)} must be set. Give "
                f"parameters={{{unbound[0]!r}: ...}}."
            )
        if name == "x":
            raise Error("spn cannot represent a density that is a formula in x; use a named law")
        raise unknown("constant or template", name, self.values)

    def typed(self, items: list[Item]) -> Typed:
        if not isinstance(found := greatspn.value_of(items, self._find), Typed):
            raise Error("a density is out of place here; only a general transition has one")
        return found

    def value(self, node: Node, key: str, default: str = "1") -> Typed:
        if (found := self._typed.get(stated := _key(node, key, default))) is None:
            found = self._typed[stated] = self.typed(self.items(node, key, default))
        return found

    def count(self, node: Node, key: str, default: str = "1") -> Any:
        if (found := self.value(node, key, default).whole) is None:
            raise Error(f"its {key} {shortened(node.get(key))} must be a whole number")
        return found

    def _frozen(self) -> list[str]:
        """The constants that a net can hold only as numbers."""
        names: list[str] = []
        alike: dict[tuple[Any, ...], Node] = {}
        for node in self.of_kind("place", "transition").values():
            alike.setdefault(_settings(node), node)
        for node in alike.values():
            with node.blamed():
                keys = ["marking"] if node.tag == "place" else []
                if node.tag == "transition" and self._reading.timed:
                    keys += ["nservers", "priority"]
                    if node.get("type") == "GEN" and greatspn.needs_numbers(
                        self.items(node, "delay")
                    ):
                        keys.append("delay")
                names += [name for key in keys for name in _names_in(self.items(node, key))]
        return names

    def _structural(self) -> list[str]:
        """The names in markings, guards and arcs."""
        uses = [(arc, _multiplicity(arc)) for arc in self._arcs]
        uses += [(node, "marking") for node in self.of_kind("place").values()]
        uses += [(node, "guard") for node in self.of_kind("transition").values()]
        names = []
        for node, key in uses:
            with node.blamed():
                names += _names_in(self.items(node, key))
        return names

    def _formula(self, node: Node) -> list[Item] | None:
        if node.tag == "constant":
            node.need("value")
            return self.items(node, "value")
        if not (text := node.get("last-binding", "").strip()):
            return None
        self._reading.add(f"template {{}} has its last binding, {text}", node.need("name"))
        return self.items(node, "last-binding")

    def add_constants(self, given: dict[str, Any]) -> None:
        """One that is a plain number becomes a parameter, unless a marking depends on it."""
        nodes = self.of_kind("constant", "template")
        for name in given.keys() - nodes.keys():
            raise unknown("constant or template", name, nodes)
        # Without the timing, a constant that only the timing uses need not make sense.
        wanted = list(nodes) if self._reading.timed else self._structural()
        formulas: dict[str, list[Item] | None] = {}
        for name in wanted:
            if name in nodes and name not in formulas:
                with nodes[name].blamed():
                    formulas[name] = None if name in given else self._formula(nodes[name])
                wanted += _names_in(formulas[name] or [])
        needs = {name: _names_in(formulas[name] or []) for name in nodes if name in formulas}
        try:
            order = [
                name for name in graphlib.TopologicalSorter(needs).static_order() if name in nodes
            ]
        except graphlib.CycleError as error:
            raise Error(f"the constants {listing(error.args[1][1:])} define each other") from None
        frozen = set(self._frozen())
        for name in reversed(order):
            frozen.update(needs[name] if name in frozen else ())
        for name in order:
            ready = formulas[name] and all(x in self.values or x not in nodes for x in needs[name])
            if name in given or ready:
                self._declare(name, formulas[name], given, name in frozen)
        for name in (name for name in nodes if name not in formulas):
            if name in given:
                self._declare(name, None, given, False)
            elif nodes[name].tag == "constant":
                with contextlib.suppress(Error):
                    formula = greatspn.parse_as_editor(nodes[name].need("value"), self.is_real)
                    if all(x in self.values for x in _names_in(formula)):
                        self._declare(name, formula, given, False)

    def _declare(
        self, name: str, formula: list[Item] | None, given: dict[str, Any], is_frozen: bool
    ) -> None:
        with self.nodes[name].blamed(), concerning(repr(name)):
            value = self._constant(self.nodes[name], formula, given.pop(name, None))
        if not isinstance(value, Expression) and not is_frozen:
            value = self.net.parameter(name, value)
        self.values[name] = Typed(value, None if self.is_real(name) else value)

    def is_real(self, name: str) -> bool:
        node = self.nodes.get(name)
        return bool(node and (node.get("consttype") or node.get("type")) == "REAL")

    def _constant(self, node: Node, formula: list[Item] | None, given: Any) -> Value:
        real = self.is_real(node.need("name"))
        if formula is None:
            return finite(given, "it") if real else float(whole(given, "it", -(2**53), 2**53))
        if any(name.startswith("#") for name in _names_in(formula)):
            raise Error("a constant cannot depend on a place")
        if (value := self.typed(formula)[not real]) is None:
            raise Error("it is an INTEGER, so its value must be a whole number")
        if getattr(value, "size", 1) > _MOST_TERMS:
            raise Error(f"a constant may have {_MOST_TERMS:,} terms, with those that it uses")
        return value if isinstance(value, Expression) else finite(value, "it")

    def arcs(self) -> dict[str, Any]:
        found: dict[str, Any] = {name: defaultdict(list) for name in self.of_kind("transition")}
        for arc in self._arcs:
            with arc.blamed():
                if (kind := arc.get("kind") or arc.need("type")) not in _KINDS:
                    raise Error(
                        f"spn has no arc of the kind {kind!r}; use INPUT, OUTPUT or INHIBITOR"
                    )
                tail, head = arc.need("tail"), arc.need("head")
                place, name = (head, tail) if kind == "OUTPUT" else (tail, head)
                if name not in found:
                    raise unknown("transition", name, found)
                weight = self.count(arc, _multiplicity(arc))
                if isinstance(weight, Expression):
                    self._reading.spend([weight])
                if isinstance(weight, Expression) or weight or kind == "INHIBITOR":
                    found[name][_KINDS[kind]].append({self.net._place(place): weight})
        return found

    def arguments(self, name: str, inputs: list[dict[Any, Value]]) -> dict[str, Any]:
        node = self.nodes[name]
        if (found := self._arguments.get(key := _settings(node))) is None:
            with concerning(f"transition {name!r}"):
                found = self._arguments[key] = self._read_arguments(node)
        self._reading.spend([found["guard"], found.get("weight"), *found["delay"]._values()])
        if (servers := found.get("servers", 1)) == 1:
            return found
        if not inputs and servers not in (None, math.inf) and self._is_our_own:
            return found  # spn once wrote a source's servers so, and meant them
        if not inputs or servers is None:
            if inputs or servers is not None:  # a source has one server to lose
                self._reading.add(_ONE_SERVER if inputs else _SOURCE, name)
            return found | {"servers": 1}
        pairs = [pair for arc in inputs for pair in arc.items()]
        if all(isinstance(n, Expression) and places_in(n) for _, n in pairs):
            # While every weight is 0, it is a source.
            return found | {"servers": 1, "speed": busy_servers(pairs, servers, idle=1)}
        return found

    def _read_arguments(self, node: Node) -> dict[str, Any]:
        guard, kind = self.value(node, "guard", "True").real, node.need("type")
        found: dict[str, Any] = {
            "guard": guard if isinstance(guard, Expression) or not guard else None
        }
        if kind not in ("EXP", "IMM", "GEN"):
            described = "continuous" if kind == "CONT" else f"of the type {kind!r}"
            raise Error(f"it is {described}, which spn cannot represent")
        if not self._reading.timed:
            return found | {"delay": Untimed()}
        if kind == "IMM":
            weight = self.value(node, "weight").real
            return found | {
                "delay": Immediate(),
                "weight": weight,
                "priority": self.count(node, "priority"),
            }
        delay = self.items(node, "delay", "1" if kind == "EXP" else "I[1]")
        if kind == "GEN":
            return found | {"delay": greatspn.density(greatspn.value_of(delay, self._find))}
        rate = self.typed(delay).real
        return found | {"delay": Exponential(rate=rate), "servers": self._servers(node, rate)}

    def _servers(self, node: Node, rate: Value) -> float | None:
        """None, if it loses servers that its author is likely to expect."""
        stated, text = node.get("nservers", "").strip(), node.get("delay") or "1"
        is_infinite = stated in ("", "Infinite")
        if re.fullmatch(NUMBER, text.strip()) or (text in self.values and self.is_real(text)):
            return math.inf if is_infinite else self.count(node, "nservers")
        return 1 if stated == "1" or (is_infinite and places_in(rate)) else None


def read(page: Node, given: dict[str, Any], reading: Reading) -> Net:
    reader = _Reader(page, reading)
    reader.add_constants(given)
    for name, node in reader.of_kind("place").items():
        with node.blamed():
            with concerning(f"place {name!r}"):
                if node.get("type", "DISCRETE") != "DISCRETE":
                    raise Error("it is continuous, and spn's places hold whole numbers")
                tokens = reader.count(node, "marking", "0")
            reader.net.place(name, tokens)
    for name, arcs in reader.arcs().items():
        with reader.nodes[name].blamed():
            reader.net.transition(name, **reader.arguments(name, arcs.get("inputs", [])), **arcs)
    return reader.net
