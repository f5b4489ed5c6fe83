"""Where a study's jobs run: on local threads or an executor, with or without a checkpoint."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from spn.simulation import arguments
from spn.simulation.blocks import Job, Ledger, Tree
from spn.simulation.progress import progress_bar
from spn.simulation.threads import Threads, map_on_threads

if TYPE_CHECKING:
    from spn.simulation.checkpoints import Checkpoint


class Pool:
    """A study must ask for the same steps in the same order, given the same seed.

    Resuming is then running it again, while the checkpoint answers for the steps that are done.
    """

    def __init__(self, seed: int | None, workers: int | None, executor: Any = None) -> None:
        self.seed, self._chosen = arguments.check_seed(seed), seed is None
        self._threads, self._remote = arguments.check_workers(workers), None
        self._checkpoint: Checkpoint | None = None
        self.seconds = 0.0
        if executor is not None:
            from spn.simulation.executors import Remote

            self._remote = Remote(executor, workers)

    def keep(self, path: Any, **study: Any) -> None:
        """Save progress here, if there is a path. `study` is all that the result depends on."""
        if path is not None:
            from spn.simulation.checkpoints import Checkpoint

            self._checkpoint = Checkpoint(path, study, self.seed, self._chosen)
            self.seed, self.seconds = self._checkpoint.seed, self._checkpoint.seconds

    def run(self, jobs: Sequence[Job], label: str) -> list[Any]:
        """The summary of each job."""
        kept, start, before = self._checkpoint, time.perf_counter(), self.seconds
        ledger = Ledger(list(jobs), kept.open_step(jobs) if kept else [Tree() for _ in jobs])
        if not ledger.finished:
            with progress_bar(label, sum(job.runs for job in jobs)) as show:

                def report(done: float) -> None:
                    show(done)
                    if kept:
                        kept.save_if_due(before + time.perf_counter() - start)

                try:
                    if self._remote:
                        self._remote.run(ledger, report)
                    else:
                        Threads(ledger, self._threads).run(report)
                finally:
                    self.seconds += time.perf_counter() - start
        return [tree.parts[0][1] for tree in ledger.trees]

    def map(self, function: Callable[[Any], float], items: Sequence[Any]) -> list[float]:
        if self._checkpoint and (known := self._checkpoint.known_values(len(items))) is not None:
            return known
        if self._remote:
            values = self._remote.map(function, items)
        else:
            values = map_on_threads(function, items, self._threads)
        if self._checkpoint:
            self._checkpoint.add_values(values)
        return values

    def __enter__(self) -> Pool:
        return self

    def __exit__(self, *_: object) -> None:
        if self._checkpoint:
            self._checkpoint.close(self.seconds)
