"""A net's lasting markings and the moves between them, found once for all values of parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from spn.analysis.chains import Chain
from spn.analysis.exploring import explore
from spn.analysis.graph import Floats, Graph
from spn.analysis.regeneration import find_sojourns
from spn.analysis.search import VANISHING
from spn.engine.constants import NONE
from spn.engine.model import bind
from spn.net import limits
from spn.net.delays.base import Distribution, Immediate
from spn.net.delays.families import Exponential, Rayleigh
from spn.net.elements import Transition
from spn.net.errors import Error
from spn.net.expressions import Expression, Value, apply, on_arrays, substitute, symbols
from spn.net.lookups import strict
from spn.net.net import Net
from spn.net.schedules import use_of_time
from spn.net.symbols import Place, places_in

# A number for each parameter, or for a covariate an array with an item for each profile.
Values = Mapping[str, Any]


class Edge(NamedTuple):
    source: int  # a state if it is timed, and else a marking
    target: int  # a marking
    transition: Transition
    clocks: float
    marking: dict[str, int]

    def reader(self, values: Values) -> Callable[[Value], Any]:
        """What works out an expression in this edge's marking."""

        def leaf(symbol: Any) -> Any:
            return self.marking[symbol.name] if isinstance(symbol, Place) else values[symbol.name]

        return lambda value: (
            on_arrays(strict(value), leaf) if isinstance(value, Expression) else value
        )


def find_states(net: Net, samples: list[dict[str, float]], varying: set[str]) -> States | str:
    """Or why they cannot be listed. A move counts if any of the samples of values allows it."""
    model = bind(net)
    for transition in net.transitions.values():
        shaping: list[Any] = [transition.guard, *(arc.weight for _, arc in transition._arcs())]
        if use := "one_of" if transition.branches else use_of_time(*transition._values()):
            return f"{transition.name!r} uses {use}"
        for name in (x.name for value in transition._values() for x in symbols(value)):
            if name in net.parameters and net.parameters[name] in model.drawn:
                return f"{transition.name!r} depends on {name!r}, which is drawn once a run"
        shaping += [
            transition.servers,
            *(x for _, arc in transition._arcs() for x in arc.place._values()),
        ]
        if used := {symbol.name for value in shaping for symbol in symbols(value)} & varying:
            return f"the guard or arcs of {transition.name!r} depend on {min(used)!r}"
    plain = [_stand_in(t, net.transitions[t.name], samples) for t in model.transitions]
    bare = replace(model, transitions=plain, drawn={}, measures={}, costs=[], declared=None)
    graph = explore(bare, limits.FITTED_MARKINGS)
    if graph.refusal:
        return f"the net has more than {limits.FITTED_MARKINGS:,} markings"
    Chain.of_markov(_firing_only(graph)).check_time_passes()
    return States(net, graph)


def _firing_only(graph: Graph) -> Graph:
    return replace(graph, targets=np.where(graph.targets == NONE, graph.sources, graph.targets))


def _stand_in(bound: Transition, declared: Transition, samples: list[Any]) -> Transition:
    """The same transition at a pace of 1 wherever it has any, so that edges count its clocks."""
    delay, pace = declared.delay, declared.speed
    if isinstance(delay, Immediate):
        pace = declared.weight
    elif isinstance(delay, Exponential):
        pace, delay = pace * delay.parameters["rate"], Exponential(rate=1)
    elif isinstance(delay, Distribution):
        delay = Rayleigh(scale=1)
    else:
        return bound
    moving: Any = 0.0
    for sample in samples:
        here = substitute(pace, lambda symbol, known=sample: known.get(symbol.name, symbol))  # type: ignore[misc]
        moving = apply("logical_or", moving, apply("greater", here, 0.0))
    role: Any = {"weight" if isinstance(delay, Immediate) else "speed": moving}
    return replace(bound, delay=delay, **role)


def _closure(sources: Any, targets: Any, size: int) -> Any:
    steps = sparse.csr_array((np.ones(len(sources)), (sources, targets)), (size, size))
    return np.isfinite(csgraph.shortest_path(steps, "D", unweighted=True))


