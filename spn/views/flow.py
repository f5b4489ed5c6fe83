"""Hints to the layout, so that the main flow of tokens runs straight and other arcs go round."""

from __future__ import annotations

from collections import Counter, defaultdict, deque

from spn.net.elements import Transition
from spn.net.net import Net
from spn.net.symbols import Place

_MOST_CROSSINGS = 6  # arcs from modules to one place outside them


class Flow:
    def __init__(self, net: Net) -> None:
        self._stages = _stages(net)
        self._repeated = _busy(net)
        self._pools = _crossed(net, "inputs") & _crossed(net, "outputs") - self._repeated

    def is_repeated(self, place: Place, transition: Transition) -> bool:
        """Whether the transition's module gets a copy of the place, to save many long arcs."""
        return place.name in self._repeated and transition.module not in (place.module, ())

    def is_shared(self, place: Place) -> bool:
        """Whether modules borrow from it. It is then drawn after them, with arcs on one side."""
        return place.name in self._pools and not place.module

    def hints(self, kind: str, place: Place, transition: Transition) -> dict[str, str]:
        """Graphviz attributes for one arc."""
        if kind == "resets" and not transition.inputs and transition.outputs:
            return {"constraint": "false"}  # a source of tokens stays at the head of its flow
        if kind not in ("inputs", "outputs") or self.is_repeated(place, transition):
            return {}
        crossing = place.module != transition.module
        if crossing and place.name in self._pools:
            # Borrowing and returning would tie the modules into one cycle, with no first or last.
            if kind == "inputs":
                return {"constraint": "false"}
            return {"minlen": "3"} if self.is_shared(place) else {}
        # Of several inputs, the last to be reached carries the flow, and the others are supplies.
        gain = self._stages[transition.name] - self._stages[place.name]
        if gain != (1 if kind == "inputs" else -1):
            return {}
        leaving = crossing and kind == "inputs"
        return {"weight": "4", "minlen": "2"} if leaving else {"weight": "4"}


def _busy(net: Net) -> set[str]:
    arcs = Counter(
        place.name
        for transition in net.transitions.values()
        for kind, (place, _) in transition._arcs()
        if kind != "resets" and transition.module not in (place.module, ())
    )
    return {name for name, count in arcs.items() if count > _MOST_CROSSINGS}


def _crossed(net: Net, kind: str) -> set[str]:
    """The marked places that have an arc of this kind to another module."""
    return {
        place.name
        for transition in net.transitions.values()
        for place, _ in getattr(transition, kind)
        if place.tokens and place.module != transition.module
    }


def _stages(net: Net) -> dict[str, int]:
    """The step at which tokens, spreading from the initial marking, first reach each part."""
    takers = defaultdict(list)
    for transition in net.transitions.values():
        for place, _ in transition.inputs:
            takers[place.name].append(transition.name)
    waiting = {name: len(transition.inputs) for name, transition in net.transitions.items()}
    marked = [name for name, place in net.places.items() if place.tokens]
    stage = dict.fromkeys([*marked, *(name for name in waiting if not waiting[name])], 0)
    pending = deque(stage)
    # A part that no token reaches starts a flow of its own.
    for start in (*stage, *net.places, *net.transitions):
        if start not in stage:
            stage[start] = 0
            pending.append(start)
        while pending:
            name = pending.popleft()
            if name in waiting:
                reached = [place.name for place, _ in net.transitions[name].outputs]
            else:
                for taker in takers[name]:
                    waiting[taker] -= 1
                reached = [taker for taker in takers[name] if not waiting[taker]]
            for other in reached:
                if other not in stage:
                    stage[other] = stage[name] + 1
                    pending.append(other)
    return stage
