"""What the mean of a place or a measure is: a probability, a count of tokens or just a number."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import optimize, sparse

from spn.net.expressions import Expression, is_condition
from spn.net.net import Net
from spn.net.symbols import Place

PROBABILITY = "Probability"
_MOST_PARTS = 5_000  # past this, a better axis label is not worth a linear program for each place


def quantity(results: Sequence[Any], names: Sequence[str]) -> str:
    """The label for an axis that shows the means of these names."""
    if stated := [result._quantity for result in results if hasattr(result, "_quantity")]:
        return str(stated[0])
    if all(_is_probability(result, name) for result in results for name in names):
        return PROBABILITY
    tokens = all(name in result.net.places for result in results for name in names)
    return "Mean tokens" if tokens else "Mean"


def _is_probability(result: Any, name: str) -> bool:
    """Whether it can only be 0 or 1. That its mean stays below 1 is not enough."""
    net = result.net
    value = net.places[name] if name in net.places else net.measures[name]
    if not isinstance(value, Place):
        return is_condition(value)
    if isinstance(value._capacity, int) and value._capacity <= 1:
        return True
    if np.max(result.mean(name)) > 1 + 1e-9:
        return False
    weights = _bounding_weights(net, value)
    if weights is None:
        return False
    # The runs may have started from a marking other than the declared one.
    declared = sum(weight * net.places[place].tokens for place, weight in weights.items())
    seen = sum(weight * result.mean(place)[0] for place, weight in weights.items())
    return bool(declared < 2 - 1e-6 and seen <= max(declared, 1) + 1e-6)


def _bounding_weights(net: Net, place: Place) -> dict[str, float] | None:
    """Weights, 1 on `place`, of a sum of tokens that no firing raises and that starts least."""
    if len(net.places) + len(net.transitions) > _MOST_PARTS:
        return None
    gains, unbounded = _gains(net)
    bounds = [(int(name == place.name), 0 if name in unbounded else None) for name in net.places]
    tokens = [each.tokens for each in net.places.values()]
    best = optimize.linprog(tokens, A_ub=gains, b_ub=np.zeros(gains.shape[0]), bounds=bounds)
    if not best.success:
        return None
    return {name: weight for name, weight in zip(net.places, best.x, strict=True) if weight > 0}


def _gains(net: Net) -> tuple[Any, set[str]]:
    """The most that each firing adds to each place, and the places for which that is unknown."""
    columns = {name: column for column, name in enumerate(net.places)}
    gains = sparse.dok_array((max(len(net.transitions), 1), len(columns)))
    unbounded = set()
    for row, transition in enumerate(net.transitions.values()):
        change: dict[str, float] = defaultdict(float)
        reset = {place.name for place, _ in transition.resets}
        for place, weight in transition.inputs:
            if not isinstance(weight, Expression) and place.name not in reset:
                change[place.name] -= weight
        for place, weight in (*transition.outputs, *transition.resets):
            if isinstance(weight, Expression):
                unbounded.add(place.name)
            else:
                change[place.name] += weight
        for name, gain in change.items():
            gains[row, columns[name]] = gain
    return gains.tocsr(), unbounded
