"""The parts of a net, and the methods that declare them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from types import MappingProxyType
from typing import Any, TypeAlias, overload

from spn.net import branches, checks, limits, modules
from spn.net.delays.arbitrary import as_delay, as_distribution
from spn.net.delays.base import Delay, Distribution
from spn.net.delays.families import Exponential
from spn.net.elements import (
    Arc,
    Branch,
    Cost,
    Drops,
    Memory,
    OneOf,
    Transition,
    WaitingTime,
    new_transition,
)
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
from spn.net.modules import Module
from spn.net.schedules import Now
from spn.net.symbols import Parameter, Place, only_parameters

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

    def place(self, name: str, tokens: Value = 0, capacity: Value | None = None) -> Place:
        """Add a place. It is also an expression: its token count.

        Args:
            tokens: those at time 0: a whole number, or an expression of fixed parameters.
            capacity: the most that it may hold, given in the same way.

        >>> import spn
        >>> net = spn.Net()
        >>> net.place("idle", tokens=net.parameter("crews", 2)).tokens
        2
        """
        name = self._new_name(name, "place")
        try:
            most = (
                None if capacity is None else checks.capacity_of(self._count(capacity, "capacity"))
            )
            count = checks.initial_tokens(self._count(tokens, "tokens"), most)
        except Error as error:
            name_subject(error, f"place {name!r}", NetError)
            raise
        self._places[name] = place = Place(
            name,
            tokens if isinstance(tokens, Expression) else count,
            capacity if isinstance(capacity, Expression) else most,
            self._module,
        )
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
        outputs: Arcs | OneOf = None,
        reads: Arcs = None,
        inhibitors: Arcs = None,
        resets: Arcs = None,
        restarts: Transition | str | Iterable[Transition | str] | None = None,
        guard: Value | None = None,
        priority: int = 0,
        weight: Value = 1,
        servers: Value = 1,
        memory: Memory = "enabling",
        speed: Value = 1,
        drops: Drops = "newest",
        renews: Module | str | Iterable[Module | str] | None = None,
    ) -> Transition:
        """Add a transition. docs/firing-rules.md says what each argument does.

        `delay` is one of spn's delays, a frozen scipy.stats distribution, a quantile function or
        a sample. Arcs take a place, its name, a list of them, or `{place: weight}`. `outputs` may
        be or hold a `spn.one_of`. `restarts` may name a transition that is declared later. `renews`
        takes modules or their prefixes: it resets their places to the declared tokens, and restarts
        their clocks.

        >>> import spn
        >>> net = spn.Net()
        >>> queue = net.place("queue")
        >>> patience = spn.Uniform(10, 30)
        >>> net.transition("give up", patience, inputs=queue, servers=100, drops="oldest")
        <Transition 'give up': Uniform(low=10, high=30)>
        """
        name = self._new_name(name, "transition")
        transition = self._declared(
            name, delay, inputs, outputs, reads, inhibitors, resets, restarts,
            guard, priority, weight, servers, memory, speed, drops,
        )  # fmt: skip
        if renews is not None:
            transition = self._renewing(transition, renews)
        self._transitions[name] = transition
        return transition

    def _renewing(self, transition: Transition, renews: Any) -> Transition:
        """Its own resets take the place of the module's."""
        self._index.update(self._places, self._transitions)
        with concerning(f"transition {transition.name!r}: renews", NetError):
            names = [self._index.name(each, self._module) for each in checks.several(renews)]
        resets, restarts = dict(transition.resets), dict.fromkeys(transition.restarts)
        for places, timed in map(self._index.members, names):
            for place in places:
                resets.setdefault(place, as_value(place._tokens, "tokens"))
            restarts |= dict.fromkeys(timed)
        self._renewals[transition.name] = names
        arcs = tuple(Arc(*pair) for pair in resets.items())
        return replace(transition, resets=arcs, restarts=tuple(restarts))

    def _declared(
        self,
        name: str,
        delay: Any,
        inputs: Arcs,
        outputs: Any,
        reads: Arcs,
        inhibitors: Arcs,
        resets: Arcs,
        restarts: Any,
        guard: Value | None,
        priority: int,
        weight: Value,
        servers: Value,
        memory: Memory,
        speed: Value,
        drops: Drops,
    ) -> Transition:
        # A large net spends its time here, so what is absent costs no call.
        try:
            ends = () if outputs is None or type(outputs) is Place else self._branches(outputs)
            if ends:
                given = branches.outputs_of(ends)
            else:
                given = () if outputs is None else self._arcs(outputs, "outputs")
            count = checks.server_count(self._count(servers, "servers"))
            transition = new_transition(
                name,
                as_delay(delay),
                () if inputs is None else self._arcs(inputs, "inputs"),
                given,
                () if reads is None else self._arcs(reads, "reads"),
                () if inhibitors is None else self._arcs(inhibitors, "inhibitors"),
                () if resets is None else self._arcs(resets, "resets"),
                () if restarts is None else self._transition_names(restarts),
                None if guard is None else self._own(guard, "guard"),
                whole(priority, "priority", -limits.TOKENS, limits.TOKENS),
                self._non_negative(weight, "weight", instant=True),
                servers if isinstance(servers, Expression) else count,
                memory,
                self._non_negative(speed, "speed"),
                self._module,
                drops,
                ends,
            )
            for value in transition.delay._values():
                if isinstance(value, Expression):
                    is_rate = isinstance(transition.delay, Exponential)
                    self._own(value, "the rate" if is_rate else "the delay", instant=not is_rate)
            checks.check_timing(transition)
        except Error as error:
            name_subject(error, f"transition {name!r}", NetError)
            raise
        return transition

    def _branches(self, outputs: Any) -> tuple[Branch, ...]:
        """Those of a `one_of` among the outputs, each with the other outputs too."""
        items = outputs if isinstance(outputs, (list, tuple)) else (outputs,)
        if OneOf not in map(type, items):
            return ()
        drawn, *more = [each for each in items if isinstance(each, OneOf)]
        if more:
            raise Error("its outputs have more than one one_of; join them into one")
        common = [each for each in items if each is not drawn]
        found = tuple(
            Branch(
                self._own(chance, "a chance in one_of", instant=True),
                self._arcs([*common, *checks.several(arcs)], "outputs"),
            )
            for chance, arcs in drawn.pairs
        )
        branches.check_chances(found)
        return found

    def waiting_time(self, name: str, place: Place | str) -> WaitingTime:
        """Name the time that tokens spend in a place, for `Result.waiting_time` to estimate.

        The oldest token leaves first, but a transition with several servers takes the token whose
        clock ran out.

        >>> import spn
        >>> net = spn.Net()
        >>> serve = net.transition("serve", spn.Deterministic(2), inputs=net.place("queue", 3))
        >>> wait = net.waiting_time("wait", "queue")
        >>> spn.simulate(net, until=10, runs=5).waiting_time("wait").mean
        4.0
        """
        name = self._new_name(name, "waiting time")
        with concerning(f"waiting time {name!r}", NetError):
            if not isinstance(place, (Place, str)):
                raise Error(f"it follows one place or its name, not {place!r}")
            self._waiting_times[name] = WaitingTime(name, self._place(place))
        return self._waiting_times[name]

    @overload
    def measure(self, name: str, expression: Expression) -> Expression: ...
    @overload
    def measure(self, name: str, expression: float) -> float: ...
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
        per_firing: Mapping[Any, Any] | None = None,
        per_time: Value = 0,
        discount_rate: Value = 0,
    ) -> Cost:
        """Add a cost: amounts paid when transitions fire, and a rate paid as time passes.

        An amount is read in the marking before the firing. It may be a distribution, which gives a
        fresh amount each time and is not truncated at zero. Whatever is paid at time t counts
        (1 + discount_rate) ** -t.

        >>> import spn
        >>> net = spn.Net()
        >>> paint = net.transition("paint", spn.Periodic(10))
        >>> upkeep = net.cost("upkeep", per_firing={paint: spn.Uniform(80, 120)}, per_time=1)
        >>> round(spn.solve(net, until=25).cost("upkeep").mean)
        225
        """
        name = self._new_name(name, "cost")
        with concerning(f"cost {name!r}", NetError):
            if not isinstance(per_firing, Mapping | None):
                raise Error("per_firing must be a dict, such as {'repair': 900}")
            amounts = tuple(
                (self._transition(key).name, self._payment(amount))
                for key, amount in (per_firing or {}).items()
            )
            if len(dict(amounts)) < len(amounts):
                raise Error("per_firing has a transition both as an object and by name; keep one")
            rate = self._amount(discount_rate, "discount_rate")
            if not only_parameters(rate) or (not isinstance(rate, Expression) and rate <= -1):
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
        if type(new.delay) is not type(old.delay):  # it may have gained a clock
            self._index = modules.Index()
        return new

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
