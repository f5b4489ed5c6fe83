"""A net bound to the arguments of one job, in the form that every kernel starts from.

Fixed parameters have become numbers, so what is left in an expression is places and the
parameters that each run draws. Places and transitions are in order of name, so the order of
declaration cannot reach a result.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from spn.engine.columns import Columns
from spn.net import branches, checks, limits
from spn.net.delays.base import Distribution, Untimed
from spn.net.delays.families import Deterministic
from spn.net.elements import ARC_KINDS, Arc, Branch, Cost, Transition, WaitingTime
from spn.net.errors import Error, NetError, concerning, finite, listing, unknown, whole
from spn.net.expressions import Expression, Symbol, Value, brief, substitute, symbols
from spn.net.net import Net, initial_tokens, require_net
from spn.net.symbols import Parameter, Place, as_count


@dataclass(frozen=True)
class Model:
    places: list[Place]
    marking: list[int]
    transitions: list[Transition]
    fixed: dict[str, float]
    drawn: dict[Parameter, Distribution]  # each may depend on those before it
    measures: dict[str, Value]
    costs: list[Cost]
    elapsed: dict[str, float]
    stop: Value | None
    declared: Model | None = None  # the same with its fixed parameters still as names
    capacities: Mapping[Place, int] = field(default_factory=dict)  # of the places that have one
    waiting_times: tuple[WaitingTime, ...] = ()
    courses: tuple[str, ...] = ()  # places and measures whose values are kept for each run

    def place_named(self, name: str) -> Place:
        return self.places[self.columns.place_numbers[name]]

    def values(self) -> Iterator[Value]:
        """Everything in it that may be an expression."""
        yield from self.measures.values()
        yield from (value for law in self.drawn.values() for value in law._values())
        yield from (value for cost in self.costs for value in cost._values())
        yield from (value for t in self.transitions for value in t._values() if value is not None)
        if self.stop is not None:
            yield self.stop

    def mapped(self, change: Callable[[Any], Any]) -> Model:
        """With a change to each expression that a run reads after its start."""
        return replace(
            self,
            transitions=[_mapped(t, change) for t in self.transitions],
            measures={name: change(value) for name, value in self.measures.items()},
            costs=[cost._mapped(change) for cost in self.costs],
            stop=change(self.stop),
        )

    @functools.cached_property
    def columns(self) -> Columns:
        return Columns(
            [place.name for place in self.places],
            list(self.measures),
            [transition.name for transition in self.transitions],
            [cost.name for cost in self.costs],
        )


def _mapped(t: Transition, change: Callable[[Any], Any]) -> Transition:
    def moved(arcs: tuple[Arc, ...]) -> tuple[Arc, ...]:
        return tuple(Arc(place, change(weight)) for place, weight in arcs)

    changes: dict[str, Any] = {kind: moved(getattr(t, kind)) for kind in ARC_KINDS}
    changes |= {name: change(getattr(t, name)) for name in ("guard", "weight", "speed")}
    if ends := tuple(Branch(change(chance), moved(arcs)) for chance, arcs in t.branches):
        changes |= {"branches": ends, "outputs": branches.outputs_of(ends)}
    return replace(t, delay=t.delay._mapped(change), **changes)


def bind(
    net: Net,
    parameters: Mapping[Any, Any] | None = None,
    marking: Mapping[Any, int] | None = None,
    elapsed: Mapping[Any, float] | None = None,
    stop: Value | str | None = None,
    *,
    timed: bool = True,
) -> Model:
    """Check a job's arguments against the net, and apply them. Unless `timed`, delays may lack."""
    binder = _Binder(require_net(net), parameters)
    untimed = [name for name, t in net.transitions.items() if isinstance(t.delay, Untimed)]
    if untimed and timed:
        raise NetError(
            f"no delay has been given for {listing(untimed)}. Use net.set_delay(transition, "
            "delay), or convert the net to a .json file and write the delays there."
        )
    places = sorted(net.places.values(), key=lambda place: place.name)
    capacities = {x: binder.capacity(x) for x in places if x._capacity is not None}
    tokens = _marking(net, marking, capacities)
    model = Model(
        places,
        [tokens[x.name] if x.name in tokens else binder.tokens(x, capacities) for x in places],
        [binder.transition(net.transitions[name]) for name in sorted(net.transitions)],
        binder.fixed,
        binder.drawn,
        {name: binder.amount(value, f"measure {name!r}") for name, value in net.measures.items()},
        [binder.cost(cost) for cost in net.costs.values()],
        _elapsed(net, elapsed),
        None if stop is None else binder.value(_stop(net, stop)),
        capacities=capacities,
        waiting_times=tuple(net.waiting_times.values()),
    )
    declared = replace(
        model,
        transitions=[net.transitions[transition.name] for transition in model.transitions],
        drawn=binder.declared_draws,
        measures=dict(net.measures),
        costs=list(net.costs.values()),
        stop=None if stop is None else _stop(net, stop),
    )
    return replace(model, declared=declared)


def _entries(mapping: Any, argument: str, example: str) -> Any:
    if not isinstance(mapping, Mapping | None):
        raise Error(f"{argument} must be a dict, such as {example}, not {mapping!r}")
    return (mapping or {}).items()


def _marking(
    net: Net, marking: Mapping[Any, int] | None, capacities: Mapping[Place, int]
) -> dict[str, int]:
    tokens = {}
    for key, count in _entries(marking, "marking", "{'up': 2}"):
        with concerning("marking"):
            place = net._place(key)
            with concerning(f"place {place.name!r}"):
                tokens[place.name] = initial_tokens(count, capacities.get(place))
    return tokens


