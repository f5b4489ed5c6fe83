"""The job of simulating one net."""

from __future__ import annotations

import threading
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from spn.engine.model import Model
from spn.engine.statistics import Floats
from spn.net.errors import RunError, concerning
from spn.net.expressions import Expression
from spn.net.plain import write
from spn.simulation.blocks import Job, block_size
from spn.simulation.keeping import FIRINGS, MEASURE, MOST_IN_A_BLOCK, Kept, values_of
from spn.simulation.kernels import LANES, Request, Runner, prepare
from spn.simulation.summary import Summary


@dataclass(eq=False)
class Simulation(Job):
    model: Model
    horizon: float
    times: Floats
    seed: int
    kernel: str
    runs: int
    size: int
    first: int = 0
    subject: str = ""  # what an error is about, where there are many jobs
    by_numba: bool = False  # if the kernel is "table"
    kept: tuple[Kept, ...] = ()  # the model has the measures among them as its courses

    def __post_init__(self) -> None:
        self._runner: Runner | None = None
        self._lock = threading.Lock()

    @classmethod
    def planned(
        cls,
        model: Model,
        horizon: float,
        times: Floats,
        seed: int,
        request: Request,
        runs: int,
        jobs: int = 1,
    ) -> Simulation:
        """With its kernel and blocks chosen, for one of this many like jobs."""
        runner = prepare(request, model, horizon, times, runs, seed)
        cells = model.columns.first_firings * len(times)
        size = block_size(runs, cells, runner.lanes, runner.firings, jobs)
        job = cls(model, horizon, times, seed, runner.kernel, runs, size, by_numba=request.by_numba)
        job._runner = runner
        return job

    def hold_at_most(self, runs: int) -> None:
        """Make the blocks no larger, as each run of one takes memory. They stay whole batches."""
        lanes = LANES if self.kernel == "generated" else 1
        self.size = min(self.size, max(runs // lanes, 1) * lanes)

    def keep(self, kept: tuple[Kept, ...]) -> None:
        self.kept, width = kept, len(self.times) * len(self.model.courses)
        if any(kind == FIRINGS for kind, _ in kept):
            width += len(self.model.columns)
        if width:
            self.hold_at_most(MOST_IN_A_BLOCK // width)

    def __reduce__(self) -> tuple[Any, ...]:
        plan = (self.seed, self.kernel, self.runs, self.size, self.first, self.subject)
        return type(self), (self.model, self.horizon, self.times, *plan, self.by_numba, self.kept)

    def summariser(self) -> Simulator:
        request = Request(self.kernel, self.by_numba)
        with self._lock:
            self._runner = runner = self._runner or prepare(
                request, self.model, self.horizon, self.times, self.runs, self.seed
            )
        keeps = self.model.columns, self.kept
        return Simulator(runner.make_worker(), self.times, self.subject, self._replay(), keeps)

    def _replay(self) -> str:
        """How to see what led to a fault."""
        if self.kernel == "generated":  # its runs are not those that a trace replays
            return 'For a run that spn.trace can replay, repeat this with kernel="event".'
        return f"spn.trace with seed={self.seed} and that run gives the events up to it."

    def restore(self, plain: Any, runs: int) -> Summary:
        summary, model = Summary.from_plain(plain), self.model
        totals, columns = len(model.columns), model.columns.first_firings
        grid = (len(self.times), columns)
        shapes = [x.shape for part in (summary.grid, summary.totals) for x in vars(part).values()]
        fits = shapes == [grid, grid, (columns,), (columns,), *[(totals,)] * 4]
        waits = len(summary.waits.products) if summary.waits else 0
        kept = [(runs, len(self.times))[: 1 + (kind == MEASURE)] for kind, _ in self.kept]
        fits &= waits == len(model.waiting_times) and kept == [x.shape for x in summary.kept]
        if not fits or summary.runs != runs or (summary.passage is None) != (model.stop is None):
            raise ValueError("its figures are not those of its net")
        return summary

    def resume(self, size: int, kernel: str) -> None:
        self.size = size
        if kernel != self.kernel and "generated" in (kernel, self.kernel):  # the others agree
            self.release()
            self.kernel = kernel if kernel == "generated" else "event"

    def release(self) -> None:
        self._runner = None


def plain_arguments(model: Model) -> dict[str, Any]:
    """What a model adds to its net, as JSON objects."""
    assert model.declared is not None
    values = model.fixed | {key.name: law for key, law in model.declared.drawn.items()}
    pairs = zip(model.places, model.marking, strict=True)
    marked = [(x, n) for x, n in pairs if isinstance(x._tokens, Expression) or n != x.tokens]
    return {
        "parameters": {name: write(value) for name, value in values.items()},
        "marking": {place.name: count for place, count in marked},
        "elapsed": dict(sorted(model.elapsed.items())),
        "stop": write(model.declared.stop),
    }


class Simulator:
    def __init__(
        self, worker: Any, times: Floats, subject: str, replay: str = "", keeps: Any = (None, ())
    ) -> None:
        """`keeps` has the columns, and what is kept of each run."""
        self.worker, self._times, self._subject, self._replay = worker, times, subject, replay
        self._keeps, self._each_run = keeps, any(kind == FIRINGS for kind, _ in keeps[1])

    def summarise(self, first: int, count: int) -> Summary:
        with concerning(self._subject) if self._subject else nullcontext():
            try:
                block = self.worker.run_block(first, count, self._each_run)
            except RunError as error:
                raise RunError(f"{error} {self._replay}") from None
        return Summary.of(block, self._times, first, values_of(block, *self._keeps))

    def cancel(self) -> None:
        self.worker.cancel()

    def progress(self) -> float:
        return float(self.worker.progress())
