"""`spn.simulate`."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from spn.engine.model import bind
from spn.net.errors import whole
from spn.net.expressions import Value
from spn.net.net import Net
from spn.simulation import arguments
from spn.simulation.kernels import prepare
from spn.simulation.progress import progress_bar
from spn.simulation.result import Result
from spn.simulation.threads import Job, block_size


def simulate(
    net: Net,
    *,
    until: float,
    runs: int,
    times: ArrayLike | None = None,
    seed: int | None = None,
    parameters: Mapping[Any, Any] | None = None,
    marking: Mapping[Any, int] | None = None,
    elapsed: Mapping[Any, float] | None = None,
    stop: Value | str | None = None,
    workers: int | None = None,
    kernel: str = "auto",
) -> Result:
    """Run a net many times from time 0 to `until`, and estimate its measures.

    Args:
        times: any increasing grid; by default 101 evenly spaced points.
        seed: the same seed gives the same result, to the last bit, on any number of workers.
        parameters: numbers or distributions to use in place of those declared.
        marking: tokens to start with, for the places that it names.
        elapsed: the time that a transition's first clock has already run.
        stop: a condition, or the name of a place or measure, that ends a run.
        workers: the number of threads; by default, one for each core that the process may use.
        kernel: "table", "generated", or "auto" for the one that the size of the job favours.

    Raises:
        spn.Error: for a bad argument, or a fault met during a run.

    >>> import spn
    >>> net = spn.Net()
    >>> net.place("new", tokens=1), net.place("worn")
    (new, worn)
    >>> wear = net.transition("wear", spn.Deterministic(2), inputs="new", outputs="worn")
    >>> spn.simulate(net, until=3, runs=10, times=[1, 2, 3]).mean("worn")
    array([0., 1., 1.])
    """
    horizon, runs = arguments.check_horizon(until), whole(runs, "runs", 1, 2**53)
    chosen_seed, threads = arguments.check_seed(seed), arguments.check_workers(workers)
    model = bind(net, parameters, marking, elapsed, stop)
    columns = len(model.places) + len(model.measures)
    grid = arguments.check_grid(times, horizon, columns)
    runner = prepare(kernel, model, horizon, grid, runs, chosen_seed)
    size = block_size(runs, columns * len(grid), runner.lanes)
    start = time.perf_counter()
    with progress_bar(f"Simulating {net.name}", runs) as report:
        summary = Job(runner.make_worker, grid, runs, size, threads).run(report)
    seconds = time.perf_counter() - start
    return Result(
        net,
        model,
        summary,
        until=horizon,
        times=grid,
        seed=chosen_seed,
        kernel=runner.kernel,
        seconds=seconds,
    )
