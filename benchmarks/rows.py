"""Every comparison, in the order of the table."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks import (
    checkout,
    cluster,
    facade,
    files,
    fitting,
    gillespy,
    growth,
    markov,
    nets,
    processes,
    solvers,
)
from benchmarks.sides import Figures, Rounds, Side, compare

AUTO, TABLE, GENERATED = "auto", "table", "generated"
LINUX = sys.platform == "linux"  # where peak memory can be read
Maker = Callable[[], Side]
Measure = Callable[[Rounds], Figures]


class Row(NamedTuple):
    """A `long` row runs only when it is asked for."""

    work: str
    kernel: str
    against: str
    unit: str
    measure: Measure
    long: bool = False


def race(ours: Maker, theirs: Maker, expected: float | None = None) -> Measure:
    return lambda rounds: compare(ours(), theirs(), rounds, expected)


def race_checkout(folder: Path, ours: Maker, theirs: Maker) -> Measure:
    def measure(rounds: Rounds) -> Figures:
        with checkout.side_on(folder, theirs) as other:
            return compare(ours(), other, rounds)

    return measure


def of_net(model: nets.Model, other: Path | None) -> Iterator[Row]:
    ours, row = partial(nets.with_spn, model, AUTO), partial(Row, model.name, AUTO, unit="runs/s")
    yield row("table kernel", measure=race(ours, partial(nets.with_spn, model, TABLE)))
    if model.simpy:
        yield row("SimPy", measure=race(ours, partial(nets.with_simpy, model)))
    if other:
        theirs = partial(nets.with_spn, model, TABLE)
        yield row(f"{other.name}, table kernel", measure=race_checkout(other, ours, theirs))


def of_facade() -> Iterator[Row]:
    for kernel, runs, against, theirs in [
        (AUTO, 10**7, "NumPy", partial(facade.with_numpy, 4_000_000)),
        (TABLE, 2 * 10**6, "NumPy", partial(facade.with_numpy, 4_000_000)),
        (AUTO, 10**7, "SimPy", partial(facade.with_simpy, 20_000)),
    ]:
        measure = race(partial(facade.with_spn, runs, kernel), theirs, facade.IN_D_AT_20)
        yield Row("facade", kernel, against, "M/s", measure)


def of_markov_nets() -> Iterator[Row]:
    peers = {"rebop": (markov.kanban_with_rebop, markov.ring_with_rebop)}
    if gillespy.available():
        peers = {"GillesPy2": (gillespy.kanban, gillespy.ring), **peers}
    else:
        print("GillesPy2 is left out: it needs the gillespy extra and g++.", file=sys.stderr)
    for work, unit, until, runs, expected in [
        ("kanban, 4,096 runs", "runs/s", 500, 4096, None),
        ("kanban, one run", "M/s", 2e6, 1, markov.KANBAN_THROUGHPUT),
    ]:
        for kernel in (AUTO, GENERATED):
            ours = partial(markov.kanban_with_spn, until, runs, kernel)
            for peer, (kanban, _) in peers.items():
                # rebop is the slower peer here, and so gets one row and a quarter of the work.
                job = (until, runs // 4) if runs > 1 else (until / 4, 1)
                if peer == "GillesPy2" or kernel == AUTO:
                    theirs = partial(kanban, *(job if peer == "rebop" else (until, runs)))
                    yield Row(work, kernel, peer, unit, race(ours, theirs, expected))
    for size, peer in [(10, "rebop"), (10, "GillesPy2"), (100, "rebop"), (1000, "rebop")]:
        if peer in peers:
            ours = partial(markov.ring_with_spn, size, 2e7 if size == 10 else 1e7, AUTO)
            theirs = partial(peers[peer][1], size, 2e8 / (size + 10))
            yield Row(f"ring {size:,}", AUTO, peer, "M/s", race(ours, theirs, 1))


def of_growth() -> Iterator[Row]:
    for kernel, firings in [(TABLE, 3e6), (AUTO, 1e7)]:
        for waits in ("fixed", "random"):
            job = (waits == "random", kernel, firings)
            measure = race(partial(growth.of_system, 256, *job), partial(growth.of_system, 4, *job))
            work = f"a firing, system of 256, {waits} waits"
            yield Row(work, kernel, "system of 4", "ns", measure)
    sides = (partial(growth.of_fleet, size, 3e6, TABLE) for size in (1000, 100))
    yield Row("a firing, fleet 1,000", TABLE, "fleet 100", "ns", race(*sides, 0))
    sides = (partial(markov.ring_firing, size, 5e6, TABLE) for size in (100_000, 1000))
    yield Row("a firing, ring 100,000", TABLE, "ring 1,000", "ns", race(*sides, 1), long=True)
    for kernel in (GENERATED, TABLE) if LINUX else ():
        measure = partial(processes.memory_growth, kernel)
        yield Row("peak memory, 10^8 runs", kernel, "10^5 runs", "MB", measure, kernel == TABLE)


def of_starts(other: Path | None) -> Iterator[Row]:
    for name in processes.COMMANDS:
        measure = partial(processes.first_start, name)
        kernel = AUTO if name == "simulate" else ""
        yield Row(f"first spn {name}", kernel, "importing numba", "s", measure)
    measure = partial(processes.warm_start, "simulate")
    yield Row("later spn simulate", AUTO, "importing numba", "s", measure)
    jobs = [("declare and start", AUTO, growth.large_start, False)]
    for suffix in ("json", "pnml", "pnpro"):
        jobs.append(("load", suffix, partial(files.loading, suffix=suffix), suffix != "json"))
    for verb, kernel, side, long in jobs:
        ours = partial(side, 100_000)
        measure = race_checkout(other, ours, ours) if other else race(ours, partial(side, 10_000))
        against = other.name if other else "10,000"
        yield Row(f"{verb} 100,000 transitions", kernel, against, "s", measure, long)


def of_workers() -> Iterator[Row]:
    for kernel, runs in [(AUTO, 2 * 10**7), (TABLE, 4 * 10**6)]:
        sides = (partial(facade.on_threads, runs, kernel, workers) for workers in (2, 1))
        measure = race(*sides, facade.IN_D_AT_20)
        yield Row("two threads, facade", kernel, "one thread", "M/s", measure, kernel == TABLE)
    for kernel in (GENERATED, TABLE):
        measure = partial(cluster.against_threads, kernel)
        yield Row("two Dask workers, facade", kernel, "two threads", "M/s", measure, long=True)


def of_solvers() -> Iterator[Row]:
    measure = race(partial(solvers.search, 5), partial(solvers.search, 3), 1)
    yield Row("an edge, kanban 5 cards", "search", "3 cards", "ns", measure)
    if LINUX:
        yield Row("peak memory, kanban 5 cards", "search", "3 cards", "MB", solvers.search_memory)
    measure = race(partial(solvers.steady_state, 4), partial(solvers.steady_state, 3), 1)
    yield Row("steady state, kanban 4 cards", "solver", "3 cards", "s", measure)
    yield Row("facade to 1e-5", "solver", "simulating", "s", solvers.facade_against_simulation)


def of_fits() -> Iterator[Row]:
    if fitting.RECORDS.is_dir():
        for work in ("ma_decks", "cav", "ma_decks, Weibull") if fitting.has_msm() else ():
            method = "convolution" if "Weibull" in work else "markov"
            yield Row(f"fit {work}", method, "msm", "s", partial(fitting.msm, work))
        work = "fit wv_decks, Weibull"
        yield Row(work, "convolution", "genetic search", "s", fitting.genetic, long=True)
    if not (fitting.RECORDS.is_dir() and fitting.has_msm()):
        print("Some fits are left out: they need SPN_INSPECTIONS and R's msm.", file=sys.stderr)
    for family, method in [("exponential", "markov"), ("weibull", "convolution")]:
        for ages in ("whole", "fractional"):
            row = partial(Row, f"fit 200,000 rows, {ages} ages", method, "20,000 rows")
            job = (family, ages == "whole")
            yield row("s", partial(fitting.growth, *job), long=method != "markov")
            yield row("MB", partial(fitting.memory, *job), long=True)


def rows(models: list[nets.Model], other: Path | None) -> list[Row]:
    return [
        *(row for model in models for row in of_net(model, other)),
        *of_facade(),
        *of_markov_nets(),
        *of_growth(),
        *of_starts(other),
        *of_workers(),
        *of_solvers(),
        *of_fits(),
    ]
