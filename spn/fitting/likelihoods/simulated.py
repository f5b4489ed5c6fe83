"""Any net: the share of simulated runs that agree with a history, on common random numbers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from spn.analysis.graph import Floats
from spn.engine.lanes.limits import obstacle
from spn.engine.model import Model
from spn.fitting.histories import NEW, Histories
from spn.fitting.likelihoods.base import Likelihood, Setting
from spn.fitting.likelihoods.runs import Group, grouped, match, model_of
from spn.simulation.kernels import Request, prepare

_BLOCK = 100_000  # runs


class Simulated(Likelihood):
    def __init__(self, setting: Setting, histories: Histories) -> None:
        super().__init__(setting, histories)
        self._groups = list(grouped(self.parts))

    def _logs(self, parameters: Mapping[str, float]) -> Floats:
        return self.count(parameters)[0]

    def strict_logs(self, parameters: Mapping[str, float]) -> Floats:
        logs, missed = self.count(parameters)
        return np.where(missed, -np.inf, logs)

    def count(self, parameters: Mapping[str, float]) -> tuple[Floats, Any]:
        """For each part, its logarithm and whether it has a look that no run hit."""
        logs, missed = np.empty(len(self.parts)), np.empty(len(self.parts), bool)
        for group in self._groups:
            model = model_of(self.setting, parameters, group.profile)
            if (hits := self._single_looks(model, group)) is not None:
                logs[group.chosen] = np.log(np.maximum(hits, 0.5) / self.setting.runs)
                missed[group.chosen] = hits == 0
                continue
            for found in match(self.setting, model, group):
                chosen = group.chosen[found.chosen]
                logs[chosen], missed[chosen] = found.logs, found.missed
        return logs, missed

    def _single_looks(self, model: Model, group: Group) -> Any:
        """One look from new needs only the share of runs in each condition, if means give that."""
        setting, histories, grid = self.setting, group.histories, group.grid
        if ((histories.lengths > 1) | (histories.starts != NEW)).any():
            return None
        request = Request("table" if obstacle(model) else "generated")
        worker = prepare(request, model, grid[-1], grid, setting.runs, setting.seed).make_worker()
        columns = [model.columns.on_grid[name] for name in setting.conditions.names]
        hits = np.zeros((1, 1))
        for first in range(0, setting.runs, _BLOCK):
            block = worker.run_block(first, min(_BLOCK, setting.runs - first))
            shares, squares = block.grid_mean[:, columns], block.grid_squares[:, columns]
            only_0_or_1 = np.abs(squares - block.runs * shares * (1 - shares)).max() < 1e-6
            if not only_0_or_1 or shares.sum(axis=1).max() > 1 + 1e-9:
                return None
            hits = hits + np.rint(shares * block.runs)
        hits = np.column_stack([hits, setting.runs - hits.sum(axis=1)])[group.points]
        return (hits * (histories.masks[:, None] >> np.arange(hits.shape[1]) & 1)).sum(axis=1)
