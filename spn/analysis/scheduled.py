"""Markov nets with schedules: a chain whose rates are constant between changes.

The steps that are in force together are a setting. A hidden place holds the number of the setting,
and hidden transitions change it, so the search finds each setting's markings like any others. The
solver then leaves those transitions out of the rates, and follows them at the times of the changes.
"""

from __future__ import annotations

import heapq
import itertools
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse, special

from spn.analysis.chains import Chain
from spn.analysis.graph import Floats, Graph, Indices
from spn.analysis.markov import History, Markov
from spn.analysis.search import STOPPED
from spn.analysis.transient import follow
from spn.engine.model import Model
from spn.net import limits
from spn.net.delays.families import Exponential
from spn.net.elements import Arc, Transition
from spn.net.errors import LimitError, UnsupportedNetError
from spn.net.expressions import Symbol, Value, apply, substitute
from spn.net.instants import TOLERANCE
from spn.net.schedules import Timetable, timetables_in
from spn.net.symbols import Place
from spn.simulation.progress import progress_bar


@dataclass(frozen=True)
class Calendar:
    """The changes up to a horizon, and the hidden parts that stand for them."""

    times: list[float]  # at which each stretch begins
    settings: list[int]  # of each stretch
    place: Place
    first_hidden: int  # of the transitions


def with_hidden_changes(model: Model, horizon: float) -> tuple[Model, Calendar]:
    timetables = timetables_in(*model.values())
    times, stretches = _stretches(timetables, horizon)
    numbers = {steps: n for n, steps in enumerate(dict.fromkeys(stretches))}
    settings, place = [numbers[x] for x in stretches], Place(_free_name(model), 0, None)
    steps = {
        timetable.key: apply("lookup", place, *(float(each[at]) for each in numbers))
        for at, timetable in enumerate(timetables)
    }

    def replaced(symbol: Symbol) -> Value:
        return steps[symbol.key] if isinstance(symbol, Timetable) else symbol

    model = model.mapped(lambda value: substitute(value, replaced))
    hidden = _changes(place, settings, len(numbers))
    parts: Any = {"places": [*model.places, place], "transitions": [*model.transitions, *hidden]}
    calendar = Calendar(times, settings, place, len(model.transitions))
    return replace(model, marking=[*model.marking, 0], **parts), calendar


def _free_name(model: Model) -> str:
    taken = [*model.columns.on_grid, *model.columns.transitions]
    names = ("the setting of the schedules" + "'" * n for n in itertools.count())
    return next(name for name in names if not any(x.startswith(name) for x in taken))


def _stretches(timetables: list[Timetable], horizon: float) -> tuple[list[float], list[Any]]:
    """When each begins, and the step of each timetable in it."""
    changes = (zip(each.changes(), itertools.repeat(at)) for at, each in enumerate(timetables))
    times, steps = [0.0], [0] * len(timetables)
    stretches = [tuple(steps)]
    for count, ((time, step), at) in enumerate(heapq.merge(*changes)):
        if time > horizon * (1 + TOLERANCE):
            break
        if count == limits.SOLVED_CHANGES:
            raise LimitError(
                f"a solver follows {limits.SOLVED_CHANGES:,} changes of schedules, and these have "
                f"that many by time {time:g}. Use a shorter horizon, or spn.simulate."
            )
        steps[at] = step
        if time <= times[-1] * (1 + TOLERANCE):
            stretches[-1] = tuple(steps)
        else:
            times.append(time)
            stretches.append(tuple(steps))
    return times, stretches


def _changes(place: Place, settings: list[int], count: int) -> list[Transition]:
    """The first leads from each setting to the first that ever follows it, and so on."""
    following: dict[int, dict[int, None]] = defaultdict(dict)
    for before, after in itertools.pairwise(settings):
        following[before][after] = None
    rows = [list(following[setting]) for setting in range(count)]
    hidden = []
    for number, column in enumerate(itertools.zip_longest(*rows, fillvalue=-1)):
        after: Any = apply("lookup", place, *map(float, column))  # type: ignore[no-redef]
        name, arcs = f"{place.name} {number}", ((), (), (), (), (Arc(place, after),))
        options: Any = (after >= 0, 0, 1.0, 1, "enabling", 1.0)
        hidden.append(Transition(name, Exponential(rate=1), *arcs, (), *options))
    return hidden


