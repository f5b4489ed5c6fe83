"""The chain of jumps between states: how conditions are entered, and mean times."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from spn.analysis.graph import Floats
from spn.fitting.histories import NEW
from spn.fitting.likelihoods.base import Setting
from spn.fitting.likelihoods.laws import cumulative_hazard
from spn.fitting.states import Edge, Values, solved

# In spans of the records. Steps are 0.5% where delays are likely, and 5% in the far tails.
_MESH = np.exp(np.r_[-40:-9:0.05, -9:5:0.005, 5:60:0.05])
_FAR_MESH = np.exp(np.r_[-200:-40:0.1, np.log(_MESH), 60:500:0.1])  # for tails that outlast it
_STEEP, _SPLIT = 0.02, 64  # a fall of the survival in one step, which then becomes this many


class Jumps:
    """Each array has a row for each profile."""

    def __init__(self, setting: Setting, values: Values) -> None:
        self._setting, self._values, self._states = setting, values, setting.states
        self.initial, self.shares = self._states.landings(values, setting.profile_count)

    @cached_property
    def races(self) -> tuple[Floats, Floats]:
        """The chance of each jump, and the mean time in each state."""
        states, span = self._states, self._setting.span
        chances = np.zeros((len(self.initial), len(states.edges)))
        holds = np.full(self.initial.shape, np.inf)
        for profile, state in np.ndindex(holds.shape):
            if len(edges := np.flatnonzero(states.edge_sources == state)):
                values = {k: v[profile] if np.ndim(v) else v for k, v in self._values.items()}
                racing = [states.edges[e] for e in edges]
                for mesh in (_MESH, _FAR_MESH):
                    shares, hold = _race(racing, values, span * mesh)
                    if hold < np.inf:
                        break
                chances[profile, edges], holds[profile, state] = shares, hold
        return states.by_state(chances[:, states.link_edges] * self.shares), holds

    def start(self, condition: int) -> Floats:
        """The chance of each state when new, or on first entering a condition."""
        if condition == NEW:
            return self.initial
        inside, states = self._setting.conditions.of_states == condition, self._states
        if inside.sum() == 1:
            return np.zeros(self.initial.shape) + inside
        doors = np.flatnonzero(inside[states.link_targets] & ~inside[states.link_sources])
        arrivals = self.initial * inside
        if len({states.edges[e].target for e in states.link_edges[doors]}) + arrivals.any() == 1:
            for link in doors[states.link_edges[doors] == states.link_edges[doors[:1]]]:
                arrivals[:, states.link_targets[link]] = self.shares[:, link]
        else:
            jumps = self.races[0]
            arrivals += np.einsum("ps,pst->pt", self._visits(self.initial, ~inside), jumps) * inside
        return arrivals / arrivals.sum(axis=1, keepdims=True)

    def starts(self, conditions: Any) -> Floats:
        return np.array([self.start(condition) for condition in conditions.tolist()])

    def _visits(self, start: Floats, inside: Any) -> Floats:
        """The mean number to each state, until the set is first left."""
        steps = self.races[0] * np.outer(inside, inside)
        return solved(steps.transpose(0, 2, 1), (start * inside)[..., None])[..., 0]

    def mean_time(self, condition: int, mask: int) -> Floats:
        """From the start or from entering a condition, until the mask's conditions are left."""
        inside = mask >> self._setting.conditions.of_states & 1 == 1
        visits = self._visits(self.start(condition), inside)
        times = np.where(visits > 1e-12, visits * self.races[1], 0).sum(axis=1)
        return np.where(visits.max(axis=1) > 1e12, np.inf, times)


def _race(edges: list[Edge], values: Values, mesh: Floats) -> tuple[Floats, float]:
    """The chance that each edge wins, and the mean time until one does."""
    for splits_left in (2, 1, 0):
        hazards = np.array([cumulative_hazard(edge, edge.reader(values), mesh) for edge in edges])
        falls = -np.diff(np.exp(-hazards.sum(axis=0)), prepend=1)
        if not splits_left or not falls[1:].max() > _STEEP:
            break
        steps = np.flatnonzero(falls[1:] > 1e-9)
        mesh = np.union1d(mesh, np.linspace(mesh[steps], mesh[steps + 1], _SPLIT + 1))
    gains, areas = np.diff(hazards, prepend=0), np.exp(-hazards.sum(axis=0)) * mesh
    mean = float(np.trapezoid(areas, np.log(mesh)))
    chances = np.nan_to_num(gains / gains.sum(axis=0)) @ falls
    return chances, np.inf if areas[-1] > 1e-6 * mean else mean
