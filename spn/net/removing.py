"""Taking parts out of a net."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from spn.net.checks import prefixed, several
from spn.net.declaring import Declarations
from spn.net.delays.base import Distribution
from spn.net.elements import Cost, Transition, WaitingTime
from spn.net.errors import Error, NetError, listing, unknown
from spn.net.expressions import symbols
from spn.net.modules import Module, name_of
from spn.net.parts import TABLES
from spn.net.symbols import Parameter, Place

Part = tuple[str, str]  # its kind and its name
_KINDS = {
    Place: "place",
    Transition: "transition",
    Parameter: "parameter",
    Cost: "cost",
    WaitingTime: "waiting time",
}


def remove(net: Declarations, parts: Iterable[Any], kind: str | None) -> None:
    if kind is not None and kind not in TABLES:
        raise unknown("kind of part", kind, TABLES)
    items = (item for each in parts for item in several(each))
    going = dict.fromkeys(part for each in items for part in _found(net, each, kind))
    users: dict[Part, dict[Part, None]] = {}
    for user, used in _uses(net):
        if used in going and user not in going:
            users.setdefault(used, {})[user] = None
    for (its_kind, name), others in users.items():
        kinds = dict.fromkeys(each for each, _ in others)
        named = (f"{each} {listing(x for k, x in others if k == each)}" for each in kinds)
        raise NetError(
            f"{its_kind} {name!r} is still used by {' and '.join(named)}. Remove those first, or "
            "in the same call."
        )
    for its_kind, name in going:
        net._unit_arcs.pop(getattr(net, TABLES[its_kind]).pop(name), None)
        if its_kind == "transition":
            net._renewals.pop(name, None)


def _members(net: Declarations, module: Module) -> list[Part]:
    """All that bears its prefix. Shared parts do not."""
    if not module._path:
        raise Error("a module needs a prefix to be removed; give include one")
    start = prefixed(name_of(module._path), "")
    named = ((kind, name) for kind, table in TABLES.items() for name in getattr(net, table))
    return [(kind, name) for kind, name in named if name.startswith(start)]


def _found(net: Declarations, part: Any, kind: str | None) -> list[Part]:
    if isinstance(part, Module):
        return _members(net, part)
    if type(part) in _KINDS:
        kind, part = _KINDS[type(part)], part.name
    if not isinstance(part, str):
        raise Error(f"give the name of the part to remove, not {part!r}")
    tables = {each: getattr(net, TABLES[each]) for each in ([kind] if kind else TABLES)}
    if not (kinds := [each for each, table in tables.items() if part in table]):
        raise unknown(kind or "part", part, (x for table in tables.values() for x in table))
    if len(kinds) > 1:
        raise Error(f"{part!r} is a {' and a '.join(kinds)}; say which, as with kind={kinds[0]!r}")
    return [(kinds[0], part)]


def _read(values: Iterable[Any]) -> Iterator[Part]:
    found = (symbol for value in values for symbol in symbols(value))
    return ((_KINDS[type(x)], x.name) for x in found if type(x) in _KINDS)


def _uses(net: Declarations) -> Iterator[tuple[Part, Part]]:
    """Each part, with each that it needs."""
    needs: dict[Part, Iterable[Part]] = {}
    for name, place in net.places.items():
        needs["place", name] = _read(place._values())
    for name, parameter in net.parameters.items():
        law = parameter.value
        needs["parameter", name] = _read(law._values() if isinstance(law, Distribution) else ())
    for name, t in net.transitions.items():
        read = _read([*t._values(), *(arc.place for _, arc in t._arcs())])
        needs["transition", name] = [*read, *(("transition", other) for other in t.restarts)]
    for name, value in net.measures.items():
        needs["measure", name] = _read([value])
    for name, cost in net.costs.items():
        paid = (("transition", other) for other, _ in cost.per_firing)
        needs["cost", name] = [*_read(cost._values()), *paid]
    for name, wait in net.waiting_times.items():
        needs["waiting time", name] = _read([wait.place])
    return ((user, each) for user, used in needs.items() for each in used)
