"""Probabilities and times that follow from a net, as functions of its parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spn.analysis.graph import Floats
from spn.fitting.histories import ENTRY, THROUGHOUT, Histories, lowest_bit
from spn.fitting.likelihoods import runs
from spn.fitting.likelihoods.base import Setting
from spn.fitting.likelihoods.jumps import Jumps
from spn.fitting.study import likelihood_of

Parameters = Mapping[str, float]
_SOONEST, _LATEST, _LATEST_SIMULATED = 1e-6, 1e4, 30  # in spans of the records
_AROUND = np.exp(np.sinh(np.linspace(-4, 4, 41)) / 27)  # up to a factor of e, densest near 1
_FEW = 100  # beyond this many histories, quantiles have three figures and not five
_UNFINISHED = 1e-3  # the share of runs that may be cut short in a mean


class Forecaster:
    def __init__(self, method: str, setting: Setting) -> None:
        self.method, self.setting, self.simulated = method, setting, method == "simulated"
        self.latest = setting.span * (_LATEST_SIMULATED if self.simulated else _LATEST)

    def chances(
        self, histories: Histories, near: Parameters, closely: bool = True
    ) -> Callable[[Parameters], Floats]:
        """The probability of each history. A simulated look that no run hit has none."""
        likelihood = likelihood_of(self.method, self.setting, histories)
        likelihood.refine(near, last=closely)
        return lambda parameters: np.exp(likelihood.of_histories(parameters))

    def occupancy(self, times: Floats, near: Parameters) -> Callable[[Parameters], Floats]:
        """A row for each condition, with its probability at each age."""
        count = len(self.setting.conditions)
        masks = np.repeat(1 << np.arange(count), len(times))
        chances = self.chances(
            Histories.from_new(len(masks)).then(np.tile(times, count), masks), near
        )
        return lambda parameters: np.minimum(chances(parameters).reshape(count, -1), 1)

    def mean_time(self, parameters: Parameters, start: int, mask: int) -> float:
        """From new or from entering a condition, until the conditions of the mask are left."""
        if not self.simulated:
            with np.errstate(all="ignore"):
                jumps = Jumps(self.setting, self.setting.values(parameters))
                return float(jumps.mean_time(start, mask)[0])
        history = replace(Histories.from_new(1), starts=np.array([start]))
        [(_, waits)] = runs.waits(self.setting, parameters, history, mask, self.latest)
        if not len(waits) or np.isinf(waits).mean() > _UNFINISHED:
            return np.inf if len(waits) and np.isinf(waits).all() else np.nan
        return float(np.minimum(waits, self.latest).mean())

    def ages(self, near: Parameters, mask: int, shares: Floats) -> Callable[[Parameters], Floats]:
        """Quantiles from new. Those of nearby values are read off a grid, to spare a search."""

        def searched(parameters: Parameters) -> Floats:
            return self.quantiles(parameters, Histories.from_new(1), mask, shares, self.latest)[0]

        middle = np.zeros(1) if self.simulated else searched(near)
        if not ((middle > 0) & (middle < np.inf)).all():
            return searched
        grid = np.unique(np.outer(middle, _AROUND))
        lasting = self.chances(Histories.from_new(len(grid)).then(grid, mask, THROUGHOUT), near)

        def read(parameters: Parameters) -> Floats:
            ended = np.maximum.accumulate(1 - lasting(parameters))
            found = np.interp(shares, ended, grid, np.nan, np.nan)
            return searched(parameters) if np.isnan(found).any() else found

        return read

    def quantiles(
        self, parameters: Parameters, histories: Histories, mask: int, shares: Floats, most: float
    ) -> Floats:
        """For each history, of the time after it until the mask's conditions are left."""
        if self.simulated:
            found = np.full((len(histories), len(shares)), np.nan)
            for index, waits in runs.waits(self.setting, parameters, histories, mask, most):
                if len(waits):
                    found[index] = np.quantile(waits, shares, method="inverted_cdf")
            return found
        from scipy.optimize.elementwise import find_root

        closely = len(histories) <= _FEW

        def surplus(logs: Floats, chosen: Any, share: Floats) -> Floats:
            past = histories.take(chosen.astype(int))
            future = past.then(past.ends + np.exp(logs), mask, THROUGHOUT)
            return self.chances(future, parameters, closely)(parameters) - (1 - share)

        grid = np.meshgrid(np.arange(len(histories)), shares, indexing="ij")
        ends = np.log([min(_SOONEST * self.setting.span, most / 2), most])
        close = {"xatol": 1e-5 if closely else 1e-3}
        roots = find_root(
            surplus, tuple(ends), args=tuple(x.ravel() for x in grid), tolerances=close
        )
        early, late = roots.f_bracket
        unbracketed = np.select([late > 0, early < 0], [np.inf, 0.0], np.nan)
        return np.where(roots.success, np.exp(roots.x), unbracketed).reshape(len(histories), -1)


def since_last_entry(histories: Histories) -> Histories:
    """Where every move is known, only the last matters to the future."""
    h = histories
    moves = np.bincount(h.owners, h.kinds == ENTRY, len(h)).astype(int)
    last = h.take(np.arange(len(h)), moves)
    masks = np.append(0, last.masks)[last.first[1:]]
    starts = np.where(moves > 0, lowest_bit(masks), h.starts)
    rest = h.without(h.kinds == ENTRY)
    return replace(rest, starts=starts, times=rest.times - last.ends[rest.owners])
