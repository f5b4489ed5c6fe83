"""Tasks on a Dask client or a `concurrent.futures` executor. They return summaries, never runs."""

from __future__ import annotations

import functools
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from typing import Any

from spn._version import __version__
from spn.net.errors import Error
from spn.simulation.blocks import Job, Ledger, Tree
from spn.simulation.threads import POLL

_SECONDS = 0.5  # of a task: long beside its cost, and short for Ctrl-C and for a lost worker
_LEAD = 4  # tasks a slot that may wait to be merged
_Range = tuple[int, int, int]


class Remote:
    def __init__(self, executor: Any, slots: int | None) -> None:
        if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
            raise Error(
                f"executor must be a Dask Client or a concurrent.futures executor, not {executor!r}"
            )
        self._given, self._fixed_slots = executor, slots
        self._is_dask = hasattr(executor, "get_executor")
        self._counted = (-1e9, 1)

    def _slots(self) -> int:
        """How many tasks can run at once. A cluster is asked again, as it may grow."""
        if self._fixed_slots or not self._is_dask:
            return self._fixed_slots or getattr(self._given, "_max_workers", None) or 8
        if time.monotonic() - self._counted[0] > 5:
            self._counted = time.monotonic(), sum(self._given.nthreads().values()) or 1
        return self._counted[1]

    @contextmanager
    def _submitting(self) -> Iterator[Callable[..., futures.Future[Any]]]:
        live: set[futures.Future[Any]] = set()

        def submit(function: Any, *arguments: Any) -> futures.Future[Any]:
            live.difference_update([each for each in live if each.done()])
            live.add(future := executor.submit(function, __version__, *arguments))
            return future

        try:
            executor = self._given.get_executor(pure=False) if self._is_dask else self._given
            yield submit
        except (Error, MemoryError):
            raise
        except Exception as error:
            raise Error(
                f"the executor failed with {type(error).__name__}: {error}. Check that it is open, "
                f"and that its workers have enough memory and spn {__version__}; checkpoint= keeps "
                "finished work."
            ) from error
        finally:
            for future in live:
                future.cancel()

    def run(self, ledger: Ledger, report: Callable[[float], None]) -> None:
        pending: dict[futures.Future[Any], list[_Range]] = {}
        left, wanted = sum(job.runs for job in ledger.jobs) - ledger.runs_done, 0.0
        packed = functools.lru_cache(1)(lambda number: pickle.dumps(ledger.jobs[number]))
        with self._submitting() as submit:
            while not ledger.finished:
                slots = self._slots()
                # Two a slot hide the round trip, and small ones at the end finish together.
                while len(pending) < 2 * slots and _has_room(ledger, pending, slots):
                    ranges, runs = _gather(ledger, min(wanted, left / (2 * slots)))
                    if not ranges:
                        break
                    work = [(packed(number), block, count) for number, block, count in ranges]
                    pending[submit(_run_ranges, work)], left = ranges, left - runs
                for future in futures.wait(pending, POLL, futures.FIRST_COMPLETED).done:
                    (outcomes, seconds), ranges = future.result(), pending.pop(future)
                    runs = sum(getattr(each, "runs", 0) for each in outcomes)
                    wanted = runs * min(_SECONDS / max(seconds, 1e-6), 8)
                    for each, outcome in zip(ranges, outcomes, strict=False):
                        ledger.enter(*each, outcome)
                report(ledger.runs_done)

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        packed = pickle.dumps(function)
        with self._submitting() as submit:
            size = -(-len(items) // (2 * self._slots()))
            shares = [items[at : at + size] for at in range(0, len(items), size)]
            tasks = [submit(_run_calls, packed, share) for share in shares]
            return [value for task in tasks for value in task.result()]


def _has_room(ledger: Ledger, pending: dict[Any, list[_Range]], slots: int) -> bool:
    """Summaries pile up behind a slow task, and must not fill the memory."""
    return len(ledger.waiting) <= _LEAD * slots * max(map(len, pending.values()), default=1 << 60)


def _gather(ledger: Ledger, wanted: float) -> tuple[list[_Range], int]:
    ranges, runs = list[_Range](), 0
    while (not ranges or runs < wanted / 2) and (taken := ledger.take(wanted - runs)):
        number, block, count = taken
        ranges.append(taken)
        runs += ledger.jobs[number].runs_in(block + count) - ledger.jobs[number].runs_in(block)
    return ranges, runs


@functools.lru_cache(4)
def _unpacked(version: str, packed: bytes) -> Any:
    """Kept, so that a worker prepares a job once. The bytes come from the caller's own process."""
    if version != __version__:
        raise Error(f"a worker has spn {__version__}, and the caller {version}; install the same")
    return pickle.loads(packed)


def _run_ranges(version: str, work: list[tuple[bytes, int, int]]) -> tuple[list[Any], float]:
    start, outcomes = time.perf_counter(), list[Any]()
    for packed, first, count in work:
        try:
            job: Job = _unpacked(version, packed)
            summariser, tree = job.summariser(), Tree()
            for block in range(first, first + count):
                tree = tree.pushed(1, job.run_block(summariser, block))
        except Error as error:
            outcomes.append(error)
            break
        outcomes.append(tree.parts[0][1])
    return outcomes, time.perf_counter() - start


def _run_calls(version: str, packed: bytes, items: Sequence[Any]) -> list[Any]:
    return list(map(_unpacked(version, packed), items))
