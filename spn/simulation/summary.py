"""The statistics of any number of runs, in memory that does not grow with them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from spn.engine.statistics import Block, Floats
from spn.simulation.estimates import Moments
from spn.simulation.passage import PassageSummary


def plain_fields(record: Any) -> dict[str, Any]:
    """A record of numbers and arrays, as numbers and lists."""
    return {name: np.asarray(value).tolist() for name, value in vars(record).items()}


@dataclass(frozen=True)
class Summary:
    runs: int
    firings: int
    grid: Moments
    totals: Moments
    passage: PassageSummary | None

    @classmethod
    def of(cls, block: Block, times: Floats, first: int) -> Summary:
        return cls(
            block.runs,
            block.firings,
            Moments(block.grid_mean, block.grid_squares, block.grid_least, block.grid_most),
            Moments(block.mean, block.squares, block.least, block.most),
            None if block.stop_times is None else PassageSummary.of(block.stop_times, times, first),
        )

    def joined(self, later: Summary) -> Summary:
        return Summary(
            self.runs + later.runs,
            self.firings + later.firings,
            self.grid.joined(self.runs, later.grid, later.runs),
            self.totals.joined(self.runs, later.totals, later.runs),
            self.passage and later.passage and self.passage.joined(later.passage),
        )

    def to_plain(self) -> dict[str, Any]:
        parts = {"grid": self.grid, "totals": self.totals, "passage": self.passage}
        counts = {"runs": self.runs, "firings": self.firings}
        return counts | {name: part and plain_fields(part) for name, part in parts.items()}

    @classmethod
    def from_plain(cls, plain: Any) -> Summary:
        return cls(
            int(plain["runs"]),
            int(plain["firings"]),
            Moments.from_plain(plain["grid"]),
            Moments.from_plain(plain["totals"]),
            plain["passage"] and PassageSummary.from_plain(plain["passage"]),
        )
