"""The states of a semi-Markov net: markings, with the clocks that start afresh in each.

The markings are walked again, carrying the clocks as the firing rules say. A clock that has done
work is USED, and a net in which one reaches the next tangible marking is not semi-Markov. Only
firings that timing allows are followed.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from spn.analysis.graph import Graph
from spn.analysis.races import Entrant, Race
from spn.analysis.search import VANISHING
from spn.engine.constants import NONE
from spn.net.delays.base import Distribution, Immediate, Periodic
from spn.net.delays.families import Exponential
from spn.net.delays.laws import NumericLaw, Remaining
from spn.net.errors import LimitError, RunError, UnsupportedNetError, concerning
from spn.net.expressions import Value

USED = None
_MOST_CLOCKS = 10_000
_OUTSIDE = "so the net is neither Markov nor semi-Markov. Use spn.simulate (spn simulate)."
Clocks = tuple[NumericLaw | None, ...]  # oldest first


class State(NamedTuple):
    marking: int
    clocks: tuple[tuple[int, Clocks, Clocks], ...]  # of a transition: those running and paused
    aged: frozenset[int]  # transitions whose elapsed time is yet to apply
    branching: int = NONE  # the transition that has won a race here, and has yet to draw a branch


@dataclass
class Sojourn:
    """How a state is left. A vanishing one has no race, and a dead one an empty race."""

    marking: int
    race: Race | None
    # The transition, the next state, and the row in the race or else the immediate's weight.
    exits: list[tuple[int, int, Any]] = field(default_factory=list)
    # Exponential transitions that change nothing, with their rates.
    idle: list[tuple[int, float]] = field(default_factory=list)


def find_sojourns(graph: Graph, limit: int) -> list[Sojourn]:
    return _Walk(graph, limit).run()


class _Walk:
    def __init__(self, graph: Graph, limit: int) -> None:
        self.graph, self.limit, self.transitions = graph, limit, graph.model.transitions
        self.index = graph.model.columns.transition_numbers
        self.states: list[State] = []
        self.numbers: dict[State, int] = {}
        self._laws: dict[object, NumericLaw] = {}
        self._races: dict[object, tuple[Race, Any]] = {}

    def run(self) -> list[Sojourn]:
        aged = frozenset(self.index[name] for name, age in self.graph.model.elapsed.items() if age)
        self._enter(0, {}, aged, None)
        sojourns: list[Sojourn] = []
        while len(sojourns) < len(self.states):
            state = self.states[len(sojourns)]
            vanishing = self.graph.kinds[state.marking] == VANISHING or state.branching != NONE
            sojourns.append(self._choice(state) if vanishing else self._race(state))
        return sojourns

    def _edges(self, marking: int) -> list[tuple[int, int, float]]:
        graph = self.graph
        if marking >= len(graph.kinds):
            assert graph.refusal
            raise graph.refusal
        span = slice(*graph.first_edge[marking : marking + 2])
        columns = (graph.fired[span], graph.targets[span], graph.values[span])
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def _choice(self, state: State) -> Sojourn:
        clocks = {t: (running, paused) for t, running, paused in state.clocks}
        edges, t = self._edges(state.marking), state.branching
        if t == NONE:
            exits = [(u, self._fire(u, x, clocks, state.aged), n) for u, x, n in edges if x != NONE]
        else:  # the race has counted the firing, so these have the number of no transition
            chances = (self._number(x.chance, state.marking) for x in self.transitions[t].branches)
            targets = (target for fired, target, _ in edges if fired == t)
            exits = [
                (len(self.transitions), self._fire(t, target, clocks, state.aged), chance)
                for target, chance in zip(targets, filter(None, chances), strict=True)
            ]
        return Sojourn(state.marking, None, exits)

    def _race(self, state: State) -> Sojourn:
        clocks = {t: (running, paused) for t, running, paused in state.clocks}
        racing: list[tuple[int, int]] = []
        entrants, racing_rates, rates, idle = [], [], [], []
        for t, target, value in self._edges(state.marking):
            if not isinstance(self.transitions[t].delay, Exponential):
                if target != NONE and not (racing and racing[-1][0] == t):  # once for its branches
                    entrants.append(self._entrant(t, clocks[t][0], state.marking))
                    racing.append((t, target))
                    clocks[t] = ((USED,) * len(clocks[t][0]), clocks[t][1])
            elif target == state.marking and self._kept(t, clocks) == clocks:
                idle.append((t, value))
            else:
                racing_rates.append((t, target))
                rates.append(value)
        race, possible = self._shared_race(tuple(entrants), tuple(rates))
        sojourn = Sojourn(state.marking, race, idle=idle)
        for row, (t, target) in enumerate(racing + racing_rates):
            if possible[row]:
                left = {t: (clocks[t][0][1:], clocks[t][1])} if t in clocks else {}
                if row < len(racing) and self.transitions[t].branches:
                    held = tuple((u, a, b) for u, (a, b) in sorted((clocks | left).items()))
                    following = self._number_of(State(state.marking, held, state.aged, t))
                else:
                    following = self._fire(t, target, clocks | left, state.aged)
                sojourn.exits.append((t, following, row))
        return sojourn

    def _shared_race(self, entrants: tuple[Entrant, ...], rates: tuple[float, ...]) -> Any:
        """The race, and which of its rows can win."""
        if (entrants, rates) not in self._races:
            race = Race(entrants, rates)
            self._races[entrants, rates] = race, race.possible()
        return self._races[entrants, rates]

    def _entrant(self, t: int, running: Any, marking: int) -> Entrant:
        transition = self.transitions[t]
        speed, weight = (self._number(x, marking) for x in (transition.speed, transition.weight))
        if any(len(law.atoms()[0]) for law in running) and not 0 <= weight < np.inf:
            raise RunError(
                f"transition {transition.name!r}: in the marking {self.graph.describe(marking)} "
                f"its weight is {weight:g}. It must be finite and not negative."
            )
        return Entrant(tuple(Counter(running).items()), speed, transition.priority, weight)

    def _number(self, value: Value, marking: int) -> float:
        return float(self.graph.evaluate(value, marking))

    def _kept(self, fired: int, clocks: dict[int, Any]) -> dict[int, Any]:
        restarted = {self.index[name] for name in self.transitions[fired].restarts}
        return {
            t: held
            for t, held in clocks.items()
            if t not in restarted and self.transitions[t].memory != "resample"
        }

    def _fire(self, t: int, target: int, clocks: dict[int, Any], aged: frozenset[int]) -> int:
        return self._enter(target, self._kept(t, clocks), aged, self.transitions[t].name)

    def _enter(self, marking: int, clocks: Any, aged: frozenset[int], fired: str | None) -> int:
        """The number of the state in which these clocks arrive at a marking."""
        edges = self._edges(marking)
        degrees = {
            t: int(value)
            for t, _, value in edges
            if not isinstance(self.transitions[t].delay, (Exponential, Immediate))
        }
        held = []
        # Where nothing can fire again, no clock matters.
        final = all(target == NONE for _, target, _ in edges)
        for t in () if final else sorted({*degrees, *clocks}):
            running, paused = self._update(t, clocks.get(t, ((), ())), degrees.get(t, 0))
            if new := degrees.get(t, 0) - len(running):
                running += (self._law(t, marking, t in aged),) * new
            if USED in running + paused and self.graph.kinds[marking] != VANISHING:
                raise UnsupportedNetError(
                    f"transition {self.transitions[t].name!r} is not exponential, and keeps its "
                    f"clock when {fired!r} fires and gives {self.graph.describe(marking, 4)}, "
                    f"{_OUTSIDE}"
                )
            held += [(t, running, paused)] * bool(running or paused)
        return self._number_of(State(marking, tuple(held), aged.difference(degrees)))

    def _update(self, t: int, held: tuple[Clocks, Clocks], degree: int) -> tuple[Any, Any]:
        """Drop, pause and resume clocks to suit the degree. New ones are left to the caller."""
        transition = self.transitions[t]
        if isinstance(transition.delay, Periodic):
            raise UnsupportedNetError(
                f"transition {transition.name!r} keeps to a calendar, {_OUTSIDE}"
            )
        if degree > _MOST_CLOCKS:
            raise UnsupportedNetError(
                f"transition {transition.name!r} runs {degree:,} clocks; use spn.simulate"
            )
        running, paused = held
        if 0 < degree < len(running) and transition.drops != "newest":
            if transition.drops == "random" and len(set(running)) > 1:
                raise UnsupportedNetError(
                    f"transition {transition.name!r} drops one of its clocks at random, and they "
                    "differ. Use spn.simulate (spn simulate)."
                )
            running = running[-degree:] + running[:-degree][::-1]
        clocks = running + paused if transition.memory == "age" else running[:degree]
        return clocks[:degree], clocks[degree:]

    def _number_of(self, state: State) -> int:
        if state not in self.numbers:
            if len(self.states) == self.limit:
                raise LimitError(
                    f"the net has more than {self.limit:,} states. Raise max_markings "
                    "(--max-markings), or use spn.simulate."
                )
            self.numbers[state] = len(self.states)
            self.states.append(state)
        return self.numbers[state]

    def _law(self, t: int, marking: int, aged: bool) -> NumericLaw:
        transition = self.transitions[t]
        delay, age = transition.delay, self.graph.model.elapsed[transition.name] if aged else 0.0
        assert isinstance(delay, Distribution)
        key = (id(delay), age, *(self._number(value, marking) for value in delay._values()))
        if key not in self._laws:
            with concerning(f"transition {transition.name!r}, in {self.graph.describe(marking)}"):
                fixed = delay._mapped(lambda x: self._number(x, marking))
                law = fixed._numeric_law()
                self._laws[key] = Remaining(law, age) if age else law
        return self._laws[key]
