"""The methods that declare the parts of a net."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, overload

from spn.net import branches, checks, limits, modules
from spn.net.delays.arbitrary import as_delay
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
    NetError,
    concerning,
    name_subject,
    unknown,
    whole,
)
from spn.net.expressions import Expression, Value, as_value, is_number
from spn.net.modules import Module
from spn.net.parts import Arcs, Parts
from spn.net.symbols import Parameter, Place, only_parameters


class Declarations(Parts):
    """Composition and graphs build on this, and `Net` on all three."""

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
