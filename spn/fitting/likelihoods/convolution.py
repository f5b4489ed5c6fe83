"""Semi-Markov nets with no way back: the joint probability of a whole history, on a lattice.

Each history has its own step, a power of two times a unit, and those with the same step share one
lattice. Steps are halved where that still changes the answer.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spn.analysis.graph import Floats, Indices
from spn.fitting.histories import ENTRY, LOOK, Histories
from spn.fitting.likelihoods.base import Likelihood, Setting
from spn.fitting.likelihoods.compiling import Record, run
from spn.fitting.likelihoods.jumps import Jumps
from spn.fitting.likelihoods.lattice import PADDING, Lattices, solve_lattices
from spn.fitting.likelihoods.laws import cumulative_hazard, spread
from spn.fitting.likelihoods.looks import looks_of
from spn.net.expressions import symbols

_FIRST_CELLS, _HALVINGS_IN_SEARCH, _MOST_HALVINGS = 128, 3, 7
_NEAR_ZERO = np.append(0, 2.0 ** np.arange(-16, -1))  # densities may be infinite there
_BATCH = 200_000  # points of the mesh whose hazards are found together
# The change that a halving may make: in logarithms, but for a forecast's probability.
_ROOT_OF_COUNT, _A_HISTORY, _ANY_HISTORY, _A_FORECAST = 2e-5, 6e-7, 0.01, 2e-5
_SLACK_IN_SEARCH = 25  # an error moves the optimum's likelihood by only its square


class Convolution(Likelihood):
    def __init__(self, setting: Setting, histories: Histories) -> None:
        super().__init__(setting, histories.without(_implied(histories, setting)))
        self._histories, self._offsets = _entries_as_windows(self.parts, setting)
        ends = np.where(self._histories.ends > 0, self._histories.ends, setting.span)
        unit = _unit(self._histories.times, setting.span)
        self._steps = unit * 2.0 ** np.ceil(np.log2(ends / unit / _FIRST_CELLS) - 1e-9)
        self._halvings, self._links = np.zeros(len(ends), int), _links(setting)
        self._plan = self._planned(np.arange(len(ends)), 0)

    def _planned(self, chosen: Indices, more: int) -> _Plan:
        steps = self._steps[chosen] / 2.0 ** (self._halvings[chosen] + more)
        return _Plan(self.setting, self._links, self._histories.take(chosen), steps)

    def _logs(self, parameters: Mapping[str, float]) -> Floats:
        return self._plan.logs(parameters) + self._offsets

    def refine(
        self, parameters: Mapping[str, float], weights: Floats | None = None, last: bool = True
    ) -> bool:
        before, every = self._halvings.copy(), np.arange(len(self.parts))
        if not len(every):
            return False
        with np.errstate(all="ignore"):
            logs, finer = self._plan.logs(parameters), self._planned(every, 1).logs(parameters)
            while (rough := self._rough(logs, finer, weights, last)).any():
                self._halvings[rough] += 1
                logs[rough] = finer[rough]
                finer[rough] = self._planned(every[rough], 1).logs(parameters)
        if changed := bool((self._halvings != before).any()):
            self._plan = self._planned(every, 0)
        return changed

    def _rough(self, logs: Floats, finer: Floats, weights: Floats | None, last: bool) -> Any:
        """The histories whose steps should be halved."""
        most, slack = (_MOST_HALVINGS, 1) if last else (_HALVINGS_IN_SEARCH, _SLACK_IN_SEARCH)
        free = self._halvings < most
        if weights is None:
            return free & (np.abs(np.exp(finer) - np.exp(logs)) > slack * _A_FORECAST)
        gaps = np.nan_to_num(finer - logs, posinf=1, neginf=-1)
        # Errors fall at least as fast as the step, so the rest of them sum to less than this one.
        self.error = 2 * abs(float((weights * gaps).sum()))
        # Three looks in one cell can seem impossible, however likely they are.
        unseen = np.isinf(logs) & (self._halvings < _MOST_HALVINGS - 1)
        rough = unseen | (free & (np.abs(gaps) > slack * _ANY_HISTORY))
        allowed = max(_ROOT_OF_COUNT * weights.sum() ** 0.5, _A_HISTORY * weights.sum())
        allowed = allowed if last else slack * max(allowed, 0.001)
        # The errors of a proper process mostly cancel in the total, unless some are picked out.
        return rough if rough.any() else free & (abs((weights * gaps * free).sum()) > allowed)


class _Plan:
    """Histories sorted by lattice, in batches whose hazards are found together."""

    def __init__(self, setting: Setting, links: Any, histories: Histories, steps: Floats) -> None:
        self.setting, (links, self.link_order) = setting, links
        self.kinds, starts = np.unique(histories.starts, return_inverse=True)
        self.order = np.lexsort((steps, starts, histories.profiles))
        histories, steps, starts = histories.take(self.order), steps[self.order], starts[self.order]
        times = histories.times / steps[histories.owners]
        times = np.where(np.abs(times - np.rint(times)) < 1e-9, np.rint(times), times)
        histories = replace(histories, times=times)
        self.looks = looks_of(histories, starts)
        keys = np.array([steps, starts, histories.profiles])
        opens = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
        cells = np.maximum.reduceat(np.ceil(histories.ends), opens).astype(int)
        self.mesh = np.append(_NEAR_ZERO, np.arange(1, 2 * cells.max(initial=0) + 3) / 2)
        self.sizes = len(_NEAR_ZERO) + 2 * cells + 2
        self.steps, self.profiles = steps[opens], histories.profiles[opens]
        self.lattices = Record(
            Lattices,
            mesh=self.mesh,
            sizes=self.sizes,
            bounds=np.append(opens, len(steps)),
            profiles=self.profiles,
            profile_count=setting.profile_count,
            **links,
            **_room(setting, self.mesh),
        )
        cuts = np.flatnonzero(np.diff(np.cumsum(self.sizes) // _BATCH)) + 1
        self.batches = np.split(np.arange(len(opens)), cuts)
        edges = setting.states.edges
        self.reads = [
            sorted({x.name for value in edge.transition._values() for x in symbols(value)})
            for edge in edges
        ]
        # A derivative moves one parameter, so most edges keep the hazards that they had.
        self.hazards = functools.lru_cache(2 * len(edges) + 2)(self._hazards)
        self.points = functools.lru_cache(1)(self._points)

    def _points(self, batch: int) -> tuple[Floats, Indices]:
        lattices = self.batches[batch]
        times = [self.mesh[: self.sizes[each]] * self.steps[each] for each in lattices]
        return np.concatenate(times), np.repeat(self.profiles[lattices], self.sizes[lattices])

    def _hazards(self, batch: int, index: int, parameters: Any) -> Floats:
        edge, (times, profiles) = self.setting.states.edges[index], self.points(batch)
        read = edge.reader(self.setting.values(dict(parameters)))
        return cumulative_hazard(edge, spread(read, profiles), times)

    def logs(self, parameters: Mapping[str, float]) -> Floats:
        jumps = Jumps(self.setting, self.setting.values(parameters))
        starts, shares = jumps.starts(self.kinds), jumps.shares.take(self.link_order, axis=1)
        keys = [tuple((x, parameters[x]) for x in read if x in parameters) for read in self.reads]
        logs = np.empty(len(self.order))
        for batch, lattices in enumerate(self.batches):
            hazards = np.array([self.hazards(batch, *each) for each in enumerate(keys)])
            if np.isnan(hazards.sum() + shares.sum() + starts.sum()):
                return logs * np.nan
            given = {"hazards": hazards, "shares": shares, "starts": starts, "logs": logs}
            span = {"low": lattices[0], "high": lattices[-1] + 1}
            run(solve_lattices, self.looks, self.lattices, **given, **span)
        logs[self.order] = logs.copy()
        return logs


def _room(setting: Setting, mesh: Floats) -> dict[str, Any]:
    """What `solve_lattices` works in, for lattices as long as this mesh."""
    edges, states = len(setting.states.edges), len(setting.states)
    length = int(mesh[-1]) + 1 + PADDING
    sizes = {
        **dict.fromkeys(("first", "onward"), edges * length),
        **dict.fromkeys(("first_stay", "stay", "entries", "fresh", "free"), states * length),
        **dict.fromkeys(("at_start", "lows", "highs", "passes"), states),
        "at_once": edges,
        "leaving": len(mesh),
        "masses": length,
    }
    return {name: np.zeros(size) for name, size in sizes.items()}


def _implied(histories: Histories, setting: Setting) -> Any:
    """The looks between two others at the same state, but for the last that is given."""
    h, follows = histories, histories.masks == histories.earlier_masks
    inner = follows & np.roll(follows & (h.positions > 0) & (h.kinds == LOOK), -1)
    return (
        inner & np.isin(h.masks, setting.conditions.single) & (h.positions + 1 != h.given[h.owners])
    )


def _links(setting: Setting) -> tuple[dict[str, Indices], Indices]:
    states, classes = setting.states, setting.conditions.of_states
    # A state reaches more states than any that follows it.
    order = np.argsort(-states.reach.sum(axis=1)[states.link_sources], kind="stable")
    links = {x: getattr(states, x)[order] for x in ("link_edges", "link_sources", "link_targets")}
    ahead = np.bitwise_or.reduce(states.reach << classes, axis=1)
    return links | {"edge_sources": states.edge_sources, "classes": classes, "ahead": ahead}, order


def _unit(times: Floats, span: float) -> float:
    """Looks at whole years then fall on nodes, whatever the time unit."""
    distinct = np.unique(np.append(times, [0, span]))
    gaps = np.diff(distinct)
    unit = gaps[gaps > 1e-9 * span].min()
    whole = np.abs(distinct / unit - np.rint(distinct / unit)).max() < 1e-6
    return float(unit if whole else span)


def _entries_as_windows(histories: Histories, setting: Setting) -> tuple[Histories, Any]:
    """The density of an entry, as the probability of a short window divided by its length."""
    h, at = histories, np.flatnonzero(histories.kinds == ENTRY)
    room = np.minimum(h.times - h.earlier_times, h.times / 500)
    room = np.minimum(
        room, np.where(np.diff(h.owners, append=-1), np.inf, np.roll(h.times, -1) - h.times)
    )
    halves, owners, counted = room[at] / 2, h.owners[at], h.counted[at]
    times = h.times.copy()
    times[at] += halves
    split = replace(
        h,
        given=h.given + np.bincount(owners[~counted], minlength=len(h)),
        lengths=h.lengths + np.bincount(owners, minlength=len(h)),
        times=np.insert(times, at, h.times[at] - halves),
        masks=np.insert(h.masks, at, setting.conditions.everything & ~h.masks[at]),
        kinds=np.insert(np.where(h.kinds == ENTRY, LOOK, h.kinds), at, LOOK),
    )
    return split, -np.bincount(owners, np.log(2 * halves) * counted, len(h))
