"""The statistics of any number of runs, in memory that does not grow with them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, is_dataclass
from typing import Any

import numpy as np

from spn.engine.statistics import Block, Floats
from spn.simulation.estimates import Moments
from spn.simulation.histograms import Histograms
from spn.simulation.passage import PassageSummary
from spn.simulation.waits import WaitSummary


def plain_fields(record: Any) -> dict[str, Any]:
    """A record of numbers, arrays and other records, as numbers, lists and dicts."""
    return {
        name: plain_fields(value) if is_dataclass(value) else np.asarray(value).tolist()
        for name, value in vars(record).items()
    }


@dataclass(frozen=True)
class Summary:
    runs: int
    firings: int
    grid: Moments
    totals: Moments
    passage: PassageSummary | None
    costs: Histograms | None = None  # runs that were stored in version 1 have none
    waits: WaitSummary | None = None
    kept: Sequence[Floats] = ()  # the only part that grows with the runs

    @classmethod
    def of(cls, block: Block, times: Floats, first: int, kept: Sequence[Floats] = ()) -> Summary:
        return cls(
            block.runs,
            block.firings,
            Moments(block.grid_mean, block.grid_squares, block.grid_least, block.grid_most),
            Moments(block.mean, block.squares, block.least, block.most),
            None if block.stop_times is None else PassageSummary.of(block.stop_times, times, first),
            Histograms.of(block.costs) if len(block.costs) else None,
            None if block.stays is None else WaitSummary.of(block.stays, block.wait_bins),
            kept,
        )

    def joined(self, later: Summary) -> Summary:
        return Summary(
            self.runs + later.runs,
            self.firings + later.firings,
            self.grid.joined(self.runs, later.grid, later.runs),
            self.totals.joined(self.runs, later.totals, later.runs),
            self.passage and later.passage and self.passage.joined(later.passage),
            self.costs and later.costs and self.costs.joined(later.costs),
            self.waits and later.waits and self.waits.joined(self.runs, later.waits, later.runs),
            list(map(np.concatenate, zip(self.kept, later.kept, strict=True))),
        )

    def to_plain(self) -> dict[str, Any]:
        parts: dict[str, Any] = {"grid": self.grid, "totals": self.totals, "passage": self.passage}
        parts |= {name: x for name, x in [("costs", self.costs), ("waits", self.waits)] if x}
        plain: dict[str, Any] = {"runs": self.runs, "firings": self.firings}
        plain |= {name: part and plain_fields(part) for name, part in parts.items()}
        return plain | ({"kept": [each.tolist() for each in self.kept]} if self.kept else {})

    @classmethod
    def from_plain(cls, plain: Any) -> Summary:
        return cls(
            int(plain["runs"]),
            int(plain["firings"]),
            Moments.from_plain(plain["grid"]),
            Moments.from_plain(plain["totals"]),
            plain["passage"] and PassageSummary.from_plain(plain["passage"]),
            Histograms.from_plain(plain["costs"]) if "costs" in plain else None,
            WaitSummary.from_plain(plain["waits"]) if "waits" in plain else None,
            [np.array(each, float) for each in plain.get("kept", ())],
        )
