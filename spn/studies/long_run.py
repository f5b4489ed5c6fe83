"""`spn.long_run`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from spn.engine.doubts import bind_and_warn
from spn.engine.model import Model
from spn.engine.statistics import Floats
from spn.net import limits
from spn.net.errors import Error, LimitError, listing, warn, whole
from spn.net.expressions import is_condition
from spn.net.net import Net
from spn.simulation import arguments
from spn.simulation.bounds import Ends
from spn.simulation.costs import estimate_cost
from spn.simulation.estimates import Estimate, Moments, Range
from spn.simulation.evidence import Evidence
from spn.simulation.jobs import Simulation, Simulator
from spn.simulation.kernels import Request
from spn.simulation.lookup import find, find_quantity, no_waiting_time
from spn.simulation.pool import Pool
from spn.simulation.resuming import resumable
from spn.studies import batches, quantities
from spn.studies.batches import SLICES

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class _Slices:
    values: Floats  # by run, slice and quantity

    @property
    def runs(self) -> int:
        return len(self.values)

    def joined(self, later: _Slices) -> _Slices:
        return _Slices(np.concatenate([self.values, later.values]))

    def to_plain(self) -> Any:
        return self.values.tolist()


class _Slicer(Simulator):
    def summarise(self, first: int, count: int) -> Any:
        horizon = self._times[-1]
        totals = list(self.worker.totals_at(first, horizon * np.arange(1, SLICES + 1) / SLICES))
        return _Slices(np.diff(totals, axis=0, prepend=0)[None] * (SLICES / horizon))


class _Slicing(Simulation):
    def summariser(self) -> _Slicer:
        return _Slicer(super().summariser().worker, self.times, "")

    def restore(self, plain: Any, runs: int) -> Any:
        return _Slices(np.array(plain, float).reshape(runs, SLICES, len(_keys(self.model))))


def _keys(model: Model) -> list[tuple[str, str]]:
    methods = {"time_average": "mean", "firings": "throughput", "cost": "cost_rate"}
    return [(methods[method], name) for method, name in model.columns.keys]


def _evidence(model: Model, values: Floats, until: float) -> Evidence:
    """Each slice after the warm-up counts as a run, which starts where the warm-up ended."""
    columns, span, rates = model.columns, until / SLICES, np.concatenate(list(values)).T
    least, most = rates.min(axis=1), rates.max(axis=1)
    most[: columns.first_measure] = np.ceil(most[: columns.first_measure] - 1e-6)
    start = np.ceil(values[0, 0, : columns.first_measure] - 1e-6)
    model = replace(model, marking=[int(tokens) for tokens in start])
    totals, count = Moments.of(rates * span), rates.shape[1]
    return Evidence(model, totals, count, (least, most), span, until, "the slices of the runs")


def _of_a_slice(
    evidence: Evidence, column: int, kind: str, until: float
) -> tuple[Ends, str | None]:
    """What a rare event could take from a slice's rate and add to it; and any doubt."""
    if kind == "mean":
        values, doubt = evidence.on_grid(column)
        if evidence.is_rare(column):
            return (values.most - values.least,) * 2, doubt
        return values.rare, doubt
    if kind == "throughput":
        values, doubt = evidence.firings(column), None
    else:
        values, doubt = (found := estimate_cost(evidence, column))._range, found.doubt
    return (values.rare[0] * SLICES / until, values.rare[1] * SLICES / until), doubt


