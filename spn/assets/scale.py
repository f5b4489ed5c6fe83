"""The conditions of an asset, and tables of chances over them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import spn
from spn.net.checks import several
from spn.net.errors import finite, unknown, warn
from spn.net.expressions import is_number
from spn.net.forms import in_form_1
from spn.net.rounding import EXACT, Rounding

Chances = dict[Any, Any]  # from an outcome to its probability, which may be an expression


class Scale:
    """Places, from best to worst, that hold one token between them."""

    def __init__(self, net: spn.Net, conditions: Any) -> None:
        given = list(net.places) if conditions is None else conditions
        self.names = list(dict.fromkeys(_known(given, net.places, "place")))
        self.places = {name: net.places[name] for name in self.names}
        if len(self.names) < 2 or sum(place.tokens for place in self.places.values()) != 1:
            raise spn.Error(
                "the conditions must be two places or more that hold one token between them. List "
                "them from best to worst with conditions=."
            )
        self.start = next(name for name, place in self.places.items() if place.tokens)
        self.moves = {t.name: t for t in net.transitions.values() if self._is_move(t)}

    def _is_move(self, transition: spn.Transition) -> bool:
        arcs = [*transition.inputs, *transition.outputs, *transition.resets]
        plain = [place.name in self.places and is_number(weight, 1) for place, weight in arcs]
        if not any(place.name in self.places for place, _ in arcs):
            return False
        if plain == [True, True] and len(transition.inputs) == len(transition.outputs):
            return True
        raise spn.Error(
            f"transition {transition.name!r} must move the token from one condition to another and "
            "change nothing else, or work could not put it back. Write a choice as a race."
        )

    def chosen(self, conditions: Any) -> list[str]:
        wanted = set(_known(conditions, self.places, "condition"))
        return [name for name in self.names if name in wanted]

    def name(self, condition: Any) -> str:
        return _known([condition], self.places, "condition")[0]

    def rank(self, name: str) -> int:
        return self.names.index(name)

    def within(self, names: Iterable[str]) -> Any:
        """1 in these conditions, and otherwise 0."""
        return total(self.places[name] for name in names)

    def by_condition(self, values: Mapping[str, Any]) -> Any:
        """The value that is given for the true condition, and otherwise 0."""
        places = self.places
        return total(places[k] if is_number(x, 1) else x * places[k] for k, x in values.items())

    def chances(self, given: Any) -> Chances:
        """Checked, and without what cannot happen. None may be an outcome."""
        if not isinstance(given, Mapping):
            return {None if given is None else self.name(given): 1.0}
        found: Chances = {}
        for key, chance in given.items():
            name = None if key is None else self.name(key)
            if finite(chance, f"the chance of {name!r}") < 0:
                raise spn.Error(f"the chance of {name!r} must not be negative")
            found[name] = found.get(name, 0) + float(chance)
        if abs((whole := sum(found.values())) - 1) > EXACT:
            if not Rounding(found.values()).explains(found.values(), 1):
                raise spn.Error(f"the chances sum to {whole:.10g}; make them sum to 1")
            warn(f"the chances {found} sum to {whole:.10g}, as if rounded. They are scaled to 1.")
            found = {name: chance / whole for name, chance in found.items()}
        return {name: chance for name, chance in found.items() if chance}

    def weighted(self, chances: Mapping[str, Any], among: Iterable[str]) -> dict[str, Any]:
        """A guard and a weight that give a transition its chance in each true condition."""
        values = list(chances.values())
        alike = all(
            x is values[0]
            or (isinstance(x, Real) and isinstance(values[0], Real) and x == values[0])
            for x in values
        )
        if alike:
            always = set(among) <= set(chances)
            return {"weight": values[0], "guard": None if always else self.within(chances) >= 1}
        return {"weight": self.by_condition(chances)}


def total(terms: Iterable[Any]) -> Any:
    """A sum without the zeros of form 1, which a diagram would show and a kernel would add."""
    first, *rest = [term for term in terms if in_form_1() or not is_number(term, 0)] or [0]
    return sum(rest, first)


def setting(net: spn.Net, name: str, value: Any, *, period: bool = False) -> spn.Parameter:
    """A number of a plan, as a parameter that studies can vary."""
    if isinstance(value, Real) and (value < 0 or (period and value == 0)):
        raise spn.Error(f"{name} must be {'positive' if period else 'at least 0'}, not {value!r}")
    return net.parameter(name, value)


def lasting(net: spn.Net, name: str, value: Any) -> Any:
    """A delay, from a distribution or a number."""
    return spn.Deterministic(setting(net, name, value)) if isinstance(value, Real) else value


def _known(given: Any, known: Mapping[str, Any], kind: str) -> list[str]:
    names = [str(getattr(each, "name", each)) for each in several(given)]
    for name in names:
        if name not in known:
            raise unknown(kind, name, known)
    return names
