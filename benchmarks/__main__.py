"""Time spn beside its peers: `python -m benchmarks [word ...]` runs the rows with those words."""

from __future__ import annotations

import argparse
import importlib.util

import spn
from benchmarks import cluster, processes, scaling, solvers
from benchmarks.rows import rows


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def print_table(words: list[str], rounds: int) -> None:
    print("| Work | Kernel | Against | spn | Other | Unit | Ratio | Target |")
    print("|---|---|---|--:|--:|---|--:|---|")
    for row in rows():
        labels = [row.work, row.kernel, row.against]
        if all(word in " ".join(labels) for word in words):
            ours, theirs, ratio = row.measure(rounds)
            cells = [number(ours), number(theirs), row.unit, number(ratio), row.verdict(ratio)]
            print(f"| {' | '.join(labels + cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the rows that contain all of these")
    parser.add_argument("--rounds", type=int, default=5, help="times that each side is run")
    parser.add_argument("--plot", metavar="FILE", help="only plot the cost of a firing by net size")
    parser.add_argument("--tasks", action="store_true", help="only measure what a Dask task costs")
    options = parser.parse_args()
    if missing := [peer for peer in ("rebop", "simpy") if not importlib.util.find_spec(peer)]:
        raise SystemExit(f'{" and ".join(missing)} not installed: run pip install ".[bench]"')
    spn.simulate(spn.example("queue"), until=1, runs=1)  # compiling is reported apart
    if options.tasks:
        cluster.print_costs()
        return
    if options.plot:
        scaling.plot(options.plot, options.rounds)
        return
    print_table(options.words, options.rounds)
    if not options.words:
        print(f"\nFirst start, compiling the table kernel: {processes.cold_start():.1f} s")
        for name in ("facade", "kanban", "fleet"):
            print(f"Compiling a kernel for {name}: {processes.compiling(name):.2f} s")
        print(f"Declaring and starting 100,000 transitions: {processes.large_start(10**5):.1f} s")
        print(f"Steady state of kanban with 4 cards: {solvers.kanban_seconds(4):.1f} s")


if __name__ == "__main__":  # a cluster's workers import this file too
    main()
