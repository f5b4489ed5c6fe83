"""The parts of a net, and finding them from what a modeller types."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from types import MappingProxyType
from typing import Any, TypeAlias

from spn.net import branches, checks, limits, modules
from spn.net.delays.arbitrary import as_distribution
from spn.net.delays.base import Delay, Distribution
from spn.net.elements import (
    Arc,
    Cost,
    OneOf,
    Transition,
    WaitingTime,
)
from spn.net.errors import (
    Error,
    LimitError,
    NetError,
    concerning,
    finite,
    unknown,
)
from spn.net.expressions import Expression, Value, as_value, brief, symbols
from spn.net.schedules import Now
from spn.net.symbols import Parameter, Place, only_parameters

Arcs: TypeAlias = "Place | str | Mapping[Any, Value] | Iterable[Any] | None"
# Each kind of part, and the attribute of a net that holds it.
TABLES = {
    "place": "_places",
    "transition": "_transitions",
    "parameter": "_parameters",
    "measure": "_measures",
    "cost": "_costs",
    "waiting time": "_waiting_times",
}


class Parts:
    """What a `Net` holds, and the checks that a name or an expression is its own."""

    def __init__(self, name: str = "net", *, time_unit: str | None = None) -> None:
        self.name = checks.check_name(name, "net")
        self.time_unit = None if time_unit is None else checks.check_name(time_unit, "time unit")
        self._places: dict[str, Place] = {}
        self._transitions: dict[str, Transition] = {}
        self._parameters: dict[str, Parameter] = {}
        self._measures: dict[str, Value] = {}
        self._costs: dict[str, Cost] = {}
        self._waiting_times: dict[str, WaitingTime] = {}
        self._module: tuple[str, ...] = ()
        self._renewals: dict[str, list[str]] = {}  # the modules that each transition renews
        self._index = modules.Index()
        self._superseded: set[Transition] = set()
        # Shared by transitions, as the garbage collector's time grows with the objects in a net.
        self._unit_arcs: dict[Place, tuple[Arc]] = {}

    @property
    def places(self) -> Mapping[str, Place]:
        return MappingProxyType(self._places)

    @property
    def transitions(self) -> Mapping[str, Transition]:
        return MappingProxyType(self._transitions)

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return MappingProxyType(self._parameters)

    @property
    def measures(self) -> Mapping[str, Value]:
        """The declared measures. Places count as measures too, but are not listed here."""
        return MappingProxyType(self._measures)

    @property
    def costs(self) -> Mapping[str, Cost]:
        return MappingProxyType(self._costs)

    @property
    def waiting_times(self) -> Mapping[str, WaitingTime]:
        return MappingProxyType(self._waiting_times)

    def _new_name(self, name: object, kind: str) -> str:
        name = checks.check_name(name, kind)
        if self._module:
            for prefix in reversed(self._module):
                name = checks.prefixed(prefix, name)
        for table in _RIVALS[kind]:
            if name in getattr(self, table):
                rival = table.removesuffix("s").replace("_", " ").strip()
                raise NetError(f"{kind} {name!r}: a {rival} has that name already; choose another")
        if len(self._places) + len(self._transitions) >= limits.NODES:
            raise LimitError(
                f"{kind} {name!r}: a net may have {limits.NODES:,} places and transitions"
            )
        return name

    def _place(self, place: object) -> Place:
        if isinstance(place, str):
            if (found := self._places.get(place)) is None:
                raise unknown("place", place, self._places)
            return found
        if isinstance(place, OneOf):
            raise Error("one_of can only be the outputs, or one item in a list of them")
        if not isinstance(place, Place):
            shown = f"`{brief(place)}`" if isinstance(place, Expression) else repr(place)
            raise Error(f"{shown} is not a place or its name. For a weight, write {{place: 2}}.")
        if self._places.get(place._name) is not place:
            self._own(place, "it")
        return place

    def _transition_name(self, transition: object) -> str:
        if isinstance(transition, str):
            return transition
        if not isinstance(transition, Transition):
            raise Error(f"{transition!r} is not a transition or its name")
        if (
            self._transitions.get(transition.name) is not transition
            and transition not in self._superseded
        ):
            raise NetError(f"transition {transition.name!r} belongs to another net; use its name")
        return transition.name

    def _transition_names(self, transitions: Any) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(self._transition_name, checks.several(transitions))))

    def _transition(self, transition: object) -> Transition:
        name = self._transition_name(transition)
        if name not in self._transitions:
            raise unknown("transition", name, self._transitions)
        return self._transitions[name]

    def _arcs(self, arcs: Arcs, kind: str) -> tuple[Arc, ...]:
        lone = arcs if isinstance(arcs, (Place, str)) else checks.lone_place(arcs)
        if lone is not None and kind != "resets":
            place = self._place(lone)
            if (unit := self._unit_arcs.get(place)) is None:
                unit = self._unit_arcs[place] = (Arc(place, 1.0),)
            return unit
        found: dict[Place, Arc] = {}
        for each in (arcs,) if isinstance(arcs, dict) else checks.several(arcs):
            for item, weight in checks.arc_pairs(each, kind):
                if not isinstance(weight, Expression):
                    weight = checks.arc_weight(weight, item, kind)
                place = self._place(item)
                if isinstance(weight, Expression):
                    self._own(weight, "an arc weight")
                if place in found:
                    weight = checks.merged_weight(kind, place.name, found[place].weight, weight)
                found[place] = Arc(place, weight)
        return tuple(found.values())

    def _non_negative(self, value: object, what: str, instant: bool = False) -> Value:
        if isinstance(value, (int, float)) and 0 <= value < math.inf:
            return float(value)
        return self._own(checks.non_negative(value, what), what, instant)

    def _count(self, value: Any, what: str) -> Any:
        if isinstance(value, Expression):
            return checks.count_of(self._own(value, what), what)
        return value

    def _own(self, value: object, what: str, instant: bool = False) -> Value:
        """`value` as a number or an expression over this net's own places and parameters.

        Only what is read at an `instant` may read the time.
        """
        checked = as_value(value, what)
        for symbol in symbols(checked) if isinstance(checked, Expression) else ():
            if isinstance(symbol, (Place, Parameter)):
                kind = "place" if isinstance(symbol, Place) else "parameter"
                own = self._places if kind == "place" else self._parameters
                if own.get(symbol.name) is not symbol:
                    raise Error(
                        f"{kind} {symbol.name!r} belongs to another net. Use this net's own, from "
                        f"net.{kind}s[name], or bring the other net in with net.include."
                    )
            elif isinstance(symbol, branches.DrawnBranch):
                raise Error(f"{what} is that of an arc of one_of; give the one_of itself")
            elif isinstance(symbol, Now) and not instant:
                raise Error(
                    f"{what} cannot read spn.now, as it holds between firings while time moves on. "
                    "Use spn.schedule for a value that changes at set times."
                )
        return checked

    def _amount(self, value: object, what: str, instant: bool = False) -> Value:
        checked = self._own(value, what, instant)
        return checked if isinstance(checked, Expression) else finite(checked, what)

    def _payment(self, amount: Any) -> Value | Distribution:
        what = "an amount in per_firing"
        # A function here is far more likely a mistaken formula than a quantile function.
        if not isinstance(amount, (Delay, list, tuple)) and not hasattr(amount, "cdf"):
            return self._amount(amount, what, instant=True)
        distribution = as_distribution(amount)
        for each in distribution._values():
            self._own(each, what, instant=True)
        distribution._components(truncated=False)
        return distribution

    def _parameter_value(self, name: str, value: Any) -> float | Distribution:
        with concerning(f"parameter {name!r}", NetError):
            if isinstance(value, (Real, str, Expression)) or value is None:
                return finite(value, "its value, unless it is a distribution,")
            distribution = as_distribution(value)
            for each in distribution._values():
                if not only_parameters(self._own(each, "its distribution")):
                    raise Error(
                        "it is drawn before the run starts, so it cannot depend on places or time"
                    )
            distribution._components(truncated=False)
            return distribution

    def _check_complete(self) -> None:
        """Make the checks that have to wait until every part is declared."""
        for name, renewed in self._renewals.items():
            self._index.update(self._places, self._transitions)
            modules.check_renewed(self._transitions[name], renewed, self._index)
        for transition in self._transitions.values():
            for name in transition.restarts:
                with concerning(f"transition {transition.name!r}: restarts", NetError):
                    self._transition(name)


# Graphs name places and transitions together; expressions and results name the other group.
_RIVALS = {
    "place": ("_places", "_transitions", "_parameters", "_measures"),
    "transition": ("_transitions", "_places"),
    "parameter": ("_parameters", "_places", "_measures"),
    "measure": ("_measures", "_places", "_parameters"),
    "cost": ("_costs",),
    "waiting time": ("_waiting_times",),
}
