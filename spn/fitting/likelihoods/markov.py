"""Markov nets: the forward algorithm, with exp(Qt) by uniformisation and squaring.

With u the greatest rate of leaving and R = I + Q / u, exp(Qt) = exp(-ut) sum (utR)^k / k!. The
series covers the fraction of ut, and repeated squares of exp(Q / u) its whole part. Nothing is
subtracted, so the smallest probabilities keep their digits, and equal rates do no harm.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from spn.analysis.graph import Floats
from spn.engine.jit import cached, inlined
from spn.fitting.histories import ENTRY, THROUGHOUT, Histories
from spn.fitting.likelihoods.base import Likelihood, Setting
from spn.fitting.likelihoods.jumps import Jumps
from spn.fitting.likelihoods.looks import Looks, looks_of

_TERMS = 18  # 1 / 18! is below the rounding of a float


class Markov(Likelihood):
    def __init__(self, setting: Setting, histories: Histories) -> None:
        super().__init__(setting, histories, np.isin(histories.masks, setting.conditions.single))
        self._kinds, starts = np.unique(self.parts.starts, return_inverse=True)
        self._looks = looks_of(self.parts, starts)
        self._bounds = np.searchsorted(self.parts.profiles, np.arange(setting.profile_count + 1))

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
        if rates.min(initial=0) >= 0 and flows.sum() * setting.span < 1e17:
            starts, classes = jumps.starts(self._kinds), setting.conditions.of_states
            _forward(flows, starts, classes, self._bounds, self._looks, logs)
        return logs


@cached
def _powers(flows: Floats, longest: float) -> tuple[float, Floats, Floats]:
    """u, each R^k / k!, and each exp(2^k Q / u)."""
    size = len(flows)
    step, pace = flows.copy(), 1e-300
    for state in range(size):
        step[state, state] = 0.0
        step[state, state] = -step[state].sum()
        pace = max(pace, -step[state, state])
    step = step / pace + np.eye(size)
    terms = np.empty((_TERMS + min(size - 1, 40), size, size))
    terms[0] = np.eye(size)
    for power in range(1, len(terms)):
        _multiply(terms[power - 1], step, 1 / power, terms[power])
    squares = np.zeros((int(math.log2(pace * longest + 1)) + 2, size, size))
    for term in terms:
        _add_scaled(term.ravel(), math.exp(-1.0), squares[0].ravel())
    for power in range(1, len(squares)):
        _multiply(squares[power - 1], squares[power - 1], 1.0, squares[power])
        for row in squares[power]:  # or each squaring would double the rounding in its sum
            row /= row.sum()
    return pace, terms, squares


@inlined
def _add_scaled(vector: Floats, factor: float, total: Floats) -> None:
    for index in range(len(total)):
        total[index] += factor * vector[index]


@inlined
def _apply(vector: Floats, matrix: Floats, factor: float, total: Floats) -> None:
    for row in range(len(vector)):
        if vector[row]:
            share = factor * vector[row]
            for column in range(len(total)):
                total[column] += share * matrix[row, column]


@inlined
def _multiply(left: Floats, right: Floats, factor: float, product: Floats) -> None:
    product[:] = 0.0
    for row in range(len(left)):
        _apply(left[row], right, factor, product[row])


@inlined
def _pass_time(chances: Floats, powers: Any, time: float, spare: Floats) -> None:
    pace, terms, squares = powers
    size, whole = len(chances), int(pace * time)
    rest = pace * time - whole
    for column in range(size):
        spare[column] = 0.0
    for row in range(size):
        if chances[row]:
            share = chances[row] * math.exp(-rest)
            for power in range(len(terms)):
                for column in range(size):
                    spare[column] += share * terms[power, row, column]
                share *= rest
    for power in range(len(squares) + 1):
        if power == 0 or whole >> (power - 1) & 1:
            if power:
                _apply(chances, squares[power - 1], 1.0, spare)
            for column in range(size):
                chances[column], spare[column] = spare[column], 0.0


@inlined
def _enter(chances: Floats, flows: Floats, classes: Any, mask: int, spare: Floats) -> None:
    """Turn chances into the densities of entering the mask's conditions."""
    for state in range(len(chances)):
        chances[state] *= 1 - (mask >> classes[state] & 1)
    spare[:] = 0.0
    _apply(chances, flows, 1.0, spare)
    for state in range(len(chances)):
        chances[state] = spare[state]


@inlined
def _observe(chances: Floats, classes: Any, mask: int) -> float:
    """Condition on a look, and return the logarithm of its probability."""
    total = 0.0
    for state in range(len(chances)):
        chances[state] *= mask >> classes[state] & 1
        total += chances[state]
    for state in range(len(chances) if total else 0):
        chances[state] /= total
    return np.log(total)


@cached
def _forward(
    flows: Floats, starts: Floats, classes: Any, bounds: Any, looks: Looks, logs: Floats
) -> None:
    chances, spare = np.empty(len(classes)), np.empty(len(classes))
    for profile in range(len(flows)):
        first, last = looks.first[bounds[profile]], looks.first[bounds[profile + 1]]
        if first == last:
            continue
        longest, closed_to = looks.times[first:last].max(), -1
        powers = closed = _powers(flows[profile], longest)
        for history in range(bounds[profile], bounds[profile + 1]):
            for state in range(len(chances)):
                chances[state] = starts[looks.starts[history], profile, state]
            logs[history] = now = 0.0
            for look in range(looks.first[history], looks.first[history + 1]):
                mask, time = looks.masks[look], looks.times[look] - now
                if looks.kinds[look] != THROUGHOUT:
                    _pass_time(chances, powers, time, spare)
                else:
                    if mask != closed_to:  # there is no way back from the other conditions
                        inside = (mask >> classes & 1).reshape(-1, 1)
                        closed, closed_to = _powers(flows[profile] * inside, longest), mask
                    _pass_time(chances, closed, time, spare)
                if looks.kinds[look] == ENTRY:
                    _enter(chances, flows[profile], classes, mask, spare)
                log, now = _observe(chances, classes, mask), looks.times[look]
                if look - looks.first[history] >= looks.given[history]:
                    logs[history] += log
