"""Running a model at many points, on common random numbers."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from spn.engine.doubts import warn_of_doubts
from spn.engine.model import Model, bind
from spn.engine.statistics import Floats
from spn.net import documents, plain
from spn.net.errors import FileError, concerning
from spn.net.expressions import Expression, symbols
from spn.net.net import Net
from spn.simulation.jobs import Simulation
from spn.simulation.kernels import Request, shares_loosely
from spn.simulation.pool import Pool
from spn.simulation.precision import Part, Sample, Targets, parts_of
from spn.simulation.result import Result
from spn.studies.family import Family, Point, describe


@dataclass
class Points:
    """The kernel and the blocks are chosen at a net's first point, and kept for its others."""

    family: Family
    horizon: float
    times: Floats
    runs: int
    kernel: str
    marking: Any
    elapsed: Any
    stop: Any = None
    _checkpoint: Any = None
    _plans: dict[Net, Simulation] = field(default_factory=dict)
    _doubted: set[Net] = field(default_factory=set)

    def _model(self, net: Net, point: Point) -> Model:
        return bind(net, self.family.parameters(net, point), self.marking, self.elapsed, self.stop)

    def keep(self, pool: Pool, path: Any, **study: Any) -> None:
        """Start or take up a checkpoint, which has to match all this and the rest of the study."""
        if path is not None:
            net, self._checkpoint = self.family.first, path
            job = {"until": self.horizon, "times": self.times, "runs": self.runs}
            pool.keep(path, **study, net=net, model=self._model(net, {}), kernel=self.kernel, **job)

    def run(
        self,
        pool: Pool,
        points: Sequence[Point],
        seed: int,
        expected: int,
        targets: Targets | None = None,
    ) -> list[Result]:
        """`expected` is how many points the whole study may have."""
        if not points:  # a checkpoint counts this as a step too
            return pool.run([], "")
        targets, nets = targets or Targets((), None), list(map(self.family.net, points))
        self._match_checkpoint(pool, nets)
        models = list(map(self._checked_model, nets, points))
        results: dict[int, Result] = {}
        rounds = dict.fromkeys(range(len(points)), range(targets.first_round(self.runs)))
        while rounds:
            jobs, counts = [], Counter(nets[at] for at in rounds)
            most = max(map(len, rounds.values()))
            for at, runs in rounds.items():
                with concerning(subject := f"at {describe(points[at])}"):
                    if (net := nets[at]) not in self._plans:
                        alike = max(expected * counts[net] // len(points), 1)
                        self._plans[net] = self._planned(net, points[at], models[at], most, alike)
                own: Any = {"model": models[at], "first": runs.start, "runs": len(runs)}
                jobs.append(replace(self._plans[net], seed=seed, subject=subject, **own))
            start, summaries = pool.seconds, pool.run(jobs, f"Simulating {self.family.first.name}")
            share = (pool.seconds - start or pool.seconds) / len(jobs)
            for at, job, summary in zip(list(rounds), jobs, summaries, strict=True):
                seconds = share
                if before := results.get(at):
                    summary, seconds = before._summary.joined(summary), before.seconds + share
                results[at] = result = Result(nets[at], job, summary, seconds)
                sample = Sample(result.runs, partial(held_parts, [result]), gives_up=True)
                if goal := targets.next_round(sample, self.runs):
                    rounds[at] = range(result.runs, goal)
                else:
                    result.precision = targets.measured(sample)
                    del rounds[at]
            if rounds:  # a longer round may repay another kernel
                self._plans.clear()
        return list(results.values())

    def _checked_model(self, net: Net, point: Point) -> Model:
        with concerning(f"at {describe(point)}"):
            model = self._model(net, point)
        if net not in self._doubted:
            self._doubted.add(net)
            warn_of_doubts(model, self.marking, self.horizon, self.family.parameters(net, point))
        return model

    def _planned(self, net: Net, point: Point, model: Model, runs: int, alike: int) -> Simulation:
        """For one of this many points of a net."""
        # Lanes draw differently from the other kernels, so they would unpair nets that differ.
        lanes = not self.family.varied_options and not shares_loosely(model)
        # Another point may have more servers than they can take.
        lanes &= not any(isinstance(t.servers, Expression) for t in net.transitions.values())
        request = Request.of(self.kernel, lanes, 1 if _sets_a_count(net, point) else alike)
        plan = Simulation.planned(model, self.horizon, self.times, 0, request, runs, alike)
        plan.release()
        return plan

    def _match_checkpoint(self, pool: Pool, nets: list[Net]) -> None:
        """Its heading has only the first net, as a search builds the others as it goes."""
        if self._checkpoint is None or not self.family.varied_options:
            return
        digest = hashlib.sha256()
        for net in dict.fromkeys(nets):
            digest.update(documents.compact(plain.to_plain(net)).encode())
        mark = [int.from_bytes(digest.digest()[:6])]  # a float holds it exactly
        if pool.map(float, mark) != mark:
            raise FileError(
                f"checkpoint {self._checkpoint}: the model now builds other nets. Put it back as "
                "it was, or delete the file to start again."
            )


def held_parts(results: Iterable[Result], name: str) -> list[Part]:
    """What `simulate` holds to a name's target, and the time average too, which a sweep reports."""
    found = []
    for result in results:
        parts = parts_of(result, name)
        if name in result.names:
            parts.append(average := Part.of(result.time_average(name)))
            # The grid may be one late time, when nothing is left to take a share of.
            parts[0] = parts[0]._replace(size=max(parts[0].size, average.size))
        found += [part._replace(subject=f" {result._subject}") for part in parts]
    return found


def _sets_a_count(net: Net, point: Point) -> bool:
    """Whether each point may need event code of its own, which has these counts as constants."""
    counts = [arc.weight for t in net.transitions.values() for _, arc in t._arcs()]
    counts += [t.servers for t in net.transitions.values()]
    counts += [x._capacity for x in net.places.values() if x._capacity is not None]
    return any(symbol.name in point for count in counts for symbol in symbols(count))
