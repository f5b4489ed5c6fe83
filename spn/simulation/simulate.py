"""`spn.simulate`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from spn.engine.doubts import bind_and_warn
from spn.net.errors import whole
from spn.net.expressions import Value
from spn.net.net import Net
from spn.simulation import arguments
from spn.simulation.jobs import Simulation
from spn.simulation.keeping import check_keep, measures_in
from spn.simulation.kernels import Request
from spn.simulation.pool import Pool
from spn.simulation.precision import Targets
from spn.simulation.result import Result
from spn.simulation.resuming import resumable


@resumable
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
    precision: Mapping[Any, float | str] | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    keep: Any = None,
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
        kernel: "table", "event", "generated", or "auto" for the one that suits the job.
        precision: half-widths to reach, such as {"upkeep": 5, "down": "1%"}; `runs` is the cap.
        executor: a Dask Client or a concurrent.futures executor, in place of local threads.
        checkpoint: a file that keeps progress, so that the same call resumes.
        keep: costs, transitions, places and measures whose value in each run `per_run` is to give.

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
    pool = Pool(seed, workers, executor)
    model = bind_and_warn(net, parameters, marking, elapsed, stop, horizon=horizon)
    grid = arguments.check_grid(times, horizon, model.columns.first_firings)
    targets = Targets(net, precision)
    kept = check_keep(net, model.columns, keep, runs, len(grid))
    model = replace(model, courses=measures_in(kept))
    pool.keep(
        checkpoint,
        net=net,
        model=model,
        until=horizon,
        times=grid,
        runs=runs,
        kernel=kernel,
        precision=targets.plain,
        **({"keep": kept} if kept else {}),
    )
    summary, goal = None, targets.first_round(runs)
    with pool:
        while goal:
            done = summary.runs if summary else 0
            job = Simulation.planned(
                model, horizon, grid, pool.seed, Request.of(kernel), goal - done
            )
            job.first = done
            job.keep(kept)
            [found] = pool.run([job], f"Simulating {net.name}")
            summary = summary.joined(found) if summary else found
            result = Result(net, job, summary, pool.seconds)
            goal = targets.next_round(result, runs)
    result.precision = targets.verdict(result)
    return result
