"""A net as JSON objects, and back. docs/files.md describes them."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from spn.net import parsing
from spn.net.checks import check_name
from spn.net.delays import plain as delays
from spn.net.delays.base import Delay
from spn.net.documents import Plain, fields
from spn.net.elements import ARC_KINDS, Cost, OneOf, Transition
from spn.net.errors import Error, concerning, finite, unknown
from spn.net.expressions import Expression, Value
from spn.net.net import Net

_HEADING = ("format", "version", "spn_version", "name", "time_unit")
_SECTIONS = ("places", "parameters", "transitions", "measures", "costs")
_WAITS = "waiting_times"  # left out if empty, as a checkpoint knows its net by a digest
_OPTIONS = {
    "guard": None,
    "priority": 0,
    "weight": 1,
    "servers": 1,
    "memory": "enabling",
    "speed": 1,
    "drops": "newest",
}
_TRANSITION = ("delay", *ARC_KINDS, "one_of", "restarts", *_OPTIONS, "module")


def write(value: Any) -> Any:
    """A number, the text of an expression, or the object of a law."""
    if isinstance(value, Delay):
        return delays.to_plain(value, write)
    if isinstance(value, Expression) or (isinstance(value, float) and not math.isfinite(value)):
        return parsing.written(value)
    is_whole = isinstance(value, float) and value.is_integer() and 0 < abs(value) < 2**53
    return int(value) if is_whole or str(value) == "0.0" else value


def _unusual(given: Plain, usual: Plain) -> Plain:
    return {
        key: value for key, value in given.items() if value != usual.get(key, {}) and value != []
    }


def to_plain(net: Net) -> Plain:
    places = {
        name: _unusual(
            {"tokens": write(x._tokens), "capacity": write(x._capacity), "module": list(x.module)},
            {"tokens": 0, "capacity": None},
        )
        for name, x in net.places.items()
    }
    plain: Plain = {"name": net.name, "time_unit": net.time_unit, "places": places}
    for kind, writer in [
        ("parameter", lambda x: write(x.value)),
        ("transition", _transition),
        ("measure", write),
        ("cost", _cost),
    ]:
        section = plain[f"{kind}s"] = {}
        for name, part in getattr(net, f"{kind}s").items():
            with concerning(f"{kind} {name!r}"):
                section[name] = writer(part)
    if net.waiting_times:
        plain[_WAITS] = {name: wait.place.name for name, wait in net.waiting_times.items()}
    return plain


def _transition(t: Transition) -> Plain:
    arcs: Plain = {
        kind: {place.name: write(n) for place, n in getattr(t, kind)} for kind in ARC_KINDS
    }
    if t.branches:
        arcs["outputs"], arcs["one_of"] = (
            {},
            [
                {"chance": write(chance), "outputs": {place.name: write(n) for place, n in given}}
                for chance, given in t.branches
            ],
        )
    options = {key: write(getattr(t, key)) for key in _OPTIONS}
    rest = {"restarts": list(t.restarts), **options, "module": list(t.module)}
    return _unusual({"delay": write(t.delay)} | arcs | rest, _OPTIONS)


def _cost(cost: Cost) -> Plain:
    rates = {"per_time": write(cost.per_time), "discount_rate": write(cost.discount_rate)}
    amounts = {name: write(amount) for name, amount in cost.per_firing}
    return _unusual({"per_firing": amounts} | rates, dict.fromkeys(rates, 0))


class Reader:
    """Reads values in terms of a net's places and parameters."""

    def __init__(self, net: Net) -> None:
        self.net = net
        self.undeclared: Plain = {}  # parameters, which may come in any order
        # A large net repeats its formulas and laws, and neither can change once made.
        self._formulas: dict[str, Value] = {}
        self._laws: dict[str, Delay] = {}

    def declare(self, name: str) -> None:
        with concerning(f"parameter {name!r}"):
            value = self.setting(self.undeclared.pop(name))
        self.net.parameter(name, value)

    def _find(self, name: str) -> Value:
        if name in self.undeclared:
            self.declare(name)
        for table in (self.net._places, self.net._parameters):
            if name in table:
                return table[name]
        raise unknown("place or parameter", name, [*self.net.places, *self.net.parameters])

    def value(self, plain: Any) -> Value:
        if isinstance(plain, str):
            if plain not in self._formulas:
                self._formulas[plain] = parsing.read(plain, self._find)
            return self._formulas[plain]
        return finite(plain, "a value that is not the text of an expression")

    def values(self, plain: Any, what: str) -> dict[str, Value]:
        found = dict(fields(plain, what))
        for name, each in found.items():
            found[name] = self.value(each)
        return found

    def setting(self, plain: Any) -> Any:
        """The value of a parameter."""
        return (
            delays.from_plain(plain, self.value) if isinstance(plain, dict) else finite(plain, "it")
        )

    def delay(self, plain: Any) -> Delay:
        if (text := repr(plain)) not in self._laws:
            self._laws[text] = delays.from_plain(plain, self.value)
        return self._laws[text]

    def transition_arguments(self, plain: Any) -> Plain:
        given = dict(fields(plain, "it", _TRANSITION))
        given["delay"] = self.delay(given.get("delay"))
        for key in given:
            if key in ARC_KINDS:
                given[key] = self.values(given[key], key)
            elif key in ("guard", "weight", "speed", "servers"):
                given[key] = self.value(given[key])
        if "one_of" in given:
            given["outputs"] = [given.get("outputs", {}), self._one_of(given.pop("one_of"))]
        given["module"] = _module(given)
        return given

    def _one_of(self, plain: Any) -> OneOf:
        if not isinstance(plain, list) or not plain:
            raise Error('one_of must be a list such as [{"chance": 1, "outputs": {"done": 1}}]')
        branches = (fields(each, "a branch", ("chance", "outputs")) for each in plain)
        return OneOf(
            tuple(
                (self.value(x.get("chance")), self.values(x.get("outputs", {}), "outputs"))
                for x in branches
            )
        )

    def count(self, plain: Any) -> Any:
        return self.value(plain) if isinstance(plain, str) else plain

    def amounts(self, plain: Any) -> Plain:
        pairs = fields(plain, "per_firing").items()
        return {k: self.delay(x) if isinstance(x, dict) else self.value(x) for k, x in pairs}


