"""The parts of a net, and the methods that declare them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from types import MappingProxyType
from typing import Any, TypeAlias

from spn.net import checks, limits
from spn.net.delays.arbitrary import as_delay, as_distribution
from spn.net.delays.base import Distribution
from spn.net.elements import Arc, Cost, Memory, Transition, new_transition
from spn.net.errors import (
    Error,
    LimitError,
    NetError,
    concerning,
    finite,
    name_subject,
    unknown,
    whole,
)
from spn.net.expressions import Expression, Value, as_value, brief, is_number, symbols
from spn.net.symbols import Parameter, Place, places_in

Arcs: TypeAlias = "Place | str | Mapping[Any, Value] | Iterable[Any] | None"


class Declarations:
    """What a `Net` holds. Composition and graphs build on this, and `Net` on all three."""

    def __init__(self, name: str = "net", *, time_unit: str | None = None) -> None:
        self.name = checks.check_name(name, "net")
        self.time_unit = None if time_unit is None else checks.check_name(time_unit, "time unit")
        self._places: dict[str, Place] = {}
        self._transitions: dict[str, Transition] = {}
        self._parameters: dict[str, Parameter] = {}
        self._measures: dict[str, Value] = {}
        self._costs: dict[str, Cost] = {}
        self._module: tuple[str, ...] = ()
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

    def place(self, name: str, tokens: int = 0, capacity: int | None = None) -> Place:
        """Add a place. It is also an expression: its token count."""
        name = self._new_name(name, "place")
        try:
            if capacity is not None:
                capacity = whole(capacity, "capacity", 0, limits.TOKENS)
            place = Place(name, checks.initial_tokens(tokens, capacity), capacity, self._module)
        except Error as error:
            name_subject(error, f"place {name!r}", NetError)
            raise
        self._places[name] = place
        return place

    def parameter(self, name: str, value: Any) -> Parameter:
        """Add a named number that a simulation can override.

        Given a distribution, it is drawn once a run, and is not truncated at zero.
        """
        name = self._new_name(name, "parameter")
        self._parameters[name] = Parameter(name, self._parameter_value(name, value))
        return self._parameters[name]

    def transition(
        self,
        name: str,
        delay: Any,
        *,
        inputs: Arcs = None,
        outputs: Arcs = None,
        reads: Arcs = None,
        inhibitors: Arcs = None,
        resets: Arcs = None,
        restarts: Transition | str | Iterable[Transition | str] | None = None,
        guard: Value | None = None,
        priority: int = 0,
        weight: Value = 1,
        servers: float = 1,
        memory: Memory = "enabling",
        speed: Value = 1,
    ) -> Transition:
        """Add a transition. docs/firing-rules.md says what each argument does.

        `delay` is one of spn's delays, a frozen scipy.stats distribution, a quantile function or
        a sample. Arcs take a place, its name, a list of them, or `{place: weight}`. `restarts`
        may name a transition that is declared later.
        """
        name = self._new_name(name, "transition")
        self._transitions[name] = transition = self._declared(
            name, delay, inputs, outputs, reads, inhibitors, resets, restarts,
            guard, priority, weight, servers, memory, speed,
        )  # fmt: skip
        return transition

    def _declared(
        self,
        name: str,
        delay: Any,
        inputs: Arcs,
        outputs: Arcs,
        reads: Arcs,
        inhibitors: Arcs,
        resets: Arcs,
        restarts: Any,
        guard: Value | None,
        priority: int,
        weight: Value,
        servers: float,
        memory: Memory,
        speed: Value,
    ) -> Transition:
        # A large net spends its time here, so what is absent costs no call.
        try:
            transition = new_transition(
                name,
                as_delay(delay),
                () if inputs is None else self._arcs(inputs, "inputs"),
                () if outputs is None else self._arcs(outputs, "outputs"),
                () if reads is None else self._arcs(reads, "reads"),
                () if inhibitors is None else self._arcs(inhibitors, "inhibitors"),
                () if resets is None else self._arcs(resets, "resets"),
                () if restarts is None else self._transition_names(restarts),
                None if guard is None else self._own(guard, "guard"),
                whole(priority, "priority", -limits.TOKENS, limits.TOKENS),
                self._non_negative(weight, "weight"),
                checks.server_count(servers),
                memory,
                self._non_negative(speed, "speed"),
                self._module,
            )
            for value in transition.delay._values():
                if isinstance(value, Expression):
                    self._own(value, "the delay")
            checks.check_timing(transition)
        except Error as error:
            name_subject(error, f"transition {name!r}", NetError)
            raise
        return transition

    def measure(self, name: str, expression: Value) -> Value:
        """Name a quantity to estimate, and return it. A condition's mean is its probability."""
        name = self._new_name(name, "measure")
        with concerning(f"measure {name!r}", NetError):
            self._measures[name] = self._amount(expression, "its expression")
        return self._measures[name]

    def cost(
        self,
        name: str,
        *,
        per_firing: Mapping[Any, Value] | None = None,
        per_time: Value = 0,
        discount_rate: Value = 0,
    ) -> Cost:
        """Add a cost: amounts paid when transitions fire, and a rate paid as time passes.

        An amount is read in the marking before the firing. Whatever is paid at time t counts
        (1 + discount_rate) ** -t.
        """
        name = self._new_name(name, "cost")
        with concerning(f"cost {name!r}", NetError):
            if not isinstance(per_firing, Mapping | None):
                raise Error("per_firing must be a dict, such as {'repair': 900}")
            amounts = tuple(
                (self._transition(key).name, self._amount(amount, "an amount in per_firing"))
                for key, amount in (per_firing or {}).items()
            )
            if len(dict(amounts)) < len(amounts):
                raise Error("per_firing has a transition both as an object and by name; keep one")
            rate = self._amount(discount_rate, "discount_rate")
            if places_in(rate) or (not isinstance(rate, Expression) and rate <= -1):
                raise Error("discount_rate must be a number above -1, or depend on parameters only")
            self._costs[name] = Cost(name, amounts, self._amount(per_time, "per_time"), rate)
        return self._costs[name]

    @contextmanager
    def module(self, prefix: str) -> Iterator[None]:
        """Name what is declared in a `with` block "prefix.name", and draw it in one frame.

        >>> import spn
        >>> net = spn.Net()
        >>> with net.module("pump"):
        ...     net.place("up", tokens=1)
        pump.up
        """
        outer = self._module
        self._module = (*outer, checks.check_name(prefix, "prefix"))
        try:
            yield
        finally:
            self._module = outer

    def accelerate(self, transition: Transition | str, factor: Value) -> Transition:
        """Multiply a transition's speed by a factor, which may read places declared after it."""
        old = self._transition(transition)
        with concerning(f"transition {old.name!r}", NetError):
            factor = self._non_negative(factor, "the factor")
            new = replace(old, speed=factor if is_number(old.speed, 1) else old.speed * factor)
            checks.check_timing(new)
        return self._supersede(old, new)

    def set_delay(self, transition: Transition | str, delay: Any, **options: Any) -> Transition:
        """Give a transition another delay, as those of an untimed file need.

        The options are any of `transition`'s that are to change with it, such as `servers`.
        """
        old = self._transition(transition)
        given = old._arguments(lambda value: value)
        for option in options.keys() - given.keys():
            raise unknown("option of a transition", option, given)
        new = self._declared(old.name, **given | options | {"delay": delay})
        return self._supersede(old, replace(new, module=old.module))

    def _supersede(self, old: Transition, new: Transition) -> Transition:
        self._superseded.add(old)
        self._transitions[old.name] = new
        return new

    def _new_name(self, name: object, kind: str) -> str:
        name = checks.check_name(name, kind)
        if self._module:
            for prefix in reversed(self._module):
                name = checks.prefixed(prefix, name)
        for table in _RIVALS[kind]:
            if name in getattr(self, table):
                rival = table.removeprefix("_").removesuffix("s")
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

    def _non_negative(self, value: object, what: str) -> Value:
        if isinstance(value, (int, float)) and 0 <= value < math.inf:
            return float(value)
        return self._own(checks.non_negative(value, what), what)

    def _own(self, value: object, what: str) -> Value:
        """`value` as a number or an expression over this net's own places and parameters."""
        checked = as_value(value, what)
        for symbol in symbols(checked) if isinstance(checked, Expression) else ():
            kind, own = ("place", self._places)
            if not isinstance(symbol, Place):
                kind, own = ("parameter", self._parameters)  # type: ignore[assignment]
            if own.get(symbol.name) is not symbol:
                raise Error(
                    f"{kind} {symbol.name!r} belongs to another net. Use this net's own, from "
                    f"net.{kind}s[name], or bring the other net in with net.include."
                )
        return checked

    def _amount(self, value: object, what: str) -> Value:
        checked = self._own(value, what)
        return checked if isinstance(checked, Expression) else finite(checked, what)

    def _parameter_value(self, name: str, value: Any) -> float | Distribution:
        with concerning(f"parameter {name!r}", NetError):
            if isinstance(value, (Real, str, Expression)) or value is None:
                return finite(value, "its value, unless it is a distribution,")
            distribution = as_distribution(value)
            for each in distribution._values():
                if places_in(self._own(each, "its distribution")):
                    raise Error("it is drawn before the run starts, so it cannot depend on places")
            distribution._components(truncated=False)
            return distribution

    def _check_complete(self) -> None:
        """Make the one check that has to wait until every transition is declared."""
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
}
