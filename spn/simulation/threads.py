"""Blocks of runs on threads. The calling thread only waits, so Ctrl-C reaches it at once."""

from __future__ import annotations

import threading
from collections.abc import Callable

from spn.engine.worker import Cancelled, Floats, Worker
from spn.simulation.summary import Summary

_BLOCKS = 64
_MOST_RUNS = 128_000  # the generated kernel counts runs in 17 bits
_LEAD = 4  # blocks a thread that may wait to be merged
_POLL = 0.1


def block_size(runs: int, cells: int, lanes: int) -> int:
    """The runs in a block. It shapes the rounding, so it must not depend on the workers."""
    repays_merging = min(cells // 50_000, runs // 2)
    if lanes > 1:  # its runs are quicker, so it needs more of them
        repays_merging = max(repays_merging, min(runs // 32, _MOST_RUNS))
    size = min(max(-(-runs // _BLOCKS), repays_merging), _MOST_RUNS)
    return -(-size // lanes) * lanes


class Job:
    """Hands out blocks, and merges their summaries in order whichever finishes first."""

    def __init__(
        self, make_worker: Callable[[], Worker], times: Floats, runs: int, size: int, threads: int
    ) -> None:
        self._make_worker, self._times, self._runs, self._size = make_worker, times, runs, size
        self._blocks = -(-runs // size)
        self._thread_count = min(threads, self._blocks)
        self._turn = threading.Condition()
        self._over = threading.Event()
        self._workers: list[Worker] = []
        self._waiting: dict[int, Summary | BaseException] = {}
        self._handed = self._merged = self._runs_done = 0
        self._outcome: Summary | BaseException | None = None

    def run(self, report: Callable[[float], None]) -> Summary:
        threads = [threading.Thread(target=self._work) for _ in range(self._thread_count)]
        try:
            for thread in threads:
                thread.start()
            while not self._over.wait(_POLL):
                report(self._runs_done + sum(worker.progress() for worker in self._workers))
        finally:
            self._shut_down(threads)
        if isinstance(self._outcome, BaseException):
            raise self._outcome
        assert self._outcome is not None
        return self._outcome

    def _shut_down(self, threads: list[threading.Thread]) -> None:
        self._over.set()
        with self._turn:
            self._turn.notify_all()
        for thread in threads:
            while thread.is_alive():
                for worker in self._workers:
                    worker.cancel()
                thread.join(0.01)

    def _work(self) -> None:
        worker = None
        while (block := self._next_block()) is not None:
            first = block * self._size
            try:
                if worker is None:
                    self._workers.append(worker := self._make_worker())
                count = min(self._size, self._runs - first)
                self._finish(block, Summary.of(worker.run_block(first, count), self._times))
            except Cancelled:
                return
            except BaseException as error:
                self._finish(block, error)
                return

    def _next_block(self) -> int | None:
        lead = _LEAD * self._thread_count
        with self._turn:
            self._turn.wait_for(lambda: self._handed < self._merged + lead or self._over.is_set())
            if self._handed == self._blocks or self._over.is_set():
                return None
            self._handed += 1
            return self._handed - 1

    def _finish(self, block: int, outcome: Summary | BaseException) -> None:
        """Errors wait their turn too, so the one that is raised does not depend on timing."""
        with self._turn:
            self._waiting[block] = outcome
            self._runs_done += outcome.runs if isinstance(outcome, Summary) else 0
            while self._merged in self._waiting and not self._over.is_set():
                try:
                    self._merge(self._waiting.pop(self._merged))
                except BaseException as error:
                    self._merge(error)
            self._turn.notify_all()

    def _merge(self, outcome: Summary | BaseException) -> None:
        if isinstance(self._outcome, Summary) and isinstance(outcome, Summary):
            self._outcome.add(outcome)
        else:
            self._outcome = outcome
        self._merged += 1
        if self._merged == self._blocks or isinstance(outcome, BaseException):
            self._over.set()
