"""Every move seen at its exact time: a density for each stay, and a survival if it is censored.

A stay that was seen to last until s, and ends at t, has the density f(t) / S(s).
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from spn.analysis.graph import Floats
from spn.fitting.histories import ENTRY, Histories
from spn.fitting.likelihoods.base import Likelihood, Setting
from spn.fitting.likelihoods.jumps import Jumps
from spn.fitting.likelihoods.laws import CERTAIN, cumulative_hazard, log_hazard, spread


class Sojourns(Likelihood):
    def __init__(self, setting: Setting, histories: Histories) -> None:
        known = np.isin(histories.masks, setting.conditions.single) & (histories.kinds == ENTRY)
        super().__init__(setting, histories, known)
        parts = self.parts
        self._kinds, self._starts = np.unique(parts.starts, return_inverse=True)
        began = parts.latest(parts.kinds == ENTRY)
        self._durations, self._waited = parts.times - began, parts.earlier_times - began
        self._profiles, earlier = parts.profiles[parts.owners], parts.earlier_masks
        classes, states = setting.conditions.of_states, setting.states
        # For each edge, the stays that may have been in its state.
        self._stays = [
            np.flatnonzero(np.where(earlier, earlier >> classes[state] & 1, states.at_first[state]))
            for state in states.edge_sources
        ]
        self._seen = np.where(parts.masks[:, None] >> classes & 1, 0, -np.inf)

    def _hazards(self, parameters: Mapping[str, float]) -> tuple[Floats, Floats]:
        """For each stay, logarithms of each state's survival and each edge's hazard at its end."""
        states, values = self.setting.states, self.setting.values(parameters)
        lasting = np.zeros((len(self._durations), len(states)))
        leaving = np.full((len(self._durations), len(states.edges)), -np.inf)
        for index, (edge, stays) in enumerate(zip(states.edges, self._stays, strict=True)):
            read, times = spread(edge.reader(values), self._profiles[stays]), self._durations[stays]
            hazards = cumulative_hazard(edge, read, times)
            if self._waited.any():
                before = cumulative_hazard(edge, read, self._waited[stays])
                hazards = np.where(hazards < CERTAIN, hazards - before, hazards)
            lasting[stays, edge.source] -= hazards
            leaving[stays, index] = log_hazard(edge, read, times)
        return lasting, leaving

    def _logs(self, parameters: Mapping[str, float]) -> Floats:
        parts, states = self.parts, self.setting.states
        jumps = Jumps(self.setting, self.setting.values(parameters))
        (lasting, leaving), logs = self._hazards(parameters), np.zeros(len(parts))
        chances = np.log(jumps.starts(self._kinds)[self._starts, parts.profiles])
        for position in range(parts.lengths.max()):
            going = np.flatnonzero(parts.lengths > position)
            stays = parts.first[going] + position
            stayed = chances[going] + lasting[stays]
            links = stayed[:, states.link_sources] + leaving[stays][:, states.link_edges]
            links += np.log(jumps.shares[parts.profiles[going]])
            moved = np.full(stayed.shape, -np.inf)
            for link, target in enumerate(states.link_targets):
                moved[:, target] = np.logaddexp(moved[:, target], links[:, link])
            after = np.where(parts.kinds[stays, None] == ENTRY, moved, stayed) + self._seen[stays]
            total = np.logaddexp.reduce(after, axis=1)
            logs[going] += np.where(position >= parts.given[going], total, 0)
            chances[going] = after - np.where(np.isfinite(total), total, 0)[:, None]
        return logs
