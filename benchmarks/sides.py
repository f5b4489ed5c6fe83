"""One simulator on one workload, and how two of them are timed side by side."""

from __future__ import annotations

import math
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass
class Outcome:
    firings: float
    answer: float
    expected: float
    allowed: float  # five standard errors, plus any known bias of `expected`

    def check(self, label: str) -> None:
        if not abs(self.answer - self.expected) <= self.allowed:
            raise SystemExit(
                f"{label} gave {self.answer:.6g}, not {self.expected:.6g} +- {self.allowed:.2g}"
            )


@dataclass
class Side:
    name: str
    run: Callable[[int], Outcome]  # takes a seed
    clock: Callable[[], float] = time.process_time
    # Where set-up would blur the cost of a firing, `run` times itself and leaves that here.
    seconds: list[float] | None = None

    def rate(self, seed: int) -> float:
        start = self.clock()
        outcome = self.run(seed)
        seconds = self.clock() - start
        outcome.check(self.name)
        return outcome.firings / (self.seconds.pop() if self.seconds else seconds)


def compare(first: Side, second: Side, rounds: int) -> tuple[float, float, float]:
    """The median rate of each and of their ratio. They alternate, so drift hits both alike."""
    first.rate(rounds + 1)  # it may have a kernel to compile or load
    rates = [(first.rate(seed), second.rate(seed)) for seed in range(1, rounds + 1)]
    ours, theirs = zip(*rates, strict=True)
    ratio = statistics.median(a / b for a, b in rates)
    return statistics.median(ours), statistics.median(theirs), ratio


def share_error(probability: float, runs: int) -> float:
    return 5 * math.sqrt(probability * (1 - probability) / runs)
