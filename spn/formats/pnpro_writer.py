"""Writing a GreatSPN project. What it lacks is rewritten where that changes no behaviour."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from spn.formats import greatspn, markup
from spn.formats.greatspn_text import Speller
from spn.net.delays import families
from spn.net.delays.arbitrary import Mixture
from spn.net.delays.base import Delay, Immediate
from spn.net.elements import Transition
from spn.net.errors import Error, UnsupportedNetError, concerning, listing
from spn.net.expressions import Expression, Value, apply, is_number
from spn.net.net import Net
from spn.net.symbols import Parameter, Place, places_in

_LAWS = {
    families.Deterministic: ("I", "delay"),
    families.Uniform: ("Uniform", "low", "high"),
    families.Erlang: ("Erlang", "rate", "stages"),
}


def _refusal(feature: str) -> Error:
    return UnsupportedNetError(f"PNPRO cannot express {feature}; use .json")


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
        self.spell, self._columns = Speller(self.names), math.isqrt(len(parts)) + 1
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
        row, column = divmod(len(self.nodes), self._columns)
        SubElement(
            self.nodes, tag, attributes, name=name, x=f"{4 + 8 * column}.0", y=f"{4 + 6 * row}.0"
        )

    def add_transition(self, t: Transition) -> None:
        conditions = [] if t.guard is None else [t.guard]
        for kind, place, weight in self._arcs(t, conditions):
            ends = [self.names[place], self.names[t]][:: -1 if kind == "OUTPUT" else 1]
            mult = {} if is_number(weight, 1) else {"mult": self.spell.whole(weight)}
            SubElement(self.edges, "arc", mult, head=ends[1], kind=kind, tail=ends[0])
        guard = {"guard": " && ".join(map(self.spell.truth, conditions))} if conditions else {}
        self.add("transition", self.names[t], **self._timing(t), **guard)

    def _arcs(self, t: Transition, conditions: list[Any]) -> Iterator[tuple[str, Place, Value]]:
        """What no arc can say goes into the conditions of a guard."""
        inputs, outputs, limits = (dict(arcs) for arcs in (t.inputs, t.outputs, t.inhibitors))
        resets = dict(t.resets)
        for place in dict.fromkeys([*outputs, *resets]):
            if place.capacity is None:
                continue
            gain: Any = apply("subtract", outputs.get(place, 0), inputs.get(place, 0))
            if place in resets or isinstance(gain, Expression):
                after = resets[place] + outputs.get(place, 0) if place in resets else place + gain
                conditions.append(after <= place.capacity)
            elif gain > place.capacity:
                conditions.append(0.0)
            elif gain > 0:
                limits[place] = apply(
                    "minimum", limits.get(place, math.inf), place.capacity - gain + 1
                )
        for place, weight in t.reads:
            if (
                t.servers == 1
                and not isinstance(weight, Expression)
                and place not in (inputs | outputs | resets)
            ):
                inputs[place] = outputs[place] = weight
            else:
                conditions.append(place >= weight)
        for place, count in resets.items():
            if t.servers != 1:
                raise _refusal("a reset arc with several servers")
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
            rate = delay.parameters["rate"]
            return self._exponential(t, rate if is_number(t.speed, 1) else rate * t.speed)
        usual = {"servers": 1, "speed": 1, "weight": 1, "priority": 0, "memory": "enabling"}
        for key, value in usual.items():
            if isinstance(getattr(t, key), Expression) or getattr(t, key) != value:
                raise _refusal(f"{key} on a delay that is not exponential")
        return {"type": "GEN", "delay": self._density(delay)}

    def _exponential(self, t: Transition, rate: Value) -> dict[str, str]:
        text, is_simple = self.spell.real(rate), isinstance(rate, (float, Parameter))
        if t.servers != 1 and places_in(rate):
            raise _refusal("several servers whose rate depends on the marking")
        if t.servers != 1 and not is_simple:  # only a name keeps its servers
            self.add(
                "constant", name := self._fresh(f"rate_{t.name}"), consttype="REAL", value=text
            )
            text = name
        return {
            "type": "EXP",
            "delay": text,
            "nservers": "Infinite" if t.servers == math.inf else str(t.servers),
        }

    def _density(self, delay: Delay) -> str:
        given = delay.parameters
        if isinstance(delay, Mixture) and not any(isinstance(x, Mixture) for x in delay._parts):
            shares = (weight / sum(given.values()) for weight in given.values())
            pairs = zip(map(self.spell.real, shares), map(self._density, delay._parts), strict=True)
            return " + ".join(f"{share} * {law}" for share, law in pairs)
        if type(delay) not in _LAWS or any(isinstance(x, float) and x < 0 for x in given.values()):
            raise _refusal(f"the delay {delay!r}")
        name, *keys = _LAWS[type(delay)]
        return f"{name}[{', '.join(self.spell.real(given[key]) for key in keys)}]"


def write(net: Net) -> bytes:
    writer = _Writer(net)
    for name, parameter in net.parameters.items():
        with concerning(f"parameter {name!r}"):
            if not isinstance(parameter.value, float):
                raise _refusal("a value that is drawn once a run")
        writer.add(
            "constant",
            writer.names[parameter],
            consttype="REAL",
            value=writer.spell.real(parameter.value),
        )
    for place in net.places.values():
        writer.add(
            "place", writer.names[place], **{"marking": str(place.tokens)} if place.tokens else {}
        )
    for name, transition in net.transitions.items():
        with concerning(f"transition {name!r}"):
            writer.add_transition(transition)
    if changed := [part.name for part, name in writer.names.items() if part.name != name]:
        warnings.warn(
            f"GreatSPN's names are single words, so {listing(changed)} changed", stacklevel=3
        )
    if net.measures or net.costs:
        left = listing([*net.measures, *net.costs])
        warnings.warn(f"a GreatSPN net has no measures or costs, so it lacks {left}", stacklevel=3)
    return markup.encoded(writer.root)
