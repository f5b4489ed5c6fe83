"""Writing a GreatSPN project. What it lacks is rewritten where that changes no behaviour."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from spn.formats import greatspn, markup
from spn.formats.greatspn_text import Speller, counting, is_integer, number_text
from spn.formats.notes import Notes
from spn.formats.pnpro import grid_position
from spn.formats.servers import busy_servers
from spn.net.delays import families
from spn.net.delays.arbitrary import Mixture
from spn.net.delays.base import Delay, Immediate
from spn.net.elements import Transition
from spn.net.errors import Error, UnsupportedNetError, concerning
from spn.net.expressions import Expression, Value, apply, is_number
from spn.net.net import Net
from spn.net.schedules import use_of_time
from spn.net.symbols import Parameter, Place, places_in

_LAWS = {
    families.Deterministic: ("I", "delay"),
    families.Uniform: ("Uniform", "low", "high"),
    families.Erlang: ("Erlang", "rate", "stages"),
}
_FIRST_NAMED_WEIGHT = 20_000  # from here, a bare number is exported as the index of a constant


def _refusal(feature: str) -> Error:
    return UnsupportedNetError(f"PNPRO cannot express {feature}; use .json")


def _rate(t: Transition) -> Value:
    rate = t.delay.parameters["rate"]
    return rate if is_number(t.speed, 1) else rate * t.speed


def _integers(net: Net) -> set[Parameter]:
    transitions = net.transitions.values() if net.parameters else ()
    counts = [x for t in transitions for x in (t.guard, *(arc.weight for _, arc in t._arcs()))]
    counts += [t.servers for t in transitions]
    counts += [x for place in net.places.values() for x in place._values()]
    reals = [x for t in transitions for x in (t.weight, t.speed, *t.delay._values())]
    return counting(*([x for x in each if isinstance(x, Expression)] for each in (counts, reals)))


class _Writer:
    def __init__(self, net: Net) -> None:
        self.net, self._taken = net, set(greatspn.RESERVED)
        self.root = Element("project", name=markup.writable(net.name), version="121")
        page = SubElement(self.root, "gspn", name=net.name)
        self.nodes, self.edges = SubElement(page, "nodes"), SubElement(page, "edges")
        parts: list[Any] = [
            *net.places.values(),
            *net.transitions.values(),
            *net.parameters.values(),
        ]
        # Names that need no change get the first pick.
        parts.sort(key=lambda part: not (part.name.isascii() and part.name.isidentifier()))
        self.names = {part: self._fresh(part.name) for part in parts}
        self.integers = _integers(net)
        self.spell, self._columns = Speller(self.names, self.integers), math.isqrt(len(parts)) + 1
        immediates = (t for t in net.transitions.values() if isinstance(t.delay, Immediate))
        self._raised = 1 - min([1, *(t.priority for t in immediates)])

    def _fresh(self, wanted: str) -> str:
        name = stem = re.sub(r"^(?=\d)|\W+", "_", wanted, flags=re.ASCII)
        number = len(self._taken)
        while name in self._taken:
            name, number = f"{stem}_{number}", number + 1
        self._taken.add(name)
        return name

    def add(self, tag: str, name: str, **attributes: str) -> None:
        x, y = grid_position(len(self.nodes), self._columns)
        SubElement(self.nodes, tag, attributes, name=name, x=x, y=y)

    def add_transition(self, t: Transition) -> None:
        if feature := "one_of" if t.branches else use_of_time(*t._values()):
            raise _refusal(feature)
        name, conditions = self.names[t], [] if t.guard is None else [t.guard]
        t = self._with_servers_spelled(t)
        for kind, place, weight in self._arcs(t, conditions):
            ends = [self.names[place], name][:: -1 if kind == "OUTPUT" else 1]
            text = self.spell.whole(weight)
            if text.isdigit() and int(text) >= _FIRST_NAMED_WEIGHT:
                text = f"({text})"
            mult = {} if text == "1" else {"mult": text}
            SubElement(self.edges, "arc", mult, head=ends[1], kind=kind, tail=ends[0])
        guard = {"guard": " && ".join(map(self.spell.truth, conditions))} if conditions else {}
        self.add("transition", name, **self._timing(t), **guard)

    def _with_servers_spelled(self, t: Transition) -> Transition:
        """Where GreatSPN would count the servers otherwise, the rate counts them."""
        if is_number(t.servers, 1) or not isinstance(t.delay, families.Exponential):
            return t
        rate = _rate(t)
        is_bare = isinstance(rate, (float, Parameter)) and rate not in self.integers
        is_bare = is_bare and not isinstance(t.servers, Expression)
        if is_bare and not t.resets and not all(places_in(arc.weight) for arc in t.inputs):
            return t
        busy = busy_servers(
            t.inputs, t.servers, idle=1 if is_number(t.servers, math.inf) else t.servers
        )
        return replace(t, delay=families.Exponential(rate=rate), servers=1, speed=busy)

    def _arcs(self, t: Transition, conditions: list[Any]) -> Iterator[tuple[str, Place, Value]]:
        """What no arc can say goes into the conditions of a guard."""
        inputs, outputs, limits = (dict(arcs) for arcs in (t.inputs, t.outputs, t.inhibitors))
        resets = dict(t.resets)
        for place in dict.fromkeys([*outputs, *resets]):
            if (capacity := place._capacity) is None:
                continue
            gain: Any = apply("subtract", outputs.get(place, 0), inputs.get(place, 0))
            if place in resets or isinstance(gain + capacity, Expression):
                after = resets[place] + outputs.get(place, 0) if place in resets else place + gain
                conditions.append(after <= capacity)
            elif gain > capacity:
                conditions.append(0.0)
            elif gain > 0:
                limits[place] = apply("minimum", limits.get(place, math.inf), capacity - gain + 1)
        for place, weight in t.reads:
            if (
                is_number(t.servers, 1)
                and not isinstance(weight, Expression)
                and place not in (inputs | outputs | resets)
            ):
                inputs[place] = outputs[place] = weight
            else:
                conditions.append(place >= weight)
        for place, count in resets.items():
            conditions += [place >= inputs[place]] if place in inputs else []
            inputs[place], outputs[place] = place, apply("add", count, outputs.get(place, 0))
        for kind, arcs in [("INPUT", inputs), ("OUTPUT", outputs), ("INHIBITOR", limits)]:
            yield from ((kind, place, n) for place, n in arcs.items() if not is_number(n, 0))

    def _timing(self, t: Transition) -> dict[str, str]:
        delay, transitions = t.delay, self.net.transitions
        if any(
            not isinstance(transitions[x].delay, (families.Exponential, Immediate))
            for x in t.restarts
        ):
            raise _refusal("restarts")
        if isinstance(delay, Immediate):
            return {
                "type": "IMM",
                "priority": str(t.priority + self._raised),
                "weight": self.spell.real(t.weight),
            }
        if isinstance(delay, families.Exponential):
            servers = "Infinite" if t.servers == math.inf else str(t.servers)
            return {"type": "EXP", "delay": self.spell.real(_rate(t)), "nservers": servers}
        usual = {"servers": 1, "speed": 1, "weight": 1, "priority": 0, "memory": "enabling"}
        for key, value in usual.items():
            if isinstance(getattr(t, key), Expression) or getattr(t, key) != value:
                raise _refusal(f"{key} on a delay that is not exponential")
        return {"type": "GEN", "delay": self._density(delay)}

    def _density(self, delay: Delay) -> str:
        given = delay.parameters
        if isinstance(delay, Mixture) and not any(isinstance(x, Mixture) for x in delay._parts):
            shares = (weight / sum(given.values()) for weight in given.values())
            pairs = zip(map(self.spell.real, shares), map(self._density, delay._parts), strict=True)
            return " + ".join(f"{share} * {law}" for share, law in pairs)
        if type(delay) not in _LAWS or any(isinstance(x, float) and x < 0 for x in given.values()):
            raise _refusal(f"the delay {delay!r}")
        name, *keys = _LAWS[type(delay)]
        spell = self.spell.time if name == "I" else self.spell.real
        return f"{name}[{', '.join(spell(given[key]) for key in keys)}]"


def write(net: Net, notes: Notes) -> bytes:
    writer = _Writer(net)
    for name, parameter in net.parameters.items():
        with concerning(f"parameter {name!r}"):
            if not isinstance(parameter.value, float):
                raise _refusal("a value that is drawn once a run")
        kind = "INTEGER" if parameter in writer.integers else "REAL"
        writer.add(
            "constant", writer.names[parameter], consttype=kind, value=number_text(parameter.value)
        )
    for part, name in writer.names.items():
        if part.name != name:
            notes.add("GreatSPN's names are single words and no keywords, so {} changed", part.name)
    for name, place in net.places.items():
        if not is_integer(place.tokens):
            notes.add("GreatSPN counts to 2,147,483,647, and will reject the tokens of {}", name)
        marking = {"marking": str(place.tokens)} if place.tokens else {}
        if isinstance(place._tokens, Parameter):
            marking = {"marking": writer.names[place._tokens]}
        elif isinstance(place._tokens, Expression):
            raise _refusal(f"a formula for the tokens of {name!r}")
        writer.add("place", writer.names[place], **marking)
    for name, transition in net.transitions.items():
        with concerning(f"transition {name!r}"):
            writer.add_transition(transition)
        while writer.spell.problems:
            notes.add(writer.spell.problems.pop(), name)
    for name in (*net.measures, *net.costs, *net.waiting_times):
        notes.add("a GreatSPN net has no measures or costs, so it lacks {}", name)
    return markup.encoded(writer.root)
