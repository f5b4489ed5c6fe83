"""A Dask cluster of two single-thread workers on loopback, and what a task costs it."""

from __future__ import annotations

import pickle
import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import spn
from benchmarks.sides import Answer, Figures, Rounds, check, medians
from spn.simulation import executors

RUNS = {"table": 60_000_000, "generated": 400_000_000}  # about ten seconds


@contextmanager
def _client() -> Iterator[Any]:
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def against_threads(kernel: str, rounds: Rounds) -> Figures:
    net, job, pairs = spn.example("facade"), {"until": 40, "times": range(41), "kernel": kernel}, []
    with _client() as client:
        spn.simulate(net, runs=10**6, executor=client, **job)
        for seed in rounds:
            far, near = (
                spn.simulate(net, runs=RUNS[kernel], seed=seed, **job, **where)
                for where in ({"executor": client}, {"workers": 2})
            )
            check("the cluster's answer", Answer(far.mean("E")[-1]), Answer(near.mean("E")[-1]))
            pairs.append((far.firings_per_second / 1e6, near.firings_per_second / 1e6))
    return medians(pairs)


class _Metered:
    def __init__(self, client: Any) -> None:
        self._executor, self.tasks, self._max_workers = client.get_executor(pure=False), [], 2

    def submit(self, *task: Any) -> Any:
        self.tasks.append((task, self._executor.submit(*task)))
        return self.tasks[-1][1]


def print_costs() -> None:
    """The scheduler lives in this process, so its time counts with the caller's."""
    print("| Net | Bytes out | Bytes back | Caller and scheduler, ms | Worker, ms |")
    print("|---|--:|--:|--:|--:|")
    executors._SECONDS = 0  # a block to a task, so that there are many of them
    with _client() as client:
        for name, until, runs in [("facade", 40, 2_000_000), ("bridge", 100, 40_000)]:
            job = {"net": spn.example(name), "until": until, "runs": runs, "kernel": "table"}
            spn.simulate(executor=client, **job)
            start = time.process_time()
            spn.simulate(executor=(meter := _Metered(client)), **job)
            each = 1000 * (time.process_time() - start) / len(meter.tasks)
            results = [future.result() for _, future in meter.tasks]
            sent = statistics.median(len(pickle.dumps(task)) for task, _ in meter.tasks)
            back = statistics.median(len(pickle.dumps(result)) for result in results)
            work = 1000 * statistics.median(seconds for _, seconds in results)
            print(f"| {name} | {sent:,.0f} | {back:,.0f} | {each:.1f} | {work:.0f} |")
