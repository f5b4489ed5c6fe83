"""Which parameters are fitted. Covariates, groups and sharing are all written into the net."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from spn.fitting.covariates import Covariates, Term
from spn.net.checks import several
from spn.net.delays.base import Distribution
from spn.net.delays.families import Erlang
from spn.net.errors import Error, concerning, finite, listing, unknown
from spn.net.expressions import Value, symbols
from spn.net.functions import exp, where
from spn.net.net import Net, copy_of


class Design:
    """`free` maps each fitted parameter of `net` to those of `declared` that it stands for."""

    def __init__(self, declared: Net, covariates: Covariates, fixed: Any, shared: Any) -> None:
        self.declared, self.notes = copy_of(declared, {}), list[str]()
        self.effects: dict[str, Term] = {}
        self.net = copy_of(declared, {})
        for term in covariates.terms:
            if term.name not in declared.parameters:
                self.net.parameter(term.name, term.centre)
        self.free = {name: [name] for name in self._timing(covariates)}
        for term, transitions in covariates.effects.items():
            if term.name not in declared.parameters:
                with concerning(f"covariate {term.name!r}"):
                    self._add_effect(term, transitions)
        with concerning("shared"):
            common = [each for name in several(shared) for each in self._share(name)]
        with concerning("fixed"):
            self._fix(fixed)
        if covariates.groups:
            names = [name for name in self.free if name not in common]
            self._split(names, covariates.groups, covariates.levels[covariates.groups[0].column][0])

    def _timing(self, covariates: Covariates) -> list[str]:
        """The numbers that delays, speeds and weights read, but for those that count."""
        net, read, counting = self.net, list[Any](), list[Any]()
        for t in net.transitions.values():
            read += t._values()
            counting += [t.guard, t.servers, *(arc.weight for _, arc in t._arcs())]
            counting += [t.delay.parameters["stages"]] if isinstance(t.delay, Erlang) else []
        counting += [value for place in net.places.values() for value in place._values()]
        used = _names(read)
        for name, parameter in reversed(net._parameters.items()):
            if name in used and isinstance(parameter.value, Distribution):
                used |= _names(parameter.value._values())
        used -= {term.name for term in covariates.terms}
        names = [k for k, x in net.parameters.items() if k in used and isinstance(x.value, float)]
        if held := [name for name in names if name in _names(counting)]:
            self.notes.append(f"Not fitted, being in a guard, an arc or a count: {listing(held)}.")
        return [name for name in names if name not in held]

    def _add_effect(self, term: Term, asked: Any) -> None:
        net = self.net
        timed = [t for t in net.transitions.values() if isinstance(t.delay, Distribution)]
        fitted = [t for t in timed if _names(t.delay._values()) & self.free.keys()]
        chosen = [net._transition(getattr(each, "name", each)) for each in several(asked)]
        offset: Value = net.parameters[term.name]
        offset = offset - term.centre if term.centre else offset
        for t in chosen or fitted or timed:
            if t not in timed:
                raise Error(f"{t.name!r} is {t.delay!r}, and has no clock to speed up")
            effect = net.parameter(f"{term.name} on {t.name}", 0.0)
            net.accelerate(t.name, exp(effect * offset))
            self.free[effect.name], self.effects[effect.name] = [effect.name], term

    def matching(self, name: Any, among: Iterable[str]) -> list[str]:
        """A parameter, or all that begin with a word, as `shape` does `shape_A` and `shape_B`."""
        name, known = getattr(name, "name", name), list(among)
        if name in known:
            return [name]
        starts = tuple(f"{name}{joint}".casefold() for joint in ("_", " on ", " [", "="))
        if not (found := [each for each in known if each.casefold().startswith(starts)]):
            raise unknown("parameter to fit", name, known)
        return found

    def _share(self, name: Any) -> list[str]:
        """Each value of a column keeps an effect of its own."""
        sets: dict[str, list[str]] = {}
        for member in self.matching(name, self.free):
            term = self.effects.get(member)
            sets.setdefault(f"{term.name} on all" if term else name, []).append(member)
        return [self._merge(*each) for each in sets.items()]

    def _merge(self, name: str, members: list[str]) -> str:
        if len(members) == 1:
            return members[0]
        common = _once(name, self.net.parameters[members[0]].value)
        if name in self.net.parameters:
            raise Error(f"{name!r} is a parameter already, so {listing(members)} cannot become it")
        self.net = copy_of(self.net, dict.fromkeys(members, common))
        self.free[name] = [each for member in members for each in self.free.pop(member)]
        return name

    def _fix(self, fixed: Any) -> None:
        if isinstance(fixed, bool):
            fixed = list(self.free) * fixed
        pairs = fixed.items() if isinstance(fixed, Mapping) else ((x, None) for x in several(fixed))
        for key, value in pairs:
            for name in self.matching(key, self.net.parameters):
                self.free.pop(name, None)
                if value is not None:
                    self.net.parameters[name]._value = finite(value, f"the value of {name!r}")

    def _split(self, names: list[str], groups: list[Term], usual: str) -> None:
        def by_group(name: str) -> Callable[[Net], Value]:
            def make(net: Net) -> Value:
                value = self.net.parameters[name].value
                whole: Value = net.parameter(f"{name} [{usual}]", value)
                for term in groups:
                    own = net.parameter(f"{name} [{term.level}]", value)
                    whole = where(_once(term.name, 0.0)(net), own, whole)
                return whole

            return make

        changes = {name: by_group(name) for name in names}
        changes |= {term.name: _once(term.name, 0.0) for term in groups}
        self.net = copy_of(self.net, changes)
        for name in names:
            sources, levels = self.free.pop(name), [usual, *(term.level for term in groups)]
            self.free |= {f"{name} [{level}]": sources for level in levels}


def _once(name: str, value: Any) -> Callable[[Net], Value]:
    return lambda net: (
        net.parameters[name] if name in net.parameters else net.parameter(name, value)
    )


def _names(values: Iterable[Any]) -> set[str]:
    return {symbol.name for value in values for symbol in symbols(value)}