class LongRun:
    """Estimates of averages over all time. The `runs` of each estimate are its batches.

    Attributes:
        net, names, until, runs, seed, parameters: as in a `Result`.
        warm_up: the time that was left out at the start of each run.
        unsettled: the names whose batches still drift, or differ between runs, or that depend on an
            event that the runs seldom showed.
    """

    def __init__(self, net: Net, job: Simulation, values: Floats) -> None:
        self.net, self.until, self.runs, self.seed = net, job.horizon, job.runs, job.seed
        self.names, self.parameters = (*net.places, *net.measures), dict(job.model.fixed)
        dropped, self.unsettled = batches.warm_up(values), list[str]()
        self.warm_up = self.until * dropped / SLICES
        self._found: dict[str, dict[str, Estimate]] = {
            "mean": {},
            "throughput": {},
            "cost_rate": {},
        }
        evidence = _evidence(job.model, values[:, dropped:], self.until)
        for column, (kind, name) in enumerate(_keys(job.model)):
            found = batches.batches(values[:, dropped:, column])
            estimate = self._estimate(
                kind, name, found, *_of_a_slice(evidence, column, kind, self.until)
            )
            if not (found.settled or estimate.doubt):
                estimate = replace(estimate, doubt=f"{name!r} had not settled by {self.until:g}")
            self._found[kind][name] = estimate
            self.unsettled += [name] * bool(estimate.doubt)

    def _estimate(
        self, kind: str, name: str, found: batches.Batches, rare: Ends, doubt: str | None
    ) -> Estimate:
        means, least, most = found.means, found.least, found.most
        if least == most == 0 and kind != "cost_rate":  # it may only be rare
            most = 1.0 if kind == "mean" else SLICES / (found.slices * self.until)
        is_share = kind == "mean" and is_condition(self.net.measures.get(name, 0.0))
        values = Range(
            least,
            most,
            False,
            0 if means.min() >= 0 else -np.inf,
            1 if is_share else np.inf,
            tails=(found.least, found.most),
        )
        down, up = (each / found.slices for each in rare)
        values = values.widened(least - down, found.most + up, rare=(down, up))
        return Estimate(
            float(means.mean()), float(means.std(ddof=1)), len(means), values, doubt=doubt
        )

    @property
    def settled(self) -> bool:
        return not self.unsettled

    def mean(self, name: Any) -> Estimate:
        """Of a place or a measure. For a condition, this is its share of the time."""
        return self._found["mean"][find_quantity(self.net, self._found["mean"], name)]

    def throughput(self, transition: Any) -> Estimate:
        """Firings in unit time."""
        return find(self._found["throughput"], transition, "transition")

    def waiting_time(self, name: Any) -> NoReturn:
        """Refused: batch means do not follow single tokens."""
        raise no_waiting_time(name)

    def cost_rate(self, name: Any) -> Estimate:
        """A cost in unit time, without discounting."""
        return find(self._found["cost_rate"], name, "cost")

    def to_frame(self, level: float = 0.95) -> pandas.DataFrame:
        """A row for each mean, throughput and cost rate."""
        rows = [
            (kind, name, *quantities.cells(estimate, level), estimate.runs)
            for kind, estimates in self._found.items()
            for name, estimate in estimates.items()
        ]
        return quantities.frame(rows, ["quantity", "name", *quantities.ESTIMATE, "batches"])

    def __repr__(self) -> str:
        return (
            f"<LongRun of {self.net.name!r}: {self.runs:,} runs from {self.warm_up:g} until "
            f"{self.until:g}, seed {self.seed}{'' if self.settled else ', not settled'}>"
        )


@resumable
def long_run(
    net: Net,
    *,
    until: float,
    runs: int = 8,
    seed: int | None = None,
    parameters: Mapping[Any, Any] | None = None,
    marking: Mapping[Any, int] | None = None,
    elapsed: Mapping[Any, float] | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> LongRun:
    """Estimate long-run means, throughputs and cost rates from a few long runs, by batch means.

    It is for nets that `steady_state` cannot take, and warns if the net has not settled. The
    arguments are those of `simulate`.

    >>> import spn
    >>> found = spn.long_run(spn.example("queue", room=1), until=100_000, seed=1)
    >>> round(found.mean("full").mean, 2)
    0.44
    """
    horizon, runs = arguments.check_horizon(until), whole(runs, "runs", 1)
    pool, model = (
        Pool(seed, workers, executor),
        bind_and_warn(net, parameters, marking, elapsed, horizon=horizon),
    )
    if not horizon > 1e-290:
        raise Error("until must be positive")
    if runs > (most := limits.GRID_CELLS // (SLICES * max(len(_keys(model)), 1))):
        raise LimitError(
            f"a net of this size may have {most:,} long runs; use fewer, and a later until"
        )
    pool.keep(checkpoint, net=net, model=model, long_run=[horizon, runs])
    plain = replace(
        model, costs=[replace(cost, discount_rate=0.0) for cost in model.costs], waiting_times=()
    )
    request = Request("auto", lanes=False)
    job = _Slicing.planned(plain, horizon, np.array([horizon]), pool.seed, request, runs)
    job.size = 1
    with pool:
        [slices] = pool.run([job], f"Simulating {net.name}")
    if not (found := LongRun(net, job, slices.values)).settled:
        warn(
            f"{listing(found.unsettled)} had not settled by {horizon:g}, so the estimates may be "
            "wrong. Use a later until. If that does not help, the net may grow without limit, end "
            "in different ways, or depend on a rare event."
        )
    return found