class States:
    """A link is a timed edge, with one of the states at which immediates can then leave it."""

    def __init__(self, net: Net, graph: Graph) -> None:
        self.graph, self._vanishing = graph, graph.kinds == VANISHING
        self.markings = np.flatnonzero(~self._vanishing)
        numbers, size = np.cumsum(~self._vanishing) - 1, len(graph.kinds)
        markings = [graph.marking(index) for index in range(size)]
        resampled = any(t.memory == "resample" for t in net.transitions.values())
        self.edges: list[Edge] = []
        self._choices: list[Edge] = []
        columns = (graph.sources, graph.targets, graph.fired, graph.values)
        for source, target, t, clocks in zip(*(each.tolist() for each in columns), strict=True):
            transition = net.transitions[graph.model.transitions[t].name]
            edge = Edge(source, target, transition, clocks, markings[source])
            idle = source == target and isinstance(transition.delay, Exponential)
            idle = idle and not (transition.restarts or resampled)
            if target != NONE and self._vanishing[source]:
                self._choices.append(edge)
            elif target != NONE and not idle:
                self.edges.append(edge._replace(source=int(numbers[source])))
        ends = [[edge.source for edge in self._choices], [edge.target for edge in self._choices]]
        lands = _closure(*np.array(ends, int), size)[:, self.markings]  # type: ignore[call-arg]
        self._aims = np.array([edge.target for edge in self.edges], int)
        self.link_edges, self.link_targets = np.nonzero(lands[self._aims])
        self.edge_sources = np.array([edge.source for edge in self.edges], int)
        self.link_sources, self.at_first = self.edge_sources[self.link_edges], lands[0]
        self.reach = _closure(self.link_sources, self.link_targets, len(self))

    def __len__(self) -> int:
        return len(self.markings)

    @property
    def is_markov(self) -> bool:
        return all(isinstance(edge.transition.delay, Exponential) for edge in self.edges)

    @property
    def is_acyclic(self) -> bool:
        return not self.reach[self.link_targets, self.link_sources].any()

    @cached_property
    def not_semi_markov(self) -> str | None:
        """Why the time in a state is not a race of fresh clocks that have densities."""
        try:
            find_sojourns(self.graph, 20 * limits.FITTED_MARKINGS)
        except Error as error:
            return str(error).split(", so the net")[0]
        for transition in dict.fromkeys(edge.transition for edge in self.edges):
            delay: Any = transition.delay
            if any(component.atoms for component in delay._components(truncated=True)):
                return f"the delay of {transition.name!r} has no density"
            if self._choices and places_in(*delay._values()) and type(delay) is not Exponential:
                return f"the delay of {transition.name!r} may read a marking that lasts no time"
        return None

    def landings(self, values: Values, profiles: int) -> tuple[Floats, Floats]:
        """For each profile, the chance of starting in each state, and each link's share."""
        if not self._choices:
            return np.tile(self.at_first * 1.0, (profiles, 1)), np.ones((profiles, len(self.edges)))
        size, passing = len(self._vanishing), np.flatnonzero(self._vanishing)
        weights = np.zeros((profiles, len(passing), size))
        for edge in self._choices:
            weight = edge.reader(values)(edge.transition.weight)
            row = np.searchsorted(passing, edge.source)
            weights[:, row, edge.target] += np.where(weight >= 0, weight, np.nan)
        weights /= weights.sum(axis=2, keepdims=True)
        lands = np.tile(np.eye(size)[:, self.markings], (profiles, 1, 1))
        lands[:, passing] = solved(weights[:, :, passing], weights[:, :, self.markings])
        return lands[:, 0], lands[:, self._aims[self.link_edges], self.link_targets]

    def by_state(self, links: Floats) -> Floats:
        """For each profile, a matrix of the sums of the links from one state to another."""
        matrix = np.zeros((len(links), len(self), len(self)))
        np.add.at(matrix.T, (self.link_targets, self.link_sources), links.T)
        return matrix


def solved(steps: Floats, gains: Floats) -> Any:
    """x = gains + steps @ x, for each profile. The leak keeps a closed loop from being singular."""
    return np.linalg.solve(np.eye(steps.shape[-1]) - (1 - 1e-14) * steps, gains)
