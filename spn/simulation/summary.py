"""The statistics of any number of runs, in memory that does not grow with them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spn.engine.worker import Block, Floats
from spn.simulation.estimates import combine
from spn.simulation.passage import PassageSummary


@dataclass
class Moments:
    mean: Floats
    squares: Floats  # the sum of squared deviations
    least: Floats
    most: Floats

    def add(self, runs: int, other: Moments, more: int) -> None:
        self.mean, self.squares = combine(
            runs, self.mean, self.squares, more, other.mean, other.squares
        )
        self.least = np.minimum(self.least, other.least)
        self.most = np.maximum(self.most, other.most)


@dataclass
class Summary:
    runs: int
    firings: int
    grid: Moments
    totals: Moments
    passage: PassageSummary | None

    @classmethod
    def of(cls, block: Block, times: Floats) -> Summary:
        return cls(
            block.runs,
            block.firings,
            Moments(block.grid_mean, block.grid_squares, block.grid_least, block.grid_most),
            Moments(block.mean, block.squares, block.least, block.most),
            None if block.stop_times is None else PassageSummary.of(block.stop_times, times),
        )

    def add(self, other: Summary) -> None:
        """Take in the runs that follow these. Rounding depends on the order, so it is fixed."""
        self.grid.add(self.runs, other.grid, other.runs)
        self.totals.add(self.runs, other.totals, other.runs)
        if self.passage and other.passage:
            self.passage.add(other.passage)
        self.runs += other.runs
        self.firings += other.firings
