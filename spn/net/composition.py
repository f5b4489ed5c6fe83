"""Copying one net into another under a prefix."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from spn.net import checks
from spn.net.collector import collector_paused
from spn.net.declaring import Declarations
from spn.net.delays.base import Distribution
from spn.net.errors import NetError, unknown
from spn.net.expressions import Symbol, substitute
from spn.net.modules import Module
from spn.net.parts import TABLES
from spn.net.symbols import Parameter, Place


def include(
    net: Declarations, other: Declarations, prefixes: tuple[str, ...], share: Any
) -> Module:
    """Add a copy of `other` to `net`, or on any failure leave `net` as it was."""
    if other is net:
        raise NetError("a net cannot include itself; include it in a new net")
    if len({net.time_unit, other.time_unit} - {None}) > 1:
        raise NetError(
            f"its time unit is {other.time_unit!r} and this net's is {net.time_unit!r}; "
            "declare both in one unit"
        )
    sizes = [len(getattr(net, table)) for table in TABLES.values()]
    outer, net._module = net._module, ()
    try:
        module = _Copy(net, other, (*outer, *prefixes), _shared(net, other, share)).run()
    except BaseException:
        for table, size in zip(TABLES.values(), sizes, strict=True):
            while len(getattr(net, table)) > size:
                getattr(net, table).popitem()
        raise
    finally:
        net._module = outer
    net.time_unit = net.time_unit or other.time_unit
    return module


def copy_into(net: Declarations, source: Declarations, changes: Mapping[str, Any]) -> None:
    """Fill an empty net with the parts of `source`. `changes` is as for `net.copy_of`."""
    _Copy(net, source, (), {}, changes).run()


def _shared(net: Declarations, other: Declarations, share: Any) -> dict[Symbol, Symbol | None]:
    """Each shared symbol of `other` and its partner in `net`; None if `net` has yet to get one."""
    mapped = isinstance(share, Mapping)
    pairs = share.items() if mapped else ((item, item) for item in checks.several(share))
    theirs: dict[str, Symbol] = {**other.places, **other.parameters}
    shared: dict[Symbol, Symbol | None] = {}
    for source, target in pairs:
        name = source.name if isinstance(source, Symbol) else source
        if not isinstance(name, str) or name not in theirs:
            raise unknown("place or parameter to share", name, theirs)
        symbol = theirs[name]
        kind = "place" if isinstance(symbol, Place) else "parameter"
        ours: Mapping[str, Symbol] = net.places if kind == "place" else net.parameters
        if mapped and isinstance(target, Symbol):
            net._own(target, "share")
        partner = target.name if isinstance(target, Symbol) else target
        if mapped and (not isinstance(partner, str) or partner not in ours):
            raise unknown(kind, partner, ours)
        shared[symbol] = ours.get(partner)
        _check_capacity(symbol, shared[symbol])
    return shared


def _check_capacity(theirs: Symbol, ours: Symbol | None) -> None:
    if not (isinstance(theirs, Place) and isinstance(ours, Place)):
        return
    if theirs.capacity not in (None, ours.capacity):
        raise NetError(
            f"its place {theirs.name!r} has capacity {theirs.capacity}; give {ours.name!r} the same"
        )


@dataclasses.dataclass
class _Copy:
    net: Declarations
    other: Declarations
    path: tuple[str, ...]
    symbols: dict[Symbol, Any]
    changes: Mapping[str, Any] = dataclasses.field(default_factory=dict)

    @collector_paused()
    def run(self) -> Module:
        net, other = self.net, self.other
        theirs: list[Place | Parameter] = [*other.parameters.values(), *other.places.values()]
        for symbol in theirs:
            if self.symbols.get(symbol) is None:
                self.symbols[symbol] = self.copy_symbol(symbol)
        parts = {symbol.name: copy for symbol, copy in self.symbols.items()}
        for name, expression in other.measures.items():
            parts[name] = net.measure(self.named(name), self.moved(expression))
        for name, transition in other.transitions.items():
            arguments = transition._arguments(self.moved)
            arguments["restarts"] = map(self.named, transition.restarts)
            copy = net.transition(self.named(name), **arguments)
            parts[name] = dataclasses.replace(copy, module=self.within(transition.module))
            net._transitions[copy.name] = parts[name]
        for name, cost in other.costs.items():
            net.cost(self.named(name), **cost._arguments(self.moved, self.named))
        for name, wait in other.waiting_times.items():
            net.waiting_time(self.named(name), self.symbols[wait.place])
        return Module(self.path[-1] if self.path else "", parts, self.path)

    def copy_symbol(self, symbol: Place | Parameter) -> Any:
        shared = symbol in self.symbols
        name = symbol.name if shared else self.named(symbol.name)
        if isinstance(symbol, Parameter):
            value = self.changes.get(symbol.name, symbol.value)
            if callable(value):
                return value(self.net)
            if isinstance(value, Distribution):
                value = value._mapped(self.moved)
            return self.net.parameter(name, value)
        place = self.net.place(name, self.moved(symbol._tokens), self.moved(symbol._capacity))
        place._module = () if shared else self.within(symbol.module)
        return place

    def within(self, module: tuple[str, ...]) -> tuple[str, ...]:
        return (*self.path, *module)

    def named(self, name: str) -> str:
        for prefix in reversed(self.path):
            name = checks.prefixed(prefix, name)
        return name

    def moved(self, value: Any) -> Any:
        return substitute(value, lambda symbol: self.symbols.get(symbol, symbol))
