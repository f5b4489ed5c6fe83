"""The job of running variants on the same random numbers, and summing their differences."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from spn.engine.model import Model
from spn.engine.statistics import Block, Floats
from spn.net.errors import concerning
from spn.simulation.blocks import Job
from spn.simulation.estimates import Moments
from spn.simulation.jobs import Simulation, Simulator
from spn.simulation.keeping import MOST_IN_A_BLOCK
from spn.simulation.summary import Summary, plain_fields
from spn.studies.quantities import Key

_LANES = 8


@dataclass(frozen=True)
class Paired:
    """`gaps` has a row for each pair of variants: the later one less the earlier."""

    runs: int
    summaries: list[Summary]
    gaps: Moments

    def joined(self, later: Paired) -> Paired:
        pairs = zip(self.summaries, later.summaries, strict=True)
        gaps = self.gaps.joined(self.runs, later.gaps, later.runs)
        return Paired(self.runs + later.runs, [a.joined(b) for a, b in pairs], gaps)

    def to_plain(self) -> dict[str, Any]:
        summaries = [each.to_plain() for each in self.summaries]
        return {"summaries": summaries, "gaps": plain_fields(self.gaps)}


def _rows(model: Model, keys: list[Key]) -> Any:
    """Where a block's outcomes have each quantity; -1 for one that the variant lacks."""
    rows = {key: row for row, key in enumerate(model.columns.keys)}
    return np.array([rows.get(key, -1) for key in keys])


class Pairing(Job):
    """With no keys, the one quantity is the time until each run stops, or else the horizon."""

    def __init__(self, variants: dict[str, Simulation], keys: list[Key]) -> None:
        self.variants, self.keys, jobs = variants, keys, list(variants.values())
        self.first, self.runs, self.kernel = jobs[0].first, jobs[0].runs, jobs[0].kernel
        fitting = max(MOST_IN_A_BLOCK // (len(jobs) * (len(keys) + 1) * _LANES), 1) * _LANES
        self.size = min(fitting, *(job.size for job in jobs))

    def summariser(self) -> _Pairer:
        return _Pairer(self)

    def restore(self, plain: Any, runs: int) -> Paired:
        pairs = zip(self.variants.values(), plain["summaries"], strict=True)
        summaries = [job.restore(each, runs) for job, each in pairs]
        return Paired(runs, summaries, Moments.from_plain(plain["gaps"]))

    def resume(self, size: int, kernel: str) -> None:
        for job in self.variants.values():
            job.resume(size, kernel)
            self.size, self.kernel = size, job.kernel


class _Pairer:
    def __init__(self, job: Pairing) -> None:
        self._job = job
        self._parts: list[Simulator] = [each.summariser() for each in job.variants.values()]
        self._rows = [_rows(each.model, job.keys) for each in job.variants.values()]

    def _values(self, block: Block, rows: Any, horizon: float) -> Floats:
        if block.outcomes is None:
            assert block.stop_times is not None
            return np.minimum(block.stop_times, horizon)[None]
        values = block.outcomes[rows]
        values[rows < 0] = 0
        return values

    def summarise(self, first: int, count: int) -> Paired:
        summaries, values = [], []
        for (label, job), part, rows in zip(
            self._job.variants.items(), self._parts, self._rows, strict=True
        ):
            with concerning(f"variant {label!r}"):
                block = part.worker.run_block(first, count, each_run=bool(len(rows)))
            summaries.append(Summary.of(block, job.times, first))
            values.append(self._values(block, rows, job.horizon))
        gaps = [vars(Moments.of(b - a)) for a, b in itertools.combinations(values, 2)]
        stacked = {name: np.array([each[name] for each in gaps]) for name in gaps[0]}
        return Paired(count, summaries, Moments(**stacked))

    def cancel(self) -> None:
        for part in self._parts:
            part.cancel()

    def progress(self) -> float:
        return 0.0
