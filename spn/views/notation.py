"""A net in the DOT language: which shape stands for what."""

from __future__ import annotations

import re
from collections import defaultdict
from typing import Any

import graphviz

from spn.net.branches import by_branch
from spn.net.delays.base import Immediate
from spn.net.elements import Arc, Transition
from spn.net.net import Net
from spn.net.symbols import Place
from spn.views import markup
from spn.views.flow import Flow
from spn.views.labels import Labels, local_name
from spn.views.shading import Shading

Attributes = dict[str, Any]
_Path = tuple[str, ...]

_GRAPH = {"fontname": markup.FONT, "nodesep": "0.25", "ranksep": "0.4", "pad": "0.1"}
_NODE = {"fontname": markup.FONT, "style": "filled", "fillcolor": "white"}
_EDGE = {"fontname": markup.FONT, "arrowsize": "0.65", "penwidth": "0.9"}
_CLUSTER = {"style": "rounded", "color": "gray55", "labeljust": "l", "margin": "10"}
_ARCS: dict[str, Attributes] = {
    "inputs": {},
    "outputs": {},
    "reads": {"arrowhead": "none"},
    "inhibitors": {"arrowhead": "odot", "arrowsize": "1"},
    "resets": {"arrowhead": "normalnormal", "style": "dashed"},
}
_COPY = {"shape": "circle", "fixedsize": "shape", "style": "dashed"}
_FORK = {"shape": "diamond", "width": "0.16", "height": "0.16", "fixedsize": "true"}
_JOINT = {"shape": "point", "width": "0.05", "fillcolor": "black"}
_NOWHERE = {"shape": "plain", "label": markup.plain(["none"])}
_RESTART = {"arrowhead": "vee", "style": "dotted", "penwidth": "1.2"}
_DOTS = {1: (["●"], 12), 2: (["●●"], 10), 3: (["●", "●●"], 9), 4: (["●●", "●●"], 9)}
_CIRCLE, _WIDE_CIRCLE, _BAR_LENGTH, _BAR_THICKNESS, _GAP = 32, 40, 32, 4, 4  # in points
_PLAIN_NAME = re.compile(r"(?!(?i:node|edge|graph)\Z)\w[\w ./-]{0,200}")


def to_dot(net: Net, labels: Labels, shading: Shading | None, direction: str) -> str:
    return _Drawing(net, labels, shading, direction).source()


def _inches(points: float) -> str:
    return f"{points / 72:.3f}"


def _port(end: str, transition: Transition) -> Attributes:
    """Arcs aim at the centre of a bar. Aimed at a side, they would merge before reaching it."""
    return {end: f"{markup.BAR_PORT}:c"} if isinstance(transition.delay, Immediate) else {}


def _own_arcs(transition: Transition) -> list[list[Arc]]:
    """For each branch, the output arcs that are not the same in all."""
    varying = {place for place, weight in transition.outputs if by_branch(weight)}
    return [[arc for arc in each.outputs if arc.place in varying] for each in transition.branches]


