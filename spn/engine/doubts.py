"""Warnings of a job that is sound, but probably does not mean what was typed."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from spn.engine.lowering import Lowered
from spn.engine.model import Model, bind
from spn.net.delays.base import Component, Delay, Distribution, Family, Periodic
from spn.net.delays.families import Exponential
from spn.net.errors import listing, warn
from spn.net.expressions import Expression, Value, is_number, on_arrays, symbols
from spn.net.instants import TOLERANCE
from spn.net.invariants import Vector, semiflows
from spn.net.net import Net


def bind_and_warn(
    net: Net,
    parameters: Mapping[Any, Any] | None = None,
    marking: Mapping[Any, int] | None = None,
    elapsed: Mapping[Any, float] | None = None,
    stop: Value | str | None = None,
    *,
    timed: bool = True,
    horizon: float = 0,
) -> Model:
    """`bind`, for a user's own call. `horizon` is that of a simulation."""
    model = bind(net, parameters, marking, elapsed, stop, timed=timed)
    warn_of_doubts(model, marking, horizon, parameters or ())
    return model


def warn_of_doubts(
    model: Model, marking: Mapping[Any, int] | None, horizon: float, parameters: Iterable[Any]
) -> None:
    """`marking` and `parameters` are what the user gave."""
    for doubt in itertools.chain(
        _idle_tie_breaks(model),
        _added_tokens(model, set(_names(marking or ()))),
        _lost_delays(model, horizon),
        _percentages(model),
        _parted_clocks(model),
        _kept_clocks(model),
        _unused(model, _names(parameters)),
    ):
        warn(doubt)


def _names(keys: Iterable[Any]) -> list[str]:
    return [getattr(key, "name", key) for key in keys]


def _percentages(model: Model) -> Iterator[str]:
    for cost in model.costs:
        if not isinstance(rate := cost.discount_rate, Expression) and rate >= 2:
            yield (
                f"cost {cost.name!r} is discounted by {rate:.0%} in each unit of time. For "
                f"{rate:g}%, write discount_rate={rate / 100:g}."
            )


def _parted_clocks(model: Model) -> Iterator[str]:
    """A clock stays with its token only if the oldest token takes the oldest clock with it."""
    followed = {wait.place: wait.name for wait in model.waiting_times}
    watched = {
        *followed,
        *(x.place for t in model.transitions if t.drops == "oldest" for x in t.inputs),
    }
    takers = defaultdict(list)
    for t in model.transitions if watched else ():
        for place in (arc.place for arc in t.inputs if arc.place in watched):
            takers[place].append(t)
    for place, rivals in takers.items():
        several = [t for t in rivals if t.servers > 1]
        aged = [t for t in several if not isinstance(t.delay, Exponential)]
        if aged and len(several) > 1:
            yield (
                f"{listing(t.name for t in several)} each run clocks for the tokens of "
                f"{place.name!r}. When one takes a token, another drops a clock that may not be "
                "that token's. For risks that compete, draw the least of their times in one "
                "transition, or send each token to a place for its own fate with one_of."
            )
        elif aged and len(rivals) > 1 and place in followed and aged[0].drops != "oldest":
            yield (
                f"waiting time {followed[place]!r} takes the oldest token to leave first, but "
                f"{aged[0].name!r} then drops its {aged[0].drops} clock, so clocks pass from one "
                f"token to another. For first come, first served, give {aged[0].name!r} "
                "drops='oldest'."
            )


def _kept_clocks(model: Model) -> Iterator[str]:
    """The tokens that a reset leaves are new to a waiting time, but not to the clocks."""
    for wait in model.waiting_times:
        takers = [t for t in model.transitions if wait.place in dict(t.inputs)]
        aged = [t for t in takers if t.servers > 1 and not isinstance(t.delay, Exponential)]
        for t, other in itertools.product(model.transitions if aged else (), aged):
            left = dict(t.resets).get(wait.place)
            refills = left is not None and (not is_number(left, 0) or wait.place in dict(t.outputs))
            if refills and other.name not in t.restarts:
                yield (
                    f"{t.name!r} replaces the tokens of {wait.place.name!r}, but {other.name!r} "
                    f"keeps its clocks for the new ones. Give {t.name!r} restarts={other.name!r}."
                )


def _atoms(delay: Delay) -> list[Component]:
    """The parts of a law in which a single value has a probability of its own."""
    if not isinstance(delay, Distribution):
        return []
    if isinstance(delay, Family) and not delay._has_atoms():  # the usual case, and a quick test
        return []
    return [part for part in delay._components(truncated=True) if part.atoms]


