"""The parts of a net, and the methods that declare them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from types import MappingProxyType
from typing import Any, TypeAlias

from spn.net import checks, limits
from spn.net.delays.arbitrary import as_delay, as_distribution
from spn.net.delays.base import Distribution
from spn.net.elements import ARC_KINDS, Arc, Cost, Memory, Transition
from spn.net.errors import Error, concerning, finite, unknown, whole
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
        with concerning(f"place {name!r}"):
            if capacity is not None:
                capacity = whole(capacity, "capacity", 0, limits.TOKENS)
            place = Place(name, checks.initial_tokens(tokens, capacity), capacity, self._module)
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
        arcs = dict(zip(ARC_KINDS, (inputs, outputs, reads, inhibitors, resets), strict=True))
        options = {"guard": guard, "priority": priority, "weight": weight, "servers": servers}
        given = arcs | options | {"restarts": restarts, "memory": memory, "speed": speed}
        self._transitions[name] = self._declared(name, delay=delay, **given)
        return self._transitions[name]

    def _declared(self, name: str, **given: Any) -> Transition:
        with concerning(f"transition {name!r}"):
            restarts, guard = checks.several(given["restarts"]), given["guard"]
            transition = Transition(
                name=name,
                delay=as_delay(given["delay"]),
                **{kind: self._arcs(given[kind], kind) for kind in ARC_KINDS},
                restarts=tuple(dict.fromkeys(map(self._transition_name, restarts))),
                guard=None if guard is None else self._own(guard, "guard"),
                priority=whole(given["priority"], "priority", -limits.TOKENS, limits.TOKENS),
                weight=self._own(checks.non_negative(given["weight"], "weight"), "weight"),
                servers=checks.server_count(given["servers"]),
                memory=given["memory"],
                speed=self._own(checks.non_negative(given["speed"], "speed"), "speed"),
                module=self._module,
            )
            for value in transition.delay._values():
                self._own(value, "the delay")
            checks.check_timing(transition)
        return transition

    def measure(self, name: str, expression: Value) -> Value:
        """Name a quantity to estimate, and return it. A condition's mean is its probability."""
        name = self._new_name(name, "measure")
        with concerning(f"measure {name!r}"):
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
        with concerning(f"cost {name!r}"):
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
        with concerning(f"transition {old.name!r}"):
            factor = self._own(checks.non_negative(factor, "the factor"), "the factor")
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
        for prefix in reversed(self._module):
            name = checks.prefixed(prefix, name)
        for rival in _RIVALS[kind]:
            if name in getattr(self, f"_{rival}s"):
                raise Error(f"{kind} {name!r}: a {rival} has that name already; choose another")
        if len(self._places) + len(self._transitions) >= limits.NODES:
            raise Error(f"{kind} {name!r}: a net may have {limits.NODES:,} places and transitions")
        return name

    def _place(self, place: object) -> Place:
        if isinstance(place, Place):
            if self._places.get(place.name) is not place:
                self._own(place, "it")
            return place
        if not isinstance(place, str):
            shown = f"`{brief(place)}`" if isinstance(place, Expression) else repr(place)
            raise Error(f"{shown} is not a place or its name. For a weight, write {{place: 2}}.")
        if place not in self._places:
            raise unknown("place", place, self._places)
        return self._places[place]

    def _transition_name(self, transition: object) -> str:
        if isinstance(transition, str):
            return transition
        if not isinstance(transition, Transition):
            raise Error(f"{transition!r} is not a transition or its name")
        if (
            self._transitions.get(transition.name) is not transition
            and transition not in self._superseded
        ):
            raise Error(f"transition {transition.name!r} belongs to another net; use its name")
        return transition.name

    def _transition(self, transition: object) -> Transition:
        name = self._transition_name(transition)
        if name not in self._transitions:
            raise unknown("transition", name, self._transitions)
        return self._transitions[name]

    def _arcs(self, arcs: Arcs, kind: str) -> tuple[Arc, ...]:
        if arcs is None:
            return ()
        weights: dict[Place, Value] = {}
        for item, weight in checks.arc_pairs(arcs, kind):
            place, weight = self._place(item), self._own(weight, "an arc weight")
            if place in weights:
                weight = checks.merged_weight(kind, place.name, weights[place], weight)
            weights[place] = weight
        return tuple(map(Arc._make, weights.items()))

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
        with concerning(f"parameter {name!r}"):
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
                with concerning(f"transition {transition.name!r}: restarts"):
                    self._transition(name)


# Graphs name places and transitions together; expressions and results name the other group.
_RIVALS = {
    "place": ("place", "transition", "parameter", "measure"),
    "transition": ("transition", "place"),
    "parameter": ("parameter", "place", "measure"),
    "measure": ("measure", "place", "parameter"),
    "cost": ("cost",),
}