def _module(plain: Plain) -> tuple[str, ...]:
    if "module" not in plain:
        return ()
    if not isinstance(prefixes := plain["module"], list):
        raise Error("module must be a list of prefixes")
    return tuple(check_name(prefix, "prefix") for prefix in prefixes)


def ordered(net: Net) -> Plain:
    """For a net inside a document whose figures follow its order, even if a tool sorts the keys."""
    whole = to_plain(net)
    order = {key: list(getattr(net, key)) for key in (*_SECTIONS, _WAITS) if key in whole}
    return {"net": whole, "order": order}


def from_ordered(document: Plain) -> Net:
    net, order = document["net"], document["order"]
    sections = [*_SECTIONS, _WAITS] if _WAITS in net else _SECTIONS
    if any(net[key].keys() != set(order[key]) for key in sections):
        raise ValueError("its net has been changed")
    return from_plain(net | {key: {x: net[key][x] for x in order[key]} for key in sections})


def from_plain(plain: Any) -> Net:
    fields(plain, "a net", (*_HEADING, *_SECTIONS, _WAITS))
    net = Net(plain.get("name", "net"), time_unit=plain.get("time_unit"))
    reader, parts = Reader(net), {key: fields(plain.get(key, {}), key).items() for key in _SECTIONS}
    reader.undeclared = dict(parts["parameters"])
    for name, _ in parts["parameters"]:
        if name in reader.undeclared:
            reader.declare(name)
    for name, given in parts["places"]:
        with concerning(f"place {name!r}"):
            module = _module(fields(given, "it", ("tokens", "capacity", "module")))
            tokens, capacity = (
                reader.count(given.get("tokens", 0)),
                reader.count(given.get("capacity")),
            )
        net.place(name, tokens, capacity)._module = module
    for name, given in parts["transitions"]:
        with concerning(f"transition {name!r}"):
            arguments = reader.transition_arguments(given)
        module, added = arguments.pop("module"), net.transition(name, **arguments)
        if module:
            net._transitions[name] = replace(added, module=module)
    for name, given in parts["measures"]:
        with concerning(f"measure {name!r}"):
            value = reader.value(given)
        net.measure(name, value)
    for name, given in parts["costs"]:
        with concerning(f"cost {name!r}"):
            rates = dict(fields(given, "it", ("per_firing", "per_time", "discount_rate")))
            amounts = reader.amounts(rates.pop("per_firing", {}))
            rates = reader.values(rates, "it")
        net.cost(name, per_firing=amounts, **rates)
    for name, place in fields(plain.get(_WAITS, {}), _WAITS).items():
        net.waiting_time(name, place)
    net._check_complete()
    return net
