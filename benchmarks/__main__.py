"""Time spn beside its peers: `python -m benchmarks [word ...]` runs the rows with those words."""

from __future__ import annotations

import argparse
import importlib.util
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import spn
from benchmarks import facade, fleet, markov, processes
from benchmarks.sides import Side, compare

RATE = "M firings/s"


class Row(NamedTuple):
    work: str
    against: str
    target: str
    unit: str
    measure: Callable[[], tuple[float, float, float]]

    def verdict(self, ratio: float) -> str:
        if not self.target:
            return ""
        bound = float(self.target[2:])
        met = ratio >= bound if self.target.startswith(">") else ratio <= bound
        return f"{self.target} {'met' if met else 'MISSED'}"


def rows(rounds: int) -> Iterator[Row]:
    def race(work: str, against: str, target: str, sides: Callable[[], tuple[Side, Side]]) -> Row:
        def measure() -> tuple[float, float, float]:
            ours, theirs, ratio = compare(*sides(), rounds)
            # A ceiling is on the time of a firing, the inverse of the rate.
            return ours / 1e6, theirs / 1e6, 1 / ratio if target.startswith("<") else ratio

        return Row(work, against, target, RATE, measure)

    table = "table"
    yield race(
        "facade",
        "SimPy",
        ">=50",
        lambda: (facade.with_spn(3_000_000, table), facade.with_simpy(50_000)),
    )
    yield race(
        "facade",
        "NumPy for this chain",
        "",
        lambda: (facade.with_spn(3_000_000, table), facade.with_numpy(5_000_000)),
    )
    for work, until, runs in [("kanban, 4,096 runs", 500, 4096), ("kanban, one run", 2e6, 1)]:
        yield race(
            work,
            "rebop sparse",
            ">=3",
            lambda until=until, runs=runs: (
                markov.kanban_with_spn(until, runs, table),
                markov.kanban_with_rebop(until, runs),
            ),
        )
    for size, target, firings in [(10, ">=0.5", 2e7), (100, ">=1.3", 4e6), (1000, ">=10", 5e5)]:
        yield race(
            f"ring {size:,}",
            "rebop sparse",
            target,
            lambda size=size, firings=firings: (
                markov.ring_with_spn(size, 1e7, table),
                markov.ring_with_rebop(size, firings),
            ),
        )
    yield race(
        "fleet 100",
        "SimPy",
        ">=15",
        lambda: (fleet.with_spn(100, 1e7, table), fleet.with_simpy(100, 3e5)),
    )
    yield race(
        "two threads, facade",
        "one thread",
        ">=1.8",
        lambda: (
            facade.with_spn(10**7, table, 2, wall=True),
            facade.with_spn(10**7, table, 1, wall=True),
        ),
    )
    yield race(
        "time a firing, ring 100,000",
        "ring 1,000",
        "<=5",
        lambda: (markov.ring_with_spn(100_000, 1e7, table), markov.ring_with_spn(1000, 1e7, table)),
    )
    yield race(
        "time a firing, fleet 1,000",
        "fleet 100",
        "<=3",
        lambda: (fleet.with_spn(1000, 1e7, table), fleet.with_spn(100, 1e7, table)),
    )
    if sys.platform == "linux":
        yield Row(
            "peak memory, 10^8 runs",
            "10^5 runs",
            "<=1.2",
            "MB",
            lambda: processes.memory_growth(table),
        )
    yield Row(
        "warm start",
        "import numba, scipy.special",
        "<=4",
        "s",
        lambda: processes.warm_start(rounds),
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the rows that contain one of these")
    parser.add_argument("--rounds", type=int, default=5, help="times that each side is run")
    options = parser.parse_args()
    if missing := [peer for peer in ("rebop", "simpy") if not importlib.util.find_spec(peer)]:
        raise SystemExit(f'{" and ".join(missing)} not installed: run pip install ".[bench]"')
    spn.simulate(spn.example("queue"), until=1, runs=1)  # compiling is reported apart
    print("| Work | Against | spn | Other | Unit | Ratio | Target |\n|---|---|--:|--:|---|--:|---|")
    for row in rows(options.rounds):
        if not options.words or any(word in row.work for word in options.words):
            ours, theirs, ratio = row.measure()
            cells = [f"{ours:.3g}", f"{theirs:.3g}", row.unit, f"{ratio:.3g}", row.verdict(ratio)]
            print(f"| {' | '.join([row.work, row.against, *cells])} |", flush=True)
    if not options.words:
        print(f"\nFirst start, compiling included: {processes.cold_start():.1f} s")
        print(f"Declaring and starting 100,000 transitions: {processes.large_start(10**5):.1f} s")


main()
