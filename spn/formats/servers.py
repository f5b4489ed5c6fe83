"""The enabling degree as an expression, for where another tool counts servers in its own way."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable

from spn.net.expressions import Expression, Value, apply, is_number
from spn.net.symbols import Place

_UNBOUNDED = 2**31 - 1  # the largest whole number of GreatSPN and of PIPE


def busy_servers(inputs: Iterable[tuple[Place, Value]], servers: Value, idle: Value) -> Value:
    """How many servers work while a transition is enabled; `idle`, if no arc takes a token."""
    times: list[Value] = []
    is_bounded = False
    for place, weight in inputs:
        if isinstance(weight, Expression):
            quotient = place // apply("maximum", weight, 1)
            times.append(apply("where", weight > 0, quotient, _UNBOUNDED))
        else:
            times.append(place if is_number(weight, 1) else place // weight)
            is_bounded = True
    degree = functools.reduce(functools.partial(apply, "minimum"), times or [_UNBOUNDED])
    busy = degree if is_number(servers, math.inf) else apply("minimum", degree, servers)
    return busy if is_bounded else apply("where", apply("less", degree, _UNBOUNDED), busy, idle)
