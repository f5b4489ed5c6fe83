"""`spn.sweep`."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spn.net import limits
from spn.net.checks import several
from spn.net.delays.arbitrary import as_distribution
from spn.net.delays.sampling import spread_sample
from spn.net.errors import Error, LimitError, concerning, finite, listing, whole
from spn.net.expressions import Value
from spn.net.net import Net, require_net
from spn.simulation import arguments, doubts
from spn.simulation.estimates import Estimate
from spn.simulation.pool import Pool
from spn.simulation.result import Result
from spn.simulation.resuming import resumable
from spn.studies import quantities
from spn.studies.points import Points

if TYPE_CHECKING:
    import pandas

_LIMIT = f"a sweep takes 1 to {limits.POINTS:,} points"
_ADVICE = "Use fewer values, or spread some over distributions with samples=."


class Sweep:
    """The results of one net at many values of its parameters. `spn.plot` shows the sensitivity.

    Attributes:
        net, until, runs, seed: the arguments.
        points, results: a dict of the swept values, and a `Result`, for each point.
        is_grid: whether the points are every combination of some values.
    """

    def __init__(
        self, points: list[dict[str, float]], results: list[Result], is_grid: bool
    ) -> None:
        self.points, self.results, self.is_grid, first = points, results, is_grid, results[0]
        self.net, self.until, self.runs, self.seed = first.net, first.until, first.runs, first.seed

    def estimates(self, name: Any) -> list[Estimate]:
        """At each point: a cost, a time average, or a transition's firings."""
        key = quantities.find_key(quantities.keys_of(self.net), name)
        with doubts.held() as doubted:
            found = [quantities.estimate_of(result, key) for result in self.results]
        doubts.voice(*doubted)
        return found

    def to_frame(self, level: float = 0.95) -> pandas.DataFrame:
        """A row for each point and quantity. Those called "mean" are at a `time` of the grid."""
        with doubts.held() as doubted:
            rows = self._rows(level)
        doubts.voice(*doubted)
        own = ["quantity", "name", "time", *quantities.ESTIMATE]
        return quantities.frame(rows, [*quantities.apart(self.points[0], own), *own])

    def _rows(self, level: float) -> list[Any]:
        rows, keys = [], quantities.keys_of(self.net)
        for point, result in zip(self.points, self.results, strict=True):
            found = {key: quantities.estimate_of(result, key) for key in keys}
            if result._summary.passage:
                found["first_passage", "probability"] = result.first_passage.probability
                found["first_passage", "restricted_time"] = result.first_passage.restricted_time()
            values = list(point.values())
            rows += [(*values, *k, math.nan, *quantities.cells(x, level)) for k, x in found.items()]
            for name in result.names:
                curve = (result.mean(name), result.stderr(name), *result.interval(name, level))
                rows += [
                    (*values, "mean", name, *x) for x in zip(result.times, *curve, strict=True)
                ]
        return rows

    def __repr__(self) -> str:
        return (
            f"<Sweep of {self.net.name!r} over {listing(self.points[0])}: {len(self.points):,} "
            f"points of {self.runs:,} runs, seed {self.seed}>"
        )


@resumable
def sweep(
    net: Net,
    over: Any,
    *,
    until: float,
    runs: int,
    samples: int | None = None,
    times: ArrayLike | None = None,
    seed: int | None = None,
    parameters: Mapping[Any, Any] | None = None,
    marking: Mapping[Any, int] | None = None,
    elapsed: Mapping[Any, float] | None = None,
    stop: Value | str | None = None,
    workers: int | None = None,
    kernel: str = "auto",
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Sweep:
    """Simulate a net at many values of its parameters, on common random numbers.

    Args:
        over: a dict from parameters to lists of values, for every combination; a DataFrame or a
            list of dicts, for those points; or with `samples`, a dict of distributions.
        samples: the number of points to spread evenly over those distributions.
        times: by default, only `until`. The other arguments are those of `simulate`.

    >>> import spn
    >>> spn.sweep(spn.example("queue"), {"arrival_rate": [0.5, 1, 2]}, until=9, runs=99, seed=1)
    <Sweep of 'queue' over 'arrival_rate': 3 points of 99 runs, seed 1>
    """
    horizon, runs = arguments.check_horizon(until), whole(runs, "runs", 1, 2**53)
    pool, columns = Pool(seed, workers, executor), len(require_net(net).places) + len(net.measures)
    with concerning("over"):
        names, rows = _rows(over, samples)
        names = quantities.parameter_names(net, names, parameters)
        points = [{k: finite(x, repr(k)) for k, x in zip(names, row, strict=True)} for row in rows]
    grid = arguments.check_grid([horizon] if times is None else times, horizon, columns * len(rows))
    runner = Points(net, horizon, grid, runs, kernel, parameters, marking, elapsed, stop)
    pool.keep(checkpoint, points=points, **runner.study())
    with pool:
        results = runner.run(pool, points, pool.seed, len(points))
    return Sweep(points, results, isinstance(over, Mapping) and samples is None)


def _rows(over: Any, samples: int | None) -> tuple[list[Any], list[Any]]:
    if samples is not None:
        if not isinstance(over, Mapping) or any(isinstance(x, tuple) for x in over.values()):
            raise Error(
                "samples= needs a dict of distributions, such as {'life': spn.Uniform(8, 12)}"
            )
        _check_count(count := whole(samples, "samples", 1))
        laws = list(map(as_distribution, over.values()))
        names, rows = list(over), spread_sample(laws, count, truncated=False).T.tolist()
    elif isinstance(over, Mapping):
        if any(hasattr(each, "cdf") for each in over.values()):
            raise Error("it has a distribution, so say how many points to take with samples=")
        lists = [_listed(values) for values in over.values()]
        _check_count(math.prod(map(len, lists)))
        names, rows = list(over), list(itertools.product(*lists))
    elif hasattr(over, "columns"):
        _check_count(len(over))
        names, rows = list(over.columns), np.asarray(over, object).tolist()
    else:
        points = _listed(over)
        if not all(isinstance(x, Mapping) and x.keys() == points[0].keys() for x in points):
            raise Error("give a dict such as {'life': [8, 10]}, or dicts that have the same keys")
        names = list(points[0]) if points else []
        rows = [[point[name] for name in names] for point in points]
    _check_count(len(rows) * bool(names))
    return names, rows


def _listed(items: Any) -> list[Any]:
    return quantities.at_most(several(items), limits.POINTS, _LIMIT, _ADVICE)


def _check_count(count: int) -> None:
    if not 1 <= count <= limits.POINTS:
        advice = _ADVICE if count else "Give each parameter a value."
        raise LimitError(f"{_LIMIT}, and this has {count:,}. {advice}")
