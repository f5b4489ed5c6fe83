"""What the generated kernel leaves to the table kernel. Each of its steps visits the whole net."""

from __future__ import annotations

from spn.engine.model import Model
from spn.net.delays.families import Exponential
from spn.net.elements import Transition
from spn.net.expressions import Expression, Operation

MOST_NODES, MOST_SERVERS, MOST_TERMS = 160, 6, 4000


def clock_count(t: Transition) -> float:
    """The most clocks that a transition can have. One serves for any number of exponentials."""
    if isinstance(t.delay, Exponential):
        return 1
    fixed = ((place.capacity, n) for place, n in t.inputs if not isinstance(n, Expression))
    return max(min([t.servers, *(most // n for most, n in fixed if most is not None and n)]), 1)


def obstacle(model: Model) -> str | None:
    nodes = len(model.places) + len(model.transitions) + len(model.measures) + len(model.costs)
    if nodes + len(model.drawn) > MOST_NODES:
        return f"the net has more than {MOST_NODES} parts"
    for t in model.transitions:
        rate = t.delay.parameters["rate"] * t.speed if isinstance(t.delay, Exponential) else 0.0
        if not isinstance(rate, Expression) and rate > 1e280:
            return f"transition {t.name!r} has a rate too large to add to others"
    model = model.declared or model
    values = [model.stop, *model.measures.values(), *(c.per_time for c in model.costs)]
    values += [amount for cost in model.costs for _, amount in cost.per_firing]
    values += [value for law in model.drawn.values() for value in law._values()]
    for t in model.transitions:
        if clock_count(t) > MOST_SERVERS:
            return (
                f"transition {t.name!r} has more than {MOST_SERVERS} servers and is not exponential"
            )
        values += t._values()
    if sum(value.size if isinstance(value, Operation) else 1 for value in values) > MOST_TERMS:
        return f"the net's expressions have more than {MOST_TERMS:,} terms"
    return None
