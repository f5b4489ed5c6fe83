"""Blocks of runs on threads. The calling thread only waits, so Ctrl-C reaches it at once."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import Any

from spn.engine.worker import Cancelled
from spn.net.errors import LimitError
from spn.simulation.blocks import Ledger, Summariser

_LEAD = 4  # blocks a thread that may wait to be merged
POLL = 0.1


def _start(threads: list[threading.Thread]) -> None:
    """As many as the system allows. Fewer give the same result."""
    for number, thread in enumerate(threads):
        try:
            thread.start()
        except RuntimeError as error:
            if number:
                return
            raise LimitError(
                "the system would not start a thread. Free some memory, or raise its limit on "
                "memory or on processes."
            ) from error


def map_on_threads(function: Callable[[Any], Any], items: Sequence[Any], count: int) -> list[Any]:
    """The function of each item. Of several errors, that of the first item is raised."""
    values: dict[int, Any] = {}
    errors: dict[int, BaseException] = {}
    numbers, over = iter(range(len(items))), threading.Event()

    def work() -> None:
        while not over.is_set() and (number := next(numbers, None)) is not None:
            try:
                values[number] = function(items[number])
            except BaseException as error:
                errors[number] = error
                over.set()

    threads = [threading.Thread(target=work) for _ in range(min(count, len(items)))]
    try:
        _start(threads)
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
    finally:
        over.set()
    if errors:
        raise errors[min(errors)]
    return [values[number] for number in range(len(items))]


class Threads:
    def __init__(self, ledger: Ledger, count: int) -> None:
        self._ledger = ledger
        self._count = min(count, sum(job.blocks for job in ledger.jobs))
        self._turn, self._over = threading.Condition(), threading.Event()
        self._summarisers: dict[int, Summariser] = {}
        self._error: BaseException | None = None

    def run(self, report: Callable[[float], None]) -> None:
        threads = [threading.Thread(target=self._work, args=[n]) for n in range(self._count)]
        try:
            _start(threads)
            while not self._over.wait(POLL):
                under_way = sum(each.progress() for each in list(self._summarisers.values()))
                report(self._ledger.runs_done + under_way)
        finally:
            self._shut_down(threads)
        if self._error is not None:
            raise self._error

    def _shut_down(self, threads: list[threading.Thread]) -> None:
        self._over.set()
        with self._turn:
            self._turn.notify_all()
        for thread in threads:
            while thread.is_alive():
                for summariser in list(self._summarisers.values()):
                    summariser.cancel()
                thread.join(0.01)

    def _work(self, own: int) -> None:
        present = None
        while (task := self._next_block()) is not None:
            number, block, _ = task
            job = self._ledger.jobs[number]
            try:
                if number != present:
                    self._summarisers[own], present = job.summariser(), number
                self._finish(task, job.run_block(self._summarisers[own], block))
            except Cancelled:
                return
            except BaseException as error:
                self._finish(task, error)
                return

    def _next_block(self) -> tuple[int, int, int] | None:
        lead = _LEAD * self._count
        with self._turn:
            self._turn.wait_for(lambda: len(self._ledger.waiting) < lead or self._over.is_set())
            return None if self._over.is_set() else self._ledger.take(0)

    def _finish(self, task: tuple[int, int, int], outcome: Any) -> None:
        with self._turn:
            try:
                if not self._over.is_set():
                    self._ledger.enter(*task, outcome)
            except BaseException as error:
                self._error = error
            if self._ledger.finished or self._error is not None:
                self._over.set()
            self._turn.notify_all()
