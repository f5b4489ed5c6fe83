"""Blocks of runs, and the fixed order in which their summaries are joined.

Rounding depends on that order. It is a binary tree over the blocks, so a task may take any aligned
range of them, on any machine, and the total is the same to the last bit.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

_BLOCKS = 64
MOST_RUNS = 128_000  # the generated kernel counts runs in 17 bits
_LEAST_FIRINGS = 20_000  # a few times the cost of summarising a block
_AMPLE_FIRINGS, _FIRINGS_A_CELL = 200_000, 40  # so many that it hardly shows
_LANES_GAIN = 5
_FEWEST_BLOCKS = 8  # that a job keeps for its threads, rather than have ample ones
_MOST_FIRINGS = 2e7  # about a second, so that a long job has blocks for many machines


def block_size(runs: int, cells: int, lanes: int, firings: float = 0, jobs: int = 1) -> int:
    """The runs in a block. It shapes the rounding, so it must not depend on the workers."""
    repays_merging = min(cells // 50_000, runs // 2)
    if firings:
        repays_merging = max(repays_merging, min(int(_LEAST_FIRINGS / (firings + 1)), runs))
        ample = (_AMPLE_FIRINGS + _FIRINGS_A_CELL * cells) / (firings + 1)
        if lanes > 1:  # their firings are quicker
            ample *= _LANES_GAIN
        repays_merging = max(repays_merging, min(int(ample), runs * jobs // _FEWEST_BLOCKS, runs))
    elif lanes > 1:  # with no trial to go by
        repays_merging = max(repays_merging, min(runs // 16, MOST_RUNS))
    size = min(max(-(-runs // max(_BLOCKS // jobs, 1)), repays_merging), MOST_RUNS)
    size = min(size, max(int(_MOST_FIRINGS / max(firings, 1)), 1))
    return -(-size // lanes) * lanes


class Summariser(Protocol):
    """One thread's means of running a job."""

    def summarise(self, first: int, count: int) -> Any:
        """Something with `runs`, `joined(later)` and `to_plain()`."""

    def cancel(self) -> None: ...

    def progress(self) -> float: ...


class Job:
    """Runs from `first` on, in blocks of `size`. A job can be sent to another process."""

    first: int
    runs: int
    size: int
    kernel: str

    @property
    def blocks(self) -> int:
        return -(-self.runs // self.size)

    def runs_in(self, blocks: int) -> int:
        return min(blocks * self.size, self.runs)

    def run_block(self, summariser: Summariser, block: int) -> Any:
        before = self.runs_in(block)
        return summariser.summarise(self.first + before, self.runs_in(block + 1) - before)

    def summariser(self) -> Summariser:
        raise NotImplementedError

    def restore(self, plain: Any, runs: int) -> Any:
        """The summary of this many runs, from what its `to_plain` gave. It may be damaged."""
        raise NotImplementedError

    def resume(self, size: int, kernel: str) -> None:
        """Keep to the plan of a checkpoint, which another release may have made."""
        raise NotImplementedError

    def release(self) -> None:
        """Let go of whatever was prepared, as there may be thousands of jobs."""


@dataclass(frozen=True)
class Tree:
    """The summaries of the first blocks, each of fewer blocks than the one before it."""

    parts: tuple[tuple[int, Any], ...] = ()

    @property
    def blocks(self) -> int:
        return sum(count for count, _ in self.parts)

    def pushed(self, blocks: int, summary: Any) -> Tree:
        parts = list(self.parts)
        while parts and parts[-1][0] == blocks:
            blocks, summary = 2 * blocks, parts.pop()[1].joined(summary)
        return Tree((*parts, (blocks, summary)))

    def closed(self) -> Tree:
        """With one part, once there are no more blocks to come."""
        total = self.parts[-1][1]
        for _, earlier in self.parts[-2::-1]:
            total = earlier.joined(total)
        return Tree(((self.blocks, total),))


class Ledger:
    """What is done of some jobs. Summaries may come in any order, and wait for their turn."""

    def __init__(self, jobs: list[Job], trees: list[Tree]) -> None:
        self.jobs, self.trees, self.current = jobs, trees, 0
        self.runs_done = sum(job.runs_in(x.blocks) for job, x in zip(jobs, trees, strict=True))
        self.waiting: dict[tuple[int, int], tuple[int, Any]] = {}
        self._next = (-1, 0)
        self._pass_finished()

    @property
    def finished(self) -> bool:
        return self.current == len(self.jobs)

    def _pass_finished(self) -> None:
        while (
            not self.finished and self.trees[self.current].blocks == self.jobs[self.current].blocks
        ):
            self.jobs[self.current].release()
            self.current += 1

    def take(self, most: float) -> tuple[int, int, int] | None:
        """The next job's number, first block and count of blocks, for about this many runs."""
        number, block = self._next
        while number < 0 or block == self.jobs[number].blocks:
            if (number := number + 1) == len(self.jobs):
                return None
            block = self.trees[number].blocks
        job, count = self.jobs[number], 1
        while block % (2 * count) == 0 and 2 * count <= min(job.blocks - block, most / job.size):
            count *= 2
        self._next = (number, block + count)
        return number, block, count

    def enter(self, number: int, block: int, count: int, outcome: Any) -> None:
        """An error waits its turn too, so the one that is raised does not depend on timing."""
        self.waiting[number, block] = count, outcome
        self.runs_done += getattr(outcome, "runs", 0)
        while not self.finished:
            tree, job = self.trees[self.current], self.jobs[self.current]
            if (self.current, tree.blocks) not in self.waiting:
                return
            count, outcome = self.waiting.pop((self.current, tree.blocks))
            if isinstance(outcome, BaseException):
                raise outcome
            tree = tree.pushed(count, outcome)
            self.trees[self.current] = tree.closed() if tree.blocks == job.blocks else tree
            self._pass_finished()
