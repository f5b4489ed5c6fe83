"""The likelihood of a Markov net. `forward.py` has the mathematics."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from spn.analysis.graph import Floats
from spn.fitting.histories import Histories
from spn.fitting.likelihoods.base import Likelihood, Setting
from spn.fitting.likelihoods.compiling import Record, run
from spn.fitting.likelihoods.forward import Chain, forward
from spn.fitting.likelihoods.jumps import Jumps
from spn.fitting.likelihoods.looks import looks_of

_TERMS = 18  # 1 / 18! is below the rounding of a float


class Markov(Likelihood):
    def __init__(self, setting: Setting, histories: Histories) -> None:
        super().__init__(setting, histories, np.isin(histories.masks, setting.conditions.single))
        self._kinds, starts = np.unique(self.parts.starts, return_inverse=True)
        self._looks = looks_of(self.parts, starts)
        size, self._longest = len(setting.states), self.parts.times.max(initial=0.0)
        self._terms = _TERMS + min(size - 1, 40)
        self._chain = Record(
            Chain,
            classes=setting.conditions.of_states,
            bounds=np.searchsorted(self.parts.profiles, np.arange(setting.profile_count + 1)),
            longest=self._longest,
            terms=self._terms,
            chances=np.zeros(size),
            spare=np.zeros(size),
        )

    def _logs(self, parameters: Mapping[str, float]) -> Floats:
        setting, states = self.setting, self.setting.states
        values = setting.values(parameters)
        rates, jumps = np.empty((setting.profile_count, len(states.edges))), Jumps(setting, values)
        for index, edge in enumerate(states.edges):
            read, transition = edge.reader(values), edge.transition
            rate, speed = read(transition.delay.parameters["rate"]), read(transition.speed)
            rates[:, index] = edge.clocks * rate * speed
        flows = states.by_state(rates[:, states.link_edges] * jumps.shares)
        logs = np.full(len(self.parts), np.nan)
        if rates.min(initial=0) >= 0 and (total := flows.sum()) * setting.span < 1e17:
            squares = math.frexp(total * self._longest + 1)[1] + 1
            powers = np.empty((2, self._terms + squares, len(states), len(states)))
            given = {"flows": flows, "starts": jumps.starts(self._kinds), "powers": powers}
            run(forward, self._looks, self._chain, **given, logs=logs)
        return logs