class Scheduled(Markov):
    def __init__(self, graph: Graph, calendar: Calendar) -> None:
        whole, self._calendar = Chain.of_markov(graph), calendar
        hidden = whole.fired >= calendar.first_hidden
        self._settings = graph.evaluate(calendar.place, whole.markings).astype(int)
        self._changes = whole.sources[hidden], whole.targets[hidden]
        edges: Any = (
            x[~hidden] for x in (whole.sources, whole.targets, whole.fired, whole.weights)
        )
        self.chain = Chain(graph, whole.markings, whole.holds, *edges)
        self.chain.check_time_passes()

    def endless(self, force: float = 0.0) -> Chain:
        raise UnsupportedNetError(
            "the net has a schedule, so it is solved only up to a horizon. For the mean time to "
            "stop, use restricted_time() with a later until."
        )

    def history(self, times: Floats, forces: Floats, observer: Any) -> History:
        starts, settings = self._calendar.times, self._calendar.settings
        parts = _Parts(self._tangible, self._settings, self._changes, sparse.csc_array(observer))
        stopped = self.chain.graph.kinds[self._tangible.states] == STOPPED
        # A change counts as made at a time that it is within the tolerance of.
        stretch_of = np.searchsorted(starts, times * (1 + TOLERANCE), side="right") - 1
        bounds = np.searchsorted(stretch_of, np.arange(stretch_of[-1] + 2))
        ends = [*starts[1 : stretch_of[-1] + 1], times[-1]]
        seen, at_rest = np.zeros((len(times), observer.shape[0])), np.zeros(observer.shape[0])
        areas, inflows = (np.zeros((len(forces), n)) for n in (len(stopped), len(self._settings)))
        error, vector, before = 0.0, np.ones(1), -1
        with progress_bar("Solving", len(ends)) as report:
            for number, (start, end, setting) in enumerate(
                zip(starts, ends, settings, strict=False)
            ):
                sources, targets, landing = parts.change(before, setting)
                if not (going := vector[sources].sum()) > 0:  # every run has stopped
                    seen[bounds[number] :] = at_rest
                    break
                own, discounts = (
                    slice(*bounds[number : number + 2]),
                    np.exp(-forces * start)[:, None],
                )
                np.add.at(inflows.T, targets, (discounts * vector[sources]).T)
                states, rates, rows = parts.within(setting)
                grid = np.maximum(np.append(times[own], end) - start, 0)
                course = follow(rates, vector[sources] / going @ landing, grid, forces, rows, True)
                seen[own] = going * course.seen[:-1] + at_rest
                vector, before, error = going * course.last, setting, error + course.error
                # A run that has stopped keeps its setting, and takes no part in later stretches.
                resting = vector * stopped[states]
                at_rest += rows @ resting
                areas[:, states] += discounts * going * course.integrals
                areas[:, states] += _worth(forces, end, times[-1])[:, None] * resting
                report(number)
        usages = map(self.chain.usage, map(self._tangible.backward, areas, inflows))
        return History(seen, list(usages), error)


def _worth(forces: Floats, start: float, end: float) -> Floats:
    """The discounted length of a span of time."""
    span = max(end - start, 0)
    return np.exp(-forces * start) * span * special.exprel(-forces * span)


class _Parts:
    """The chain of each setting, and the ways from one to the next."""

    def __init__(self, tangible: Any, settings: Indices, changes: Any, observer: Any) -> None:
        self._tangible, self._observer, self._size = tangible, observer, len(settings)
        self._sources, self._targets = changes
        self._states = _grouped(settings[tangible.states].tolist())
        self._edges = _grouped(zip(*(settings[x].tolist() for x in changes), strict=True))
        self._known: dict[object, Any] = {}

    def within(self, setting: int) -> tuple[Any, Any, Any]:
        """Its tangible states, the rates among them, and their columns of the observer."""
        if setting not in self._known:
            states = np.array(self._states[setting], int)
            rates = sparse.csr_array(self._tangible.rates[states][:, states])
            self._known[setting] = states, rates, sparse.csr_array(self._observer[:, states])
        return self._known[setting]

    def change(self, before: int, after: int) -> tuple[Any, Any, Any]:
        """For each way: where it is in the old vector, its marking, and where that leads."""
        if (before, after) not in self._known:
            sources = targets = np.zeros(1, int)  # the start
            if before >= 0:
                edges, old = self._edges[before, after], self._tangible.states[self._states[before]]
                sources, targets = np.searchsorted(old, self._sources[edges]), self._targets[edges]
            arrivals = sparse.eye_array(self._size, format="csr")[targets]
            landing = sparse.csr_array(self._tangible.forward(arrivals))[:, self._states[after]]
            self._known[before, after] = sources, targets, landing
        return self._known[before, after]


def _grouped(keys: Any) -> dict[Any, list[int]]:
    groups = defaultdict(list)
    for position, key in enumerate(keys):
        groups[key].append(position)
    return groups
