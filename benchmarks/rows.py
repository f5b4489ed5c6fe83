"""Every comparison, with its target."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from benchmarks import (
    assets,
    cluster,
    facade,
    files,
    fitting,
    fleet,
    gillespy,
    maintenance,
    markov,
    processes,
    solvers,
)
from benchmarks.sides import Side, compare

TABLE, GENERATED, REBOP = "table", "generated", "rebop"
KANBAN_JOBS = {"kanban, 4,096 runs": (500, 4096), "kanban, one run": (2e6, 1)}


class Row(NamedTuple):
    work: str
    kernel: str
    against: str
    target: str
    unit: str
    measure: Callable[[int], tuple[float, float, float]]  # takes the number of rounds

    def verdict(self, ratio: float) -> str:
        if not self.target:
            return ""
        bound = float(self.target[2:])
        met = ratio >= bound if self.target.startswith(">") else ratio <= bound
        return f"{self.target} {'met' if met else 'MISSED'}"


def race(
    work: str,
    kernel: str,
    against: str,
    target: str,
    ours: Callable[[str], Side],
    theirs: Callable[[], Side],
    unit: tuple[str, float] = ("M/s", 1e6),
) -> Row:
    def measure(rounds: int) -> tuple[float, float, float]:
        # Threads are timed by the wall clock, which other work on the machine disturbs more.
        one, other, ratio = compare(ours(kernel), theirs(), rounds * (3 if "thread" in work else 1))
        # A ceiling is on the time of a firing, the inverse of the rate.
        return one / unit[1], other / unit[1], 1 / ratio if target.startswith("<") else ratio

    return Row(work, kernel, against, target, unit[0], measure)


def against_peers() -> Iterator[Row]:
    ours, with_numpy = partial(facade.with_spn, 5_000_000), partial(facade.with_numpy, 5_000_000)
    yield race("facade", TABLE, "SimPy", ">=50", ours, partial(facade.with_simpy, 50_000))
    yield race("facade", TABLE, "NumPy", "", ours, with_numpy)
    yield race("facade", GENERATED, "NumPy", ">=1.5", ours, with_numpy)
    ours = partial(maintenance.with_spn, 100_000)
    yield race("maintenance", GENERATED, "table kernel", ">=3", ours, partial(ours, TABLE))
    for (work, job), target in zip(KANBAN_JOBS.items(), (">=20", ">=5"), strict=True):
        sides = partial(markov.kanban_with_spn, *job), partial(markov.kanban_with_rebop, *job)
        yield race(work, TABLE, REBOP, ">=3", *sides)
        yield race(work, GENERATED, REBOP, target, *sides)
    for size, kernel, target, firings in [
        (10, TABLE, ">=0.5", 2e7),
        (10, GENERATED, ">=1", 2e7),
        (100, TABLE, ">=1.3", 4e6),
        (1000, TABLE, ">=10", 5e5),
    ]:
        sides = (
            partial(markov.ring_with_spn, size, 1e7),
            partial(markov.ring_with_rebop, size, firings),
        )
        yield race(f"ring {size:,}", kernel, REBOP, target, *sides)
    sides = partial(fleet.with_spn, 100, 1e7), partial(fleet.with_simpy, 100, 3e5)
    yield race("fleet 100", TABLE, "SimPy", ">=15", *sides)
    for name, kernel, runs in [
        ("building", TABLE, 50_000),
        ("building", GENERATED, 50_000),
        ("bridge", TABLE, 20_000),
    ]:
        sides = partial(assets.with_spn, name, runs), partial(assets.with_simpy, name, 2000)
        yield race(name, kernel, "SimPy", "", *sides, unit=("runs/s", 1))


def against_gillespy() -> Iterator[Row]:
    if not gillespy.available():
        print("GillesPy2 is left out: it needs the gillespy extra and g++.", file=sys.stderr)
        return
    for work, job in KANBAN_JOBS.items():
        sides = partial(markov.kanban_with_spn, *job), partial(gillespy.kanban, *job)
        yield race(work, GENERATED, "GillesPy2", "", *sides)
    for size, kernel in [(10, GENERATED), (100, TABLE)]:
        sides = partial(markov.ring_with_spn, size, 1e7), partial(gillespy.ring, size, 1e8 / size)
        yield race(f"ring {size}", kernel, "GillesPy2", "", *sides)


def against_itself() -> Iterator[Row]:
    for kernel, runs in [(TABLE, 10**7), (GENERATED, 5 * 10**7)]:
        ours = partial(facade.with_spn, runs, wall=True)
        yield race(
            "two threads, facade",
            kernel,
            "one thread",
            ">=1.8",
            partial(ours, workers=2),
            partial(ours, kernel),
        )
    for name, side, large, small, target in [
        ("ring", markov.ring_with_spn, 100_000, 1000, "<=5"),
        ("fleet", fleet.with_spn, 1000, 100, "<=3"),
    ]:
        sides = partial(side, large, 1e7), partial(side, small, 1e7, TABLE)
        yield race(f"time a firing, {name} {large:,}", TABLE, f"{name} {small:,}", target, *sides)
    for kernel in (TABLE, GENERATED) if sys.platform == "linux" else ():
        yield Row(
            "peak memory, 10^8 runs",
            kernel,
            "10^5 runs",
            "<=1.2",
            "MB",
            partial(processes.memory_growth, kernel),
        )
    for kernel in ("auto", GENERATED):
        yield Row(
            "warm start",
            kernel,
            "importing numba",
            "<=4",
            "s",
            partial(processes.warm_start, kernel),
        )


def of_solvers() -> Iterator[Row]:
    sides = (lambda _: solvers.search(5)), partial(solvers.search, 3)
    yield race("time an edge, kanban 5 cards", "search", "3 cards", "<=3", *sides)
    if sys.platform == "linux":
        yield Row(
            "peak memory, kanban 5 cards",
            "search",
            "2 GiB",
            "<=1",
            "MB",
            lambda _: solvers.search_memory(),
        )
    yield Row(
        "facade to 1e-5", "solver", "simulating", ">=100", "s", solvers.facade_against_simulation
    )


def of_fits() -> Iterator[Row]:
    if fitting.RECORDS.is_dir():
        for work, target in [("ma_decks", ">=5"), ("cav", ">=5"), ("ma_decks, Weibull", "<=20")]:
            if fitting.has_msm():
                method = "convolution" if "Weibull" in work else "markov"
                yield Row(f"fit {work}", method, "msm", target, "s", partial(fitting.msm, work))
        yield Row(
            "fit wv_decks, Weibull", "convolution", "genetic search", ">=100", "s", fitting.genetic
        )
    if not (fitting.RECORDS.is_dir() and fitting.has_msm()):
        print("Some fits are left out: they need SPN_INSPECTIONS and R's msm.", file=sys.stderr)
    for family, method in [("exponential", "markov"), ("weibull", "convolution")]:
        for ages in ("whole", "fractional"):
            work, job = f"fit 200,000 rows, {ages} ages", (family, ages == "whole")
            yield Row(work, method, "20,000 rows", "<=10", "s", partial(fitting.growth, *job))
            yield Row(work, method, "20,000 rows", "<=10", "MB", partial(fitting.memory, *job))


def of_files() -> Iterator[Row]:
    for suffix in ("json", "pnml", "pnpro"):
        yield Row(
            "load 100,000 transitions", suffix, "10,000", "", "s", partial(files.growth, suffix)
        )


def of_clusters() -> Iterator[Row]:
    for kernel in (TABLE, GENERATED):
        work = "two Dask workers, facade"
        yield Row(
            work, kernel, "two threads", ">=0.85", "M/s", partial(cluster.against_threads, kernel)
        )


def rows() -> list[Row]:
    return [
        *against_peers(),
        *against_gillespy(),
        *against_itself(),
        *of_solvers(),
        *of_fits(),
        *of_files(),
        *of_clusters(),
    ]
