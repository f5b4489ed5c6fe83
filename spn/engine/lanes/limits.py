"""What the generated kernel leaves to the table kernel. Each of its steps visits the whole net."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from spn.engine.model import Model
from spn.net.delays.base import Distribution
from spn.net.delays.families import Exponential
from spn.net.elements import Transition
from spn.net.expressions import Expression, Operation, Value
from spn.net.lookups import strict, without_lookups
from spn.net.schedules import use_of_time
from spn.net.symbols import Place

MOST_NODES, MOST_SERVERS, MOST_TERMS = 160, 6, 4000


def clock_count(t: Transition, capacities: Mapping[Place, int]) -> float:
    """The most clocks that a transition can have. One serves for any number of exponentials."""
    if isinstance(t.delay, Exponential):
        return 1
    fixed = ((capacities.get(place), n) for place, n in t.inputs if not isinstance(n, Expression))
    room = (most // n for most, n in fixed if most is not None and n)
    return max(min([float(t.servers), *room]), 1)


def as_written(bound: Model) -> Model:
    """The model that a kernel is written from: as declared, but for its counts of servers."""
    model = bound.declared or bound
    transitions = [
        replace(t, servers=same.servers) if isinstance(t.servers, Expression) else t
        for t, same in zip(model.transitions, bound.transitions, strict=True)
    ]
    return replace(model, transitions=transitions)


def obstacle(model: Model) -> str | None:
    nodes = len(model.places) + len(model.transitions) + len(model.measures) + len(model.costs)
    if nodes + len(model.drawn) > MOST_NODES:
        return f"the net has more than {MOST_NODES} parts"
    if model.courses:
        return f"the runs' own values of {model.courses[0]!r} are kept"
    for t in model.transitions:
        rate = t.delay.parameters["rate"] * t.speed if isinstance(t.delay, Exponential) else 0.0
        if not isinstance(rate, Expression) and rate > 1e280:
            return f"transition {t.name!r} has a rate too large to add to others"
    model = as_written(model)
    for t in model.transitions:
        if clock_count(t, model.capacities) > MOST_SERVERS:
            return (
                f"transition {t.name!r} has more than {MOST_SERVERS} servers and is not exponential"
            )
    if feature := _lacking(model):
        return f"the lanes do not have {feature}"
    values = [without_lookups(strict(x)) if _size(x) <= MOST_TERMS else x for x in model.values()]
    if sum(map(_size, values)) > MOST_TERMS:
        return f"the net's expressions have more than {MOST_TERMS:,} terms"
    return None


def _size(value: Value) -> int:
    return value.size if isinstance(value, Operation) else 1


def _lacking(model: Model) -> str | None:
    for t in model.transitions:
        if t.branches:
            return "one_of"
        if t.drops != "newest" and clock_count(t, model.capacities) > 1:
            return f"drops={t.drops!r}"
    if any(isinstance(x, Distribution) for cost in model.costs for _, x in cost.per_firing):
        return "random amounts"
    return "waiting times" if model.waiting_times else use_of_time(*model.values())
