"""One-way chains of conditions."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import spn
from spn.net.errors import unknown
from spn.studies import END_OF_LIFE


def _two_weibulls(weight: Any, scale1: Any, shape1: Any, scale2: Any, shape2: Any) -> spn.Mixture:
    parts = [spn.Weibull(scale=scale1, shape=shape1), spn.Weibull(scale=scale2, shape=shape2)]
    return spn.Mixture(parts, [weight, 1 - weight])


# The values stand in until a fit, which takes its own from the records.
FAMILIES: dict[str, tuple[Any, dict[str, float]]] = {
    "exponential": (spn.Exponential, {"rate": 0.1}),
    "weibull": (spn.Weibull, {"scale": 10, "shape": 2}),
    "weibull3": (spn.Weibull, {"scale": 10, "shape": 2, "location": 0}),
    "lognormal": (spn.Lognormal, {"mu": 2, "sigma": 0.5}),
    "gumbel": (spn.Gumbel, {"location": 10, "scale": 4}),
    "normal": (spn.Normal, {"mean": 10, "sd": 4}),
    "gamma": (spn.Gamma, {"shape": 2, "scale": 5}),
    "rayleigh": (spn.Rayleigh, {"scale": 10}),
    "weibull_mixture": (
        _two_weibulls,
        {"weight": 0.5, "scale1": 5, "shape1": 2, "scale2": 15, "shape2": 2},
    ),
}


def free_delay(net: spn.Net, family: str, label: str | None) -> spn.Distribution:
    """A law of a family, whose arguments are new parameters of the net such as `scale_label`."""
    if family.lower() not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    law, values = FAMILIES[family.lower()]
    suffix = "" if label is None else f"_{label}"
    return law(**{key: net.parameter(key + suffix, value) for key, value in values.items()})


def chain(
    states: Sequence[Any],
    delays: Any,
    *,
    end_of_life: Any = None,
    name: str = "deterioration",
    time_unit: str | None = None,
) -> spn.Net:
    """A token that starts in the first of the states, and moves one way through them.

    `delays` has the time spent in each state but the last. A family's name, in place of the list or
    of an item, gives free parameters such as `scale_A`. `end_of_life` names the state that ends
    the service life, and adds a measure of that name.

    >>> import spn
    >>> list(spn.assets.chain("ABC", "weibull").parameters)
    ['scale_A', 'shape_A', 'scale_B', 'shape_B']
    """
    if isinstance(states, str) and not states.isalnum():
        raise spn.Error(f"states must be a list of names, such as ['good', 'poor'], not {states!r}")
    names = [str(state) for state in states] if hasattr(states, "__iter__") else []
    if len(names) < 2:
        raise spn.Error(f"a chain needs a list of two states or more, not {states!r}")
    if isinstance(delays, str):
        delays = [delays] * (len(names) - 1)
    if not isinstance(delays, Sequence) or len(delays) != len(names) - 1:
        raise spn.Error(
            f"delays must be a family's name, or a list of {len(names) - 1}: one for each state "
            "but the last"
        )
    net = spn.Net(name, time_unit=time_unit)
    places = [net.place(state, tokens=int(not index)) for index, state in enumerate(names)]
    for (better, worse), delay in zip(pairwise(names), delays, strict=True):
        law = free_delay(net, delay, better) if isinstance(delay, str) else delay
        net.transition(f"{better} to {worse}", law, inputs=better, outputs=worse)
    if end_of_life is not None:
        if str(end_of_life) not in names:
            raise unknown("state for end_of_life=", end_of_life, names)
        first, *later = places[names.index(str(end_of_life)) :]
        net.measure(END_OF_LIFE, sum(later, first) >= 1)
    return net
