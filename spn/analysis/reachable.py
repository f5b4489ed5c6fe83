"""`spn.reachability`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from spn.analysis.exploring import explore, marking_limit
from spn.analysis.graph import Graph
from spn.analysis.search import VANISHING
from spn.engine.doubts import bind_and_warn
from spn.engine.model import Model
from spn.net import limits
from spn.net.delays.base import Immediate
from spn.net.delays.families import Deterministic, Exponential
from spn.net.errors import LimitError, UnsupportedNetError, whole
from spn.net.expressions import symbols
from spn.net.net import Net
from spn.net.schedules import use_of_time
from spn.net.symbols import Parameter

if TYPE_CHECKING:
    import networkx


class Reachability:
    """The markings that a net can reach, numbered from 0, the initial one. `len()` counts them.

    A marking is vanishing if an immediate is enabled in it, and otherwise tangible.
    """

    def __init__(self, net: Net, graph: Graph) -> None:
        self.net, self._graph, self._names = net, graph, list(net.places)
        self._fires = graph.targets >= 0

    def __len__(self) -> int:
        return len(self._graph.kinds)

    @property
    def vanishing_count(self) -> int:
        return int(np.count_nonzero(self._graph.kinds == VANISHING))

    @property
    def tangible_count(self) -> int:
        return len(self) - self.vanishing_count

    @property
    def edge_count(self) -> int:
        return int(np.count_nonzero(self._fires))

    def marking(self, index: int) -> dict[str, int]:
        tokens = self._graph.marking(whole(index, "a marking's number", 0, len(self) - 1))
        return {name: tokens[name] for name in self._names}

    @cached_property
    def bounds(self) -> dict[str, int]:
        """The most tokens that each place holds."""
        most = self._graph.most_tokens()
        return {name: most[self._graph.columns[name]] for name in self._names}

    @cached_property
    def deadlocks(self) -> list[dict[str, int]]:
        """The markings in which nothing can fire."""
        return [self.marking(index) for index in self._dead_markings()]

    @cached_property
    def dead_transitions(self) -> list[str]:
        """The transitions that fire in no marking."""
        graph = self._graph
        live = np.zeros(len(graph.model.transitions), bool)
        live[graph.fired[self._fires]] = True
        return [t.name for t, fires in zip(graph.model.transitions, live, strict=True) if not fires]

    def to_networkx(self) -> networkx.MultiDiGraph:
        """Nodes are numbers, with `marking` and `tangible`. Edges are keyed by `transition`.

        The edge of an exponential transition has its `rate`, and of an immediate its `weight`.
        """
        import networkx

        if self.edge_count > limits.EXPORTED_EDGES:
            raise LimitError(
                f"this graph has {self.edge_count:,} edges, and networkx may be given "
                f"{limits.EXPORTED_EDGES:,}. Use a smaller marking."
            )
        exported = networkx.MultiDiGraph(name=self.net.name)
        for index, kind in enumerate(self._graph.kinds.tolist()):
            exported.add_node(index, marking=self.marking(index), tangible=kind != VANISHING)
        for source, target, name, label, value in self._edges():
            data = {label: value} if label else {}
            exported.add_edge(source, target, name, transition=name, **data)
        return exported

    def __repr__(self) -> str:
        return (
            f"<Reachability of {self.net.name!r}: {len(self):,} markings, "
            f"{self.tangible_count:,} tangible, {self.edge_count:,} edges>"
        )

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        import spn  # the public function, so that this package does not depend on the views

        return spn.draw(self)._repr_mimebundle_(**options)

    def _dead_markings(self) -> list[int]:
        alive = np.zeros(len(self), bool)
        alive[self._graph.sources[self._fires]] = True
        return np.flatnonzero(~alive).tolist()

    def _edges(self) -> Iterator[tuple[int, int, str, str | None, float]]:
        """Its ends, its transition, and what its value is if that means anything to a modeller."""
        graph = self._graph
        columns = (graph.sources, graph.targets, graph.fired, graph.values)
        for source, target, t, value in zip(
            *(c[self._fires].tolist() for c in columns), strict=True
        ):
            transition = graph.model.transitions[t]
            label = {Exponential: "rate", Immediate: "weight"}.get(type(transition.delay))
            yield source, target, transition.name, label, value


def reachability(
    net: Net,
    *,
    parameters: Mapping[Any, Any] | None = None,
    marking: Mapping[Any, int] | None = None,
    max_markings: int | None = None,
) -> Reachability:
    """Find every marking that a net can reach.

    Immediates fire by priority. Any enabled timed transition may fire unless its rate or speed is
    0, so where delays are bounded the graph can hold markings that timing rules out.

    Raises `spn.Error` past `max_markings`, which is 5,000,000 by default, or less in a wide net.

    >>> import spn
    >>> len(spn.reachability(spn.example("kanban", cards=2)))
    4600
    """
    model = without_draws(bind_and_warn(net, parameters, marking, timed=False))
    graph = explore(model, marking_limit(model, max_markings))
    if graph.refusal:
        raise graph.refusal
    return Reachability(net, graph)


def drawn_in(*values: Any) -> list[str]:
    return [each.name for value in values for each in symbols(value) if isinstance(each, Parameter)]


def without_draws(model: Model) -> Model:
    """Drawn parameters and the time may shape delays, since those leave the graph alone."""
    if not model.drawn and not use_of_time(*model.values()):
        return model
    transitions = []
    for t in model.transitions:
        weight = t.weight if isinstance(t.delay, Immediate) else 1.0
        shaping = [t.guard, weight, *(arc.weight for _, arc in t._arcs())]
        shaping += [branch.chance for branch in t.branches]
        if drawn := drawn_in(*shaping):
            raise UnsupportedNetError(
                f"transition {t.name!r}: what it can do depends on {drawn[0]!r}, which is drawn "
                "once a run. Give that parameter a number, with parameters= or --set."
            )
        if use := use_of_time(*shaping):
            raise UnsupportedNetError(
                f"transition {t.name!r}: what it can do depends on {use}, so the markings alone do "
                "not make a graph. Put a parameter in its place to explore one case."
            )
        timing = t.speed, *t.delay._values()
        varies = drawn_in(*timing) or use_of_time(*timing)
        transitions.append(replace(t, delay=Deterministic(1), speed=1.0) if varies else t)
    return replace(model, transitions=transitions)
