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
# In spans of the records: where a quantile is sought first, and how far a search may go on.
_SOON, _LATE, _SOONEST = 1e-6, 1e4, 1e-100
_LATEST = {"markov": 1e10, "convolution": 1e100, "sojourns": 1e100, "simulated": 30}
_AROUND = np.exp(np.sinh(np.linspace(-4, 4, 41)) / 27)  # up to a factor of e, densest near 1
_FEW = 100  # beyond this many histories, quantiles have three figures and not five
_UNFINISHED = 1e-3  # the share of runs that may be cut short in a mean


class Forecaster:
    def __init__(self, method: str, setting: Setting) -> None:
        self.method, self.setting, self.simulated = method, setting, method == "simulated"
        self.latest = setting.span * _LATEST[method]

    def chances(
        self, histories: Histories, near: Parameters, closely: bool = True
    ) -> Callable[[Parameters], Floats]:
        """The probability of each history. A simulated look that no run hit has none."""
        method = self.method
        if (
            method == "convolution"
            and not (histories.masks & self.setting.conditions.entered).any()
        ):
            method = "sojourns"  # nothing has moved, so the laws answer with no lattice
        likelihood = likelihood_of(method, self.setting, histories)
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

        def searched(parameters: Parameters, shares: Floats = shares) -> Floats:
            return self.quantiles(parameters, Histories.from_new(1), mask, shares, self.latest)[0]

        if self.simulated:
            return searched
        middle, (low, high) = np.split(searched(near, np.append(shares, [0.25, 0.75])), [-2])
        if not ((middle > 0) & (middle < np.inf)).all():
            return searched
        spread = np.log(high / low) if 0 < low < high < np.inf else 1  # the grid is to match it
        grid = np.unique(np.outer(middle, _AROUND**spread))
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

        def between(low: float, high: float, chosen: Any, share: Floats) -> Floats:
            """0 or infinite, if it lies outside these times."""
            close = {"xatol": 1e-5 if closely else 1e-3}
            roots = find_root(
                surplus, tuple(np.log([low, high])), args=(chosen, share), tolerances=close
            )
            early, late = roots.f_bracket
            unbracketed = np.select([late > 0, early < 0], [np.inf, 0.0], np.nan)
            return np.where(roots.success, np.exp(roots.x), unbracketed)

        span, count = self.setting.span, len(histories)
        owners, wanted = np.arange(count).repeat(len(shares)), np.tile(shares, count)
        soon, late = min(_SOON * span, most / 2), min(_LATE * span, most)
        found = between(soon, late, owners, wanted)
        for outside, low, high in [(0, _SOONEST * span, soon), (np.inf, late, most)]:
            if low < high and (again := found == outside).any():
                found[again] = between(low, high, owners[again], wanted[again])
        return found.reshape(len(histories), -1)


def since_last_entry(histories: Histories) -> Histories:
    """Where every move is known, only the last matters to the future."""
    h, moves = histories, histories.kinds == ENTRY
    starts, began, last = h.starts.copy(), np.zeros(len(h)), np.full(len(h), -1)
    np.maximum.at(last, h.owners[moves], np.flatnonzero(moves))
    moved = last >= 0
    starts[moved], began[moved] = lowest_bit(h.masks[last[moved]]), h.times[last[moved]]
    rest = h.without(np.arange(len(moves)) <= last[h.owners])
    return replace(rest, starts=starts, times=rest.times - began[rest.owners])
