"""`spn.sweep`."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spn.net import limits
from spn.net.checks import several
from spn.net.delays.arbitrary import as_distribution
from spn.net.delays.sampling import spread_sample
from spn.net.errors import Error, LimitError, concerning, listing, whole
from spn.net.expressions import Value
from spn.net.net import Net
from spn.simulation import arguments, doubts
from spn.simulation.estimates import Estimate
from spn.simulation.pool import Pool
from spn.simulation.precision import Sample, Targets, Widths
from spn.simulation.result import Precision, Result
from spn.simulation.resuming import resumable
from spn.studies import quantities
from spn.studies.family import Family, Setting, Source
from spn.studies.points import Points, held_parts

if TYPE_CHECKING:
    import pandas

_LIMIT = f"a sweep takes 1 to {limits.POINTS:,} points"
_ADVICE = "Use fewer values, or spread some over distributions with samples=."


class Sweep:
    """The results of a model at many points. `spn.plot` shows the sensitivity.

    Where a function built the nets, they may differ in what they have. A cost, a place or a
    transition that a point lacks counts as 0 there. A measure that it lacks is nan.

    Attributes:
        net: the net; or that of the first point, if a function built them.
        until, runs, seed: the arguments. With `precision=`, `runs` is the most that a point took.
        points, results: a dict of the swept values, and a `Result`, for each point.
        is_grid: whether the points are every combination of some values.
        precision: for each name asked for, its half-width at the worst point, and whether all were
            `met`; None if none was asked for. Each result has its own too.
    """

    def __init__(
        self, points: list[dict[str, Setting]], results: list[Result], is_grid: bool
    ) -> None:
        self.points, self.results, self.is_grid = points, results, is_grid
        self.net: Net = results[0].net
        self.until: float = results[0].until
        self.runs: int = max(result.runs for result in results)
        self.seed: int = results[0].seed
        self.precision: Precision | None = None
        nets = [result.net for result in results]
        self._keys, self._measures = quantities.all_keys(nets), quantities.measures_of(nets)

    def estimates(self, name: Any) -> list[Estimate]:
        """At each point: a cost, a time average, a transition's firings or a waiting time."""
        key = quantities.find_key(self._keys, name)
        with doubts.held() as doubted:
            found = [self._estimate(result, key) for result in self.results]
        doubts.voice(*doubted)
        return found

    def _usual_keys(self) -> list[quantities.Key]:
        """What to show if nothing is named: costs and measures, or failing those everything."""
        return [k for k in self._keys if k[0] == "cost" or k in self._measures] or self._keys

    def _estimate(self, result: Result, key: quantities.Key) -> Estimate:
        return quantities.estimate_of(result, key, undefined=key in self._measures)

    def to_frame(self, level: float = 0.95) -> pandas.DataFrame:
        """A row for each point and quantity. Those called "mean" are at a `time` of the grid."""
        with doubts.held() as doubted:
            rows = self._rows(level)
        doubts.voice(*doubted)
        own = ["quantity", "name", "time", *quantities.ESTIMATE]
        return quantities.frame(rows, [*quantities.apart(self.points[0], own), *own])

    def _rows(self, level: float) -> list[Any]:
        rows: list[Any] = []
        for point, result in zip(self.points, self.results, strict=True):
            found = {key: self._estimate(result, key) for key in self._keys}
            if result._summary.passage:
                found["first_passage", "probability"] = result.first_passage.probability
                found["first_passage", "restricted_time"] = result.first_passage.restricted_time()
            values = list(point.values())
            rows += [(*values, *k, math.nan, *quantities.cells(x, level)) for k, x in found.items()]
            rows += [(*values, "mean", *row) for row in self._curves(result, level)]
        return rows

    def _curves(self, result: Result, level: float) -> Iterator[tuple[Any, ...]]:
        for key in (key for key in self._keys if key[0] == "time_average"):
            if quantities.has(result.net, key):
                name = key[1]
                curve = (result.mean(name), result.stderr(name), *result.interval(name, level))
                yield from ((name, *row) for row in zip(result.times, *curve, strict=True))
            else:
                cells = quantities.cells(self._estimate(result, key), level)
                yield from ((key[1], time, *cells) for time in result.times)

    def __repr__(self) -> str:
        return (
            f"<Sweep of {self.net.name!r} over {listing(self.points[0])}: {len(self.points):,} "
            f"points of {'up to ' * bool(self.precision)}{self.runs:,} runs, seed {self.seed}>"
        )


@resumable
def sweep(
    net: Source,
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
    precision: Widths | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Sweep:
    """Simulate a model at many values of its parameters or options, on common random numbers.

    Args:
        net: a net; or for changes of structure, a function that builds one, or the name of a ready
            model. A name in `over` or `parameters` is then an argument of that function, or else a
            parameter of the nets that it builds. An argument is swept over numbers, text, or True
            and False, and gets a whole number as an int.
        over: a dict from names to lists of values, for every combination; a DataFrame or a list of
            dicts, for those points; or with `samples`, a dict of distributions.
        samples: the number of points to spread evenly over those distributions.
        times: by default, only `until`.
        precision: half-widths that each point runs on to, with `runs` as the cap. A place or a
            measure is held to it in its time average and at each of `times`.

    The other arguments are those of `simulate`.

    >>> import spn
    >>> spn.sweep(spn.example("queue"), {"arrival_rate": [0.5, 1, 2]}, until=9, runs=99, seed=1)
    <Sweep of 'queue' over 'arrival_rate': 3 points of 99 runs, seed 1>
    >>> over = {"servers": [1, 2], "arrival_rate": [0.5, 1]}
    >>> spn.sweep("queue", over, until=9, runs=99, seed=1).points[-1]
    {'servers': 2, 'arrival_rate': 1.0}
    """
    horizon, runs = arguments.check_horizon(until), whole(runs, "runs", 1, 2**53)
    pool, family = Pool(seed, workers, executor), Family(net, parameters)
    nets = family.survey(points := points_of(family, over, samples))
    columns = max(len(each.places) + len(each.measures) for each in nets)
    grid = arguments.check_grid(
        [horizon] if times is None else times, horizon, columns * len(points)
    )
    targets = Targets((name for each in nets for _, name in quantities.keys_of(each)), precision)
    runner = Points(family, horizon, grid, runs, kernel, marking, elapsed, stop)
    runner.keep(pool, checkpoint, points=points, **quantities.kept_targets(targets))
    with pool:
        results = runner.run(pool, points, pool.seed, len(points), targets)
    found = Sweep(points, results, isinstance(over, Mapping) and samples is None)
    everywhere = Sample(found.runs, lambda name: held_parts(results, name), gives_up=True)
    found.precision = targets.verdict(everywhere)
    return found


def points_of(family: Family, over: Any, samples: int | None) -> list[dict[str, Setting]]:
    with concerning("over"):
        names, rows = _rows(over, samples)
        names = family.vary(names)
        return [{k: family.setting(k, x) for k, x in zip(names, row, strict=True)} for row in rows]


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