def _idle_tie_breaks(model: Model) -> Iterator[str]:
    names = [
        t.name
        for t in model.transitions
        if t.priority or not is_number(t.weight, 1)
        if isinstance(t.delay, Distribution) and not _atoms(t.delay)
    ]
    if names:
        yield (
            f"the weight or priority of {listing(names)} has no effect: they settle ties, and a "
            "continuous delay never ties. To choose by chance, put an Immediate with that weight "
            "before each delay, or multiply the rates of exponentials by it. To hold a transition "
            "back, give it a guard or an inhibitor arc."
        )


def _added_tokens(model: Model, named: set[str]) -> Iterator[str]:
    """A token that was put in an empty place, and not taken from where it was declared."""
    if not named:
        return
    declared = {place.name: place.tokens for place in model.places}
    given = dict(zip(declared, model.marking, strict=True))
    if not (filled := {name for name in named if given[name] and not declared[name]}):
        return
    for weights in semiflows(_moves_of_tokens(model)) or ():
        holders = [name for name in sorted(weights) if declared[name]]
        if holders and named.isdisjoint(holders) and (added := sorted(filled & weights.keys())):
            before, after = (sum(n * x[p] for p, n in weights.items()) for x in (declared, given))
            yield (
                f"the marking puts tokens in {listing(added)} and leaves those in "
                f"{listing(holders)}, so the count that {listing(sorted(weights))} always share "
                f"goes from {before:,} to {after:,}. To move a token, set {holders[0]!r} to "
                f"{declared[holders[0]] - 1:,} as well; to add one, set it to "
                f"{declared[holders[0]]:,}."
            )
            return


def _moves_of_tokens(model: Model) -> dict[str, Vector]:
    """The incidence matrix without renewals and exits, so that they hide no chain."""
    names = model.columns.places
    rows: dict[str, Vector] = {name: {} for name in names}
    for rule in Lowered(model).rules:
        if not rule.variable and any(change > 0 for _, change in rule.changes):
            for p, change in rule.changes:
                rows[names[p]][rule.transition.name] = change
    return rows


def _lost_delays(model: Model, horizon: float) -> Iterator[str]:
    """Fixed times within the tolerance are one instant, so a short enough delay takes none."""
    tokens: dict[Any, float] = {}
    shortest: dict[int, float] = {}  # of each delay, which many transitions may share
    for t in model.transitions if horizon else ():
        if isinstance(t.delay, Family) and not t.delay._has_atoms():
            continue
        tokens = tokens or dict(zip(model.places, map(float, model.marking), strict=True))
        if id(t.delay) not in shortest:
            shortest[id(t.delay)] = _shortest_fixed_time(t.delay, tokens)
        speed = _at_the_start(t.speed, tokens)
        if speed > 0 and (time := shortest[id(t.delay)] / speed) <= horizon * TOLERANCE:
            yield (
                f"transition {t.name!r} can wait a fixed time of {time:.3g}, which is too short "
                f"for the clock to resolve from time {time / TOLERANCE:.3g} on: it will then take "
                "no time. Use a smaller until, with more runs; or Immediate(), if the wait does "
                "not matter."
            )
            return


def _at_the_start(value: Value, tokens: Mapping[Any, float]) -> float:
    """It is nan if it depends on a drawn parameter or on time."""
    return float(on_arrays(value, lambda symbol: tokens.get(symbol, np.nan)))


def _shortest_fixed_time(delay: Delay, tokens: Mapping[Any, float]) -> float:
    times = [_at_the_start(delay.parameters["period"], tokens)] if type(delay) is Periodic else []
    for part in _atoms(delay):
        arguments = [_at_the_start(value, tokens) for value in part.arguments]
        if part.table is None:
            times.append(arguments[0])
        else:
            flat = part.table.coefficients[~part.table.coefficients[:, 1:].any(axis=1), 0]
            values = arguments[0] + arguments[1] * flat
            times.append(values[values > 0].min(initial=np.inf))
    return min((time for time in times if time > 0), default=np.inf)


def _unused(model: Model, parameters: list[str]) -> Iterator[str]:
    """A parameter may have been read as a number when the net was declared."""
    unused = dict.fromkeys(parameters)
    assert model.declared is not None
    counts = (value for place in model.places for value in place._values())
    for value in itertools.chain(model.declared.values(), counts):
        if not unused:
            return
        for symbol in symbols(value):
            unused.pop(symbol.name, None)
    if unused:
        yield (
            f"nothing in the net depends on {listing(unused)}, so its value has no effect. Declare "
            "the net with the object that net.parameter returns, and not with its number."
        )