def _elapsed(net: Net, elapsed: Mapping[Any, float] | None) -> dict[str, float]:
    times = {}
    for key, time in _entries(elapsed, "elapsed", "{'fail': 5}"):
        with concerning("elapsed"):
            transition = net._transition(key)
            times[transition.name] = finite(time, f"the time of {transition.name!r}")
            if time < 0:
                raise Error(f"the time of {transition.name!r} must not be negative")
            if not isinstance(transition.delay, Distribution):
                raise Error(f"{transition.name!r} is {transition.delay!r} and has no clock to age")
    return times


def _stop(net: Net, stop: Value | str) -> Value:
    with concerning("stop"):
        if isinstance(stop, str):
            known: dict[str, Value] = {**net.places, **net.measures}
            if stop not in known:
                raise unknown("place or measure", stop, known)
            return known[stop]
        if not isinstance(stop, Expression):
            raise Error(f"give a condition such as down >= 1, or a name, not {stop!r}")
        return net._own(stop, "it")


class _Binder:
    def __init__(self, net: Net, overrides: Mapping[Any, Any] | None) -> None:
        values = {name: parameter.value for name, parameter in net.parameters.items()}
        for key, value in _entries(overrides, "parameters", "{'life': 12}"):
            name = key
            if isinstance(key, Parameter):
                net._own(key, "parameters")
                name = key.name
            if not isinstance(name, str) or name not in values:
                raise unknown("parameter", name, values)
            values[name] = net._parameter_value(name, value)
        self.fixed = {name: value for name, value in values.items() if isinstance(value, float)}
        self.drawn: dict[Parameter, Distribution] = {}
        self.declared_draws: dict[Parameter, Distribution] = {}
        self._delays: dict[int, Any] = {}
        for name, value in values.items():
            if isinstance(value, Distribution):
                with concerning(f"parameter {name!r}"):
                    self.drawn[net.parameters[name]] = self._distribution(value)
                self.declared_draws[net.parameters[name]] = value

    def _distribution(self, distribution: Distribution) -> Distribution:
        bound = distribution._mapped(self.value)
        for symbol in (symbol for value in bound._values() for symbol in symbols(value)):
            if symbol not in self.drawn:
                raise Error(f"it depends on {symbol.name!r}, which must be declared before it")
        return bound

    def _symbol(self, symbol: Symbol) -> Value:
        return self.fixed.get(symbol.name, symbol) if isinstance(symbol, Parameter) else symbol

    def value(self, value: Any) -> Any:
        return substitute(value, self._symbol) if self.fixed else value

    def count(self, value: Any, what: str) -> Any:
        if isinstance(bound := self.value(value), Expression):
            raise Error(f"{what} cannot depend on `{brief(bound)}`, which is drawn; give a number")
        return as_count(bound) if isinstance(value, Expression) else bound

    def capacity(self, place: Place) -> int:
        with concerning(f"place {place.name!r}"):
            return whole(self.count(place._capacity, "capacity"), "capacity", 0, limits.TOKENS)

    def tokens(self, place: Place, capacities: Mapping[Place, int]) -> int:
        if type(place._tokens) is int and place not in capacities:
            return place._tokens
        with concerning(f"place {place.name!r}"):
            return initial_tokens(self.count(place._tokens, "tokens"), capacities.get(place))

    def amount(self, value: Any, what: str) -> Any:
        with concerning(what):
            bound = (
                value._mapped(self.value) if isinstance(value, Distribution) else self.value(value)
            )
        return bound if isinstance(bound, (Expression, Distribution)) else finite(bound, what)

    def cost(self, cost: Cost) -> Cost:
        what = f"cost {cost.name!r}"
        amounts = tuple((name, self.amount(amount, what)) for name, amount in cost.per_firing)
        rates = (self.amount(rate, what) for rate in (cost.per_time, cost.discount_rate))
        return Cost(cost.name, amounts, *rates)

    def transition(self, transition: Transition) -> Transition:
        if isinstance(transition.delay, Untimed):
            transition = replace(transition, delay=Deterministic(1))
        if not self.fixed and not isinstance(transition.servers, Expression):
            return transition
        with concerning(f"transition {transition.name!r}"):
            if id(transition.delay) not in self._delays:
                self._delays[id(transition.delay)] = transition.delay._mapped(self.value)
            changes = {"delay": self._delays[id(transition.delay)]}
            for name in ("weight", "speed"):
                if isinstance(value := getattr(transition, name), Expression):
                    changes[name] = checks.non_negative(self.value(value), name)
            if isinstance(transition.guard, Expression):
                changes["guard"] = guard = self.value(transition.guard)
                if not isinstance(guard, Expression) and math.isnan(guard):
                    raise NetError("its guard is nan with these parameters")
            for kind, arc in transition._arcs():
                if isinstance(arc.weight, Expression):
                    changes[kind] = tuple(self._arc(each) for each in getattr(transition, kind))
            if isinstance(transition.servers, Expression):
                changes["servers"] = checks.server_count(self.count(transition.servers, "servers"))
            if transition.branches:
                changes["branches"] = ends = tuple(map(self._branch, transition.branches))
                changes["outputs"] = branches.outputs_of(ends)
                branches.check_chances(ends)
            bound = replace(transition, **changes)
            varying = any(isinstance(n, Expression) or n > 0 for _, n in bound.inputs)
            if bound.servers == math.inf and not varying:
                raise NetError(
                    "infinite servers need an input arc, and its input weights are all 0"
                )
            return bound

    def _branch(self, branch: Branch) -> Branch:
        return Branch(self.value(branch.chance), tuple(map(self._arc, branch.outputs)))

    def _arc(self, arc: Arc) -> Arc:
        weight = self.value(arc.weight)
        if not isinstance(weight, Expression):
            whole(weight, f"the weight of its arc on {arc.place.name!r}", 0, limits.TOKENS)
        return Arc(arc.place, weight)
