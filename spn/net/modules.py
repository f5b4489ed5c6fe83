"""The modules of a net, and what it takes to make one as good as new."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from spn.net.checks import prefixed
from spn.net.delays.base import Immediate
from spn.net.elements import Transition
from spn.net.errors import Error, NetError, listing, unknown
from spn.net.expressions import as_value
from spn.net.symbols import Place

Path = tuple[str, ...]


class Module:
    """The parts that `Net.include` added. `module["up"]` is the copy of what was called "up".

    Where a transition shares its name with a parameter or a measure, this gives the transition.
    """

    def __init__(self, prefix: str, parts: dict[str, Any], path: Path = ()) -> None:
        self.prefix = prefix
        self._parts, self._path = parts, path

    def __getitem__(self, name: str) -> Any:
        if name not in self._parts:
            raise unknown(f"part of {self.prefix!r}", name, self._parts)
        return self._parts[name]

    def __contains__(self, name: object) -> bool:
        return name in self._parts

    def __repr__(self) -> str:
        return f"<Module {self.prefix!r}: {len(self._parts):,} parts>"


class Members(NamedTuple):
    places: list[Place]
    timed: list[str]


def name_of(path: Path) -> str:
    return functools.reduce(prefixed, path)


class Index:
    """The members of each module, nested ones included. It catches up as the net grows."""

    def __init__(self) -> None:
        self._members: dict[str, Members] = {}
        self._places = self._transitions = 0

    def update(self, places: Mapping[str, Place], transitions: Mapping[str, Transition]) -> None:
        for place in _newest(places, self._places):
            for members in self._around(place.module):
                members.places.append(place)
        for t in _newest(transitions, self._transitions):
            for members in self._around(t.module):
                if not isinstance(t.delay, Immediate):
                    members.timed.append(t.name)
        self._places, self._transitions = len(places), len(transitions)

    def _around(self, path: Path) -> list[Members]:
        names = (name_of(path[:depth]) for depth in range(1, len(path) + 1))
        return [self._members.setdefault(name, Members([], [])) for name in names]

    def name(self, module: object, within: Path) -> str:
        """The whole name of a module that is given as itself, or by its prefix."""
        if isinstance(module, Module):
            if not module._path:
                raise Error("a module needs a prefix to be renewed; give include one")
            module, within = name_of(module._path), ()
        if not isinstance(module, str):
            raise Error(f"{module!r} is not a module or its prefix")
        for depth in range(len(within), -1, -1):
            if (name := name_of((*within[:depth], module))) in self._members:
                return name
        raise unknown("module", module, self._members)

    def renewed_by(self, t: Transition) -> list[str]:
        """The outermost modules that a firing leaves as good as new, however that was declared."""
        resets, restarts, found = dict(t.resets), {t.name, *t.restarts}, list[Path]()
        paths = {x.module[: depth + 1]: None for x in resets for depth in range(len(x.module))}
        for path in sorted(paths, key=len):
            places, timed = self.members(name_of(path))
            new = all(
                x in resets and repr(resets[x]) == repr(as_value(x._tokens, "")) for x in places
            )
            if new and restarts.issuperset(timed) and not any(path[: len(x)] == x for x in found):
                found.append(path)
        return list(map(name_of, found))

    def members(self, name: str) -> Members:
        return self._members.get(name, Members([], []))


def _newest(parts: Mapping[str, Any], known: int) -> list[Any]:
    newest = zip(range(len(parts) - known), reversed(parts.values()), strict=False)  # type: ignore[call-overload]
    return [part for _, part in newest][::-1]


def check_renewed(transition: Transition, modules: Iterable[str], index: Index) -> None:
    """A renewal is spelled out when it is declared, so it would miss a later part."""
    covered = {transition.name, *transition.restarts, *(x.place.name for x in transition.resets)}
    for module in modules:
        places, timed = index.members(module)
        if missed := [x for x in (*(place.name for place in places), *timed) if x not in covered]:
            raise NetError(
                f"transition {transition.name!r} renews {module!r}, but {listing(missed)} came "
                "after it. Declare it last, or name later transitions in its restarts."
            )
