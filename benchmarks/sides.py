"""One program on one piece of work, and how two of them are measured side by side."""

from __future__ import annotations

import math
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

STANDARD_ERRORS = 4  # which chance exceeds once in 16,000 checks
T = TypeVar("T")


class WrongAnswerError(Exception):
    """A figure is worth nothing if the work was not done right."""


class Answer(NamedTuple):
    mean: float
    stderr: float = 0.0


class Sample(NamedTuple):
    figure: float  # in the unit of its row
    answer: Answer = Answer(0)
    kernel: str = ""  # the one that ran


class Figures(NamedTuple):
    ours: float
    theirs: float
    ratio: float
    kernel: str = ""


Side = Callable[[int], Sample]  # takes a seed


@dataclass(frozen=True)
class Rounds:
    """The alternations of a row. After the first, one begins only if it should end in time."""

    most: int = 3
    seconds: float = 8.0

    def __iter__(self) -> Iterator[int]:
        start = time.perf_counter()
        for done in range(self.most):
            if done and (time.perf_counter() - start) * (done + 1) / done > self.seconds:
                return
            yield done


def timed(work: Callable[[], T], clock: Callable[[], float] = time.process_time) -> tuple[float, T]:
    start, result = clock(), work()
    return clock() - start, result


def warmed(side: Side) -> Side:
    """Run it once, as it may have code to compile or load."""
    side(0)
    return side


def check(label: str, found: Answer, expected: Answer, slack: float = 0.0) -> None:
    """`slack` is for a difference that is not due to chance. Rounding gets a little."""
    allowed = STANDARD_ERRORS * math.hypot(found.stderr, expected.stderr)
    allowed += slack + 1e-12 * abs(expected.mean)
    if not abs(found.mean - expected.mean) <= allowed:
        raise WrongAnswerError(
            f"{label} is {found.mean:.7g}, not {expected.mean:.7g} +- {allowed:.2g}"
        )


def medians(pairs: Sequence[Sequence[float]]) -> Figures:
    """Of each side, and of their ratio."""
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    return Figures(ours, theirs, statistics.median(a / b for a, b in pairs))


def _pooled(samples: Sequence[Sample]) -> Answer:
    means, errors = zip(*(sample.answer for sample in samples), strict=True)
    return Answer(statistics.fmean(means), math.hypot(*errors) / len(samples))


def compare(first: Side, second: Side, rounds: Rounds, expected: float | None = None) -> Figures:
    """The sides alternate, so drift hits both alike.

    Their answers are held to `expected`, or else to each other; for that they share no seed.
    """
    pairs = [(first(2 * n + 1), second(2 * n + 2)) for n in rounds]
    ours, theirs = map(_pooled, zip(*pairs, strict=True))
    if expected is None:
        check("spn's answer, against the other side's,", ours, theirs)
    else:
        check("spn's answer", ours, Answer(expected))
        check("the other side's answer", theirs, Answer(expected))
    figures = medians([(a.figure, b.figure) for a, b in pairs])
    return figures._replace(kernel=pairs[-1][0].kernel)