class _Drawing:
    def __init__(self, net: Net, labels: Labels, shading: Shading | None, direction: str) -> None:
        self.net, self.labels, self.shading, self.direction = net, labels, shading, direction
        self.across = direction in ("LR", "RL")
        self.members: dict[_Path, list[Place | Transition]] = defaultdict(list)
        self.children: dict[_Path, dict[_Path, None]] = defaultdict(dict)
        self.ids: dict[str, str] = {}
        self.clusters = 0
        self.flow = Flow(net)
        parts: list[Place | Transition] = [*net.places.values(), *net.transitions.values()]
        for number, part in enumerate(parts):
            # DOT cannot quote every string, so an awkward name is only ever a label.
            self.ids[part.name] = part.name if _PLAIN_NAME.fullmatch(part.name) else f"#{number}"
            self.members[part.module].append(part)
            for depth in range(len(part.module)):
                self.children[part.module[:depth]][part.module[: depth + 1]] = None
        self.copies: dict[_Path, dict[Place, str]] = defaultdict(dict)
        for transition in net.transitions.values():
            for kind, (place, _) in transition._arcs():
                if kind != "resets" and self.flow.is_repeated(place, transition):
                    copy = f"#copy of {self.ids[place.name]} for {self.ids[transition.name]}"
                    self.copies[transition.module].setdefault(place, copy)

    def source(self) -> str:
        graph = graphviz.Digraph(
            self.net.name if _PLAIN_NAME.fullmatch(self.net.name) else "net",
            graph_attr={**_GRAPH, "rankdir": self.direction},
            node_attr=_NODE,
            edge_attr=_EDGE,
        )
        self.add_module(graph, ())
        for transition in self.net.transitions.values():
            self.add_arcs(graph, transition)
        # Last, so that it knows every parameter named and no cluster inherits it.
        notes = self.labels.parameters() + ([self.shading.caption] if self.shading else [])
        if notes:
            graph.attr(label=markup.plain(["", *notes]), labelloc="b")
        return graph.source

    def add_module(self, graph: graphviz.Digraph, path: _Path) -> None:
        for part in self.members[path]:
            shape = self.place(part) if isinstance(part, Place) else self.transition(part)
            graph.node(self.ids[part.name], **shape)
            if isinstance(part, Transition) and part.branches:
                self.add_forks(graph, part)
        for place, name in self.copies[path].items():
            label = markup.above_and_below(local_name(place), "", [], _CIRCLE + _GAP)
            size = _inches(_CIRCLE)
            graph.node(name, label, width=size, height=size, **_COPY)
        for child in self.children[path]:
            self.clusters += 1
            cluster = graphviz.Digraph(f"cluster_{self.clusters}")
            cluster.attr(label=f"<<B>{markup.font(child[-1:], 10, 'gray25')}</B>>", **_CLUSTER)
            self.add_module(cluster, child)
            graph.subgraph(cluster)

    def fork(self, transition: Transition, branch: int | None = None) -> str:
        """The node at which a firing branches, or that of a branch which has not just one arc."""
        return f"#{'fork' if branch is None else f'branch {branch}'} of {self.ids[transition.name]}"

    def add_forks(self, graph: graphviz.Digraph, transition: Transition) -> None:
        graph.node(self.fork(transition), "", **_FORK)
        for number, arcs in enumerate(_own_arcs(transition)):
            if len(arcs) != 1:
                graph.node(self.fork(transition, number), **(_JOINT if arcs else _NOWHERE))

    def add_branches(self, graph: graphviz.Digraph, t: Transition) -> None:
        fork, module = self.fork(t), t.module
        graph.edge(self.ids[t.name], fork, arrowhead="none", weight="8", **_port("tailport", t))
        for number, (branch, arcs) in enumerate(zip(t.branches, _own_arcs(t), strict=True)):
            start, chance = fork, branch.chance if len(arcs) == 1 else None
            if len(arcs) != 1:
                start = self.fork(t, number)
                label = markup.padded(self.labels.branch(branch.chance, [], module))
                graph.edge(fork, start, label=label, arrowhead="none", weight="4")
            for place, weight in arcs:
                end = self.copies[module].get(place, self.ids[place.name])
                label = markup.padded(self.labels.branch(chance, [weight], module))
                graph.edge(start, end, label=label, **self.flow.hints("outputs", place, t))

    def place(self, place: Place) -> Attributes:
        shape: Attributes = {"shape": "circle", "fixedsize": "shape"}
        if self.shading:
            size, name = _WIDE_CIRCLE, place.name
            centre = markup.font([self.shading.figure(name)], 9, self.shading.ink(name))
            shape["fillcolor"] = self.shading.fill(name)
        else:
            tokens = self.labels.tokens(place)
            size = max(_CIRCLE, 7 * len(str(tokens)) + 8)
            lines, font_size = _DOTS.get(tokens, ([str(tokens)], 11))
            centre = markup.font(lines, font_size) if tokens else ""
        label = self.around(place, centre, self.labels.place(place), size)
        return shape | {"label": label, "width": _inches(size), "height": _inches(size)}

    def transition(self, transition: Transition) -> Attributes:
        details = self.labels.transition(transition, self.written(transition))
        if not isinstance(transition.delay, Immediate):
            label = markup.inside(local_name(transition), details)
            return {"label": label, "shape": "box", "margin": "0.07,0.04", "width": "0.4"}
        sides = (_BAR_THICKNESS, _BAR_LENGTH) if self.across else (_BAR_LENGTH, _BAR_THICKNESS)
        label = self.around(transition, markup.bar(*sides), details, _BAR_LENGTH)
        return {"label": label, "shape": "plain", "style": "solid"}

    def written(self, transition: Transition) -> list[Place | Transition]:
        """What it resets or restarts, where arcs to them would be many or long."""
        places: list[Any] = [arc.place for arc in transition.resets]
        clocks = [self.net.transitions[name] for name in transition.restarts]
        renews = bool(self.labels.renewed(transition))
        return [
            part
            for parts in (places, clocks)
            if renews or len(parts) > 2 or any(part.module != transition.module for part in parts)
            for part in parts
        ]

    def around(self, part: Place | Transition, centre: str, details: list[str], size: int) -> str:
        """Text on the two sides of a shape that arcs use least."""
        name = local_name(part)
        at_the_end = isinstance(part, Place) and self.flow.is_shared(part) and not details
        if self.across and not at_the_end:
            return markup.above_and_below(name, centre, details, size + _GAP)
        return markup.beside(name, centre, details, size + 2 * _GAP, self.direction != "LR")

    def add_arcs(self, graph: graphviz.Digraph, transition: Transition) -> None:
        own, written = self.ids[transition.name], set(self.written(transition))
        for kind, (place, weight) in transition._arcs():
            if (kind == "resets" and place in written) or by_branch(weight):
                continue
            other = self.copies[transition.module].get(place, self.ids[place.name])
            ends = (own, other) if kind == "outputs" else (other, own)
            style = _ARCS[kind] | self.flow.hints(kind, place, transition)
            style |= _port("tailport" if kind == "outputs" else "headport", transition)
            graph.edge(
                *ends,
                label=markup.padded(self.labels.arc(kind, weight, transition.module)),
                **style,
            )
        if transition.branches:
            self.add_branches(graph, transition)
        for name in (x for x in transition.restarts if self.net.transitions[x] not in written):
            ports = _port("tailport", transition) | _port("headport", self.net.transitions[name])
            graph.edge(own, self.ids[name], label=markup.padded(["restarts"]), **_RESTART, **ports)
