"""Histograms that a simulation did not gather, from the same runs made again.

Gathering them for every transition would slow every job, though few ask for them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from spn.simulation.histograms import Histogram, Histograms
from spn.simulation.jobs import Simulation, Simulator
from spn.simulation.keeping import MOST_IN_A_BLOCK
from spn.simulation.kernels import Request
from spn.simulation.pool import Pool

_AT_ONCE = 256  # columns, so that asking for the next transition seldom takes the runs again


@dataclass(frozen=True)
class _Gathered:
    runs: int
    histograms: Histograms

    def joined(self, later: _Gathered) -> _Gathered:
        return _Gathered(self.runs + later.runs, self.histograms.joined(later.histograms))


class _Gatherer(Simulator):
    columns: slice

    def summarise(self, first: int, count: int) -> Any:
        outcomes = self.worker.run_block(first, count, each_run=True).outcomes
        return _Gathered(count, Histograms.of(outcomes[self.columns]))


class _Gathering(Simulation):
    columns: slice

    def summariser(self) -> _Gatherer:
        gatherer = _Gatherer(super().summariser().worker, self.times, "")
        gatherer.columns = self.columns
        return gatherer


class Repeats:
    """Of the job that gave a result, which had this many runs in all."""

    def __init__(self, job: Simulation, runs: int) -> None:
        self._model, self._runs = replace(job.model, courses=()), runs
        self._job = job.horizon, job.times[-1:], job.seed, Request(job.kernel)
        self._found: dict[int, Histograms] = {}

    def histogram(self, column: int) -> Histogram:
        first = self._model.columns.first_firings
        start = column - (column - first) % _AT_ONCE
        if start not in self._found:
            job: Any = _Gathering.planned(self._model, *self._job, self._runs)
            job.columns = slice(start, start + _AT_ONCE)
            job.hold_at_most(MOST_IN_A_BLOCK // len(self._model.columns))
            with Pool(job.seed, None) as pool:
                [found] = pool.run([job], "Repeating the runs for their quantiles")
            self._found[start] = found.histograms
        return self._found[start].row(column - start)
