"""Reading a net of a GreatSPN project."""

from __future__ import annotations

import graphlib
import math
import warnings
from collections import defaultdict
from typing import Any

from spn.formats import greatspn, markup
from spn.formats.greatspn import Typed
from spn.formats.markup import Node
from spn.net.delays.base import Immediate
from spn.net.delays.families import Exponential
from spn.net.errors import Error, concerning, finite, listing, unknown, whole
from spn.net.expressions import Expression, Value
from spn.net.net import Net
from spn.net.parsing import Item, shortened

_KINDS = {"INPUT": "inputs", "OUTPUT": "outputs", "INHIBITOR": "inhibitors"}
_PARTS = ("place", "transition", "constant", "template")
_SETTINGS = ("marking", "type", "guard", "delay", "nservers", "weight", "priority")
_MOST_TERMS = 10_000  # of a constant, which is written out wherever it is used


def _names_in(items: list[Item]) -> list[str]:
    return [item.text for item in items if item.kind == "name"]


def _settings(node: Node) -> tuple[Any, ...]:
    """What a place or a transition states, apart from its name and its drawing."""
    return node.tag, *map(node.attributes.get, _SETTINGS)


class _Reader:
    def __init__(self, page: Node) -> None:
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
        self._parsed: dict[str, list[Item]] = {}
        self._typed: dict[str, Typed] = {}
        self._arguments: dict[tuple[Any, ...], dict[str, Any]] = {}

    def of_kind(self, *tags: str) -> dict[str, Node]:
        return {name: node for name, node in self.nodes.items() if node.tag in tags}

    def items(self, node: Node, key: str, default: str = "1") -> list[Item]:
        if (text := node.attributes.get(key, "").strip() or default) not in self._parsed:
            self._parsed[text] = greatspn.parse(text)
        return self._parsed[text]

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
        if (text := node.attributes.get(key, "").strip() or default) not in self._typed:
            self._typed[text] = self.typed(self.items(node, key, default))
        return self._typed[text]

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
                keys = ["marking"] if node.tag == "place" else ["nservers", "priority"]
                if node.get("type") == "GEN" and greatspn.needs_numbers(self.items(node, "delay")):
                    keys.append("delay")
                names += [name for key in keys for name in _names_in(self.items(node, key))]
        return names

    def add_constants(self, given: dict[str, Any]) -> None:
        """One that is a plain number becomes a parameter, unless a marking depends on it."""
        nodes = self.of_kind("constant", "template")
        for name in given.keys() - nodes.keys():
            raise unknown("constant or template", name, nodes)
        formulas = {}
        for name, node in nodes.items():
            key = "value" if node.tag == "constant" else "last-binding"
            if name not in given and (node.tag == "constant" or node.get(key, "").strip()):
                with node.blamed():
                    formulas[name] = greatspn.parse(node.need(key))
                if node.tag == "template":
                    warnings.warn(
                        f"template {name!r} has its last binding, {node.get(key)}", stacklevel=5
                    )
        needs = {name: _names_in(formulas.get(name, [])) for name in nodes}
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
            ready = name in formulas and all(
                x in self.values or x not in nodes for x in needs[name]
            )
            if name in given or ready:
                with nodes[name].blamed(), concerning(repr(name)):
                    value = self._constant(nodes[name], formulas.get(name), given.pop(name, None))
                if not isinstance(value, Expression) and name not in frozen:
                    value = self.net.parameter(name, value)
                self.values[name] = Typed(value, None if self.is_real(name) else value)

    def is_real(self, name: str) -> bool:
        node = self.nodes[name]
        return bool((node.get("consttype") or node.get("type")) == "REAL")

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

    def arcs(self, page: Node) -> dict[str, Any]:
        found: dict[str, Any] = {name: defaultdict(list) for name in self.of_kind("transition")}
        for arc in (arc for group in page.all("edges") for arc in group.children):
            with arc.blamed():
                if (kind := arc.get("kind") or arc.need("type")) not in _KINDS:
                    raise Error(
                        f"spn has no arc of the kind {kind!r}; use INPUT, OUTPUT or INHIBITOR"
                    )
                tail, head = arc.need("tail"), arc.need("head")
                place, name = (head, tail) if kind == "OUTPUT" else (tail, head)
                if name not in found:
                    raise unknown("transition", name, found)
                weight = self.count(arc, "mult" if "mult" in arc.attributes else "multiplicity")
                if isinstance(weight, Expression) or weight or kind == "INHIBITOR":
                    found[name][_KINDS[kind]].append({self.net._place(place): weight})
        return found

    def arguments(self, node: Node, fed: bool) -> dict[str, Any]:
        if (key := (fed, _settings(node))) not in self._arguments:
            with concerning(f"transition {node.get('name')!r}"):
                self._arguments[key] = self._read_arguments(node, fed)
        return self._arguments[key]

    def _read_arguments(self, node: Node, fed: bool) -> dict[str, Any]:
        guard, kind = self.value(node, "guard", "True").real, node.need("type")
        found: dict[str, Any] = {
            "guard": guard if isinstance(guard, Expression) or not guard else None
        }
        if kind == "IMM":
            weight = self.value(node, "weight").real
            return found | {
                "delay": Immediate(),
                "weight": weight,
                "priority": self.count(node, "priority"),
            }
        if kind not in ("EXP", "GEN"):
            described = "continuous" if kind == "CONT" else f"of the type {kind!r}"
            raise Error(f"it is {described}, which spn cannot represent")
        delay = self.items(node, "delay", "1" if kind == "EXP" else "I[1]")
        if kind == "GEN":
            return found | {"delay": greatspn.density(greatspn.value_of(delay, self._find))}
        return found | {
            "delay": Exponential(rate=self.typed(delay).real),
            "servers": self._servers(node, delay, fed),
        }

    def _servers(self, node: Node, rate: list[Item], fed: bool) -> float:
        """GreatSPN gives servers only to a rate that is a number or one real name."""
        name = rate[0].text
        if len(rate) > 1 or not (
            rate[0].kind == "number" or (name in self.values and self.is_real(name))
        ):
            return 1
        if node.get("nservers", "").strip() not in ("", "Infinite"):
            return self.count(node, "nservers")
        if not fed:
            raise Error('it has infinite servers and no input arc; give it nservers="1"')
        return math.inf


def read(page: Node, given: dict[str, Any]) -> Net:
    reader = _Reader(page)
    reader.add_constants(given)
    for name, node in reader.of_kind("place").items():
        with node.blamed():
            with concerning(f"place {name!r}"):
                if node.get("type", "DISCRETE") != "DISCRETE":
                    raise Error("it is continuous, and spn's places hold whole numbers")
                tokens = reader.count(node, "marking", "0")
            reader.net.place(name, tokens)
    for name, arcs in reader.arcs(page).items():
        with (node := reader.nodes[name]).blamed():
            reader.net.transition(name, **reader.arguments(node, "inputs" in arcs), **arcs)
    return reader.net
