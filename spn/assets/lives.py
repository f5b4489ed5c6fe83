"""Sojourns and service life of a one-way chain, followed until the chain has ended."""

from __future__ import annotations

import graphlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from spn.net.errors import Error
from spn.net.expressions import Expression
from spn.net.net import Net
from spn.simulation.estimates import Estimate
from spn.simulation.passage import FirstPassage
from spn.simulation.simulate import simulate
from spn.studies import END_OF_LIFE

if TYPE_CHECKING:
    from spn.analysis.solutions import Solution

# A chain fires once a state at most, so a horizon beyond any delay costs nothing.
_FOREVER = 2.0**200


def chain_ends(net: Net, marking: Mapping[str, int]) -> list[str]:
    """The last states of a net that moves one token and never moves it back; else an empty list."""
    if sum(marking.get(name, place.tokens) for name, place in net.places.items()) != 1:
        return []
    following: dict[str, set[str]] = {name: set() for name in net.places}
    for transition in net.transitions.values():
        arcs = (*transition.inputs, *transition.outputs)
        if len(transition.inputs) != 1 or len(arcs) != 2 or transition.resets:
            return []
        if any(isinstance(arc.weight, Expression) or arc.weight != 1 for arc in arcs):
            return []
        following[arcs[0].place.name].add(arcs[1].place.name)
    try:
        graphlib.TopologicalSorter(following).prepare()
    except graphlib.CycleError:
        return []
    return [name for name, after in following.items() if not after]


def sojourns(net: Net, ends: list[str], **job: Any) -> dict[str, Estimate]:
    """The time spent in each state before the ends; nothing if some run never gets to one."""
    ended = sum(net.places[name] for name in ends) >= 1
    result = simulate(net, until=_FOREVER, times=[0], stop=ended, **job)
    if result.first_passage.censored:
        return {}
    return {name: result._time_in(name) for name in net.places if name not in ends}


def service_life(net: Net, until: float, is_chain: bool, **job: Any) -> FirstPassage:
    """When the measure END_OF_LIFE first holds. Only a chain is followed beyond `until`."""
    horizon = _FOREVER if is_chain else until
    return simulate(net, until=horizon, times=[0], stop=END_OF_LIFE, **job).first_passage


def exact_sojourns(net: Net, ends: list[str], **job: Any) -> dict[str, float]:
    from spn.analysis.solving import steady_state  # scipy.sparse would slow a simulation's start

    try:
        steady = steady_state(net, **job)
    except Error:  # some wait has no mean
        return {}
    if any(steady.mean(name) for name in net.places if name not in ends):
        return {}
    return {name: steady.before_absorption(name) for name in net.places if name not in ends}


def exact_service_life(
    net: Net, until: float, is_chain: bool, share: float, **job: Any
) -> Solution:
    """The solution that stops at END_OF_LIFE. A chain is followed until `share` have got there."""
    from spn.analysis.solving import solve

    for _ in range(12 if is_chain else 1):
        solution = solve(net, times=[until], stop=END_OF_LIFE, **job)
        if solution.first_passage.probability.mean > share:
            break
        until = 3 * until or 1.0
    return solution
