"""Running one net at many values of its parameters, on common random numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from spn.engine.doubts import warn_of_doubts
from spn.engine.model import Model, bind
from spn.engine.statistics import Floats
from spn.net.checks import named_parameters
from spn.net.errors import concerning
from spn.net.expressions import symbols
from spn.net.net import Net
from spn.simulation.jobs import Simulation
from spn.simulation.kernels import Request, shares_loosely
from spn.simulation.pool import Pool
from spn.simulation.result import Result

Point = Mapping[str, float]


def describe(point: Point) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in point.items())


@dataclass
class Points:
    """The kernel and the blocks are chosen at the first point, and kept for all."""

    net: Net
    horizon: float
    times: Floats
    runs: int
    kernel: str
    parameters: Any
    marking: Any
    elapsed: Any
    stop: Any = None
    _plan: Simulation | None = None

    def model(self, point: Point) -> Model:
        values = {**named_parameters(self.parameters), **point}
        return bind(self.net, values, self.marking, self.elapsed, self.stop)

    def study(self) -> dict[str, Any]:
        """What a checkpoint has to match."""
        model = bind(self.net, self.parameters, self.marking, self.elapsed, self.stop)
        job = {"until": self.horizon, "times": self.times, "runs": self.runs}
        return {"net": self.net, "model": model, "kernel": self.kernel} | job

    def run(self, pool: Pool, points: Sequence[Point], seed: int, expected: int) -> list[Result]:
        """`expected` is how many points the whole study may have."""
        jobs = []
        for point in points:
            with concerning(label := f"at {describe(point)}"):
                model = self.model(point)
                if self._plan is None:
                    given = [*named_parameters(self.parameters), *point]
                    warn_of_doubts(model, self.marking, self.horizon, given)
                    repeats = 1 if _sets_an_arc(self.net, point) else expected
                    request = Request.of(self.kernel, not shares_loosely(model), repeats)
                    job = (self.horizon, self.times, seed, request, self.runs, expected)
                    self._plan = Simulation.planned(model, *job)
            jobs.append(replace(self._plan, model=model, seed=seed, subject=label))
        start, summaries = pool.seconds, pool.run(jobs, f"Simulating {self.net.name}")
        share = (pool.seconds - start or pool.seconds) / max(len(jobs), 1)
        return [Result(self.net, *pair, share) for pair in zip(jobs, summaries, strict=True)]


def _sets_an_arc(net: Net, point: Point) -> bool:
    """Whether each point may need event code of its own, which has arc weights as constants."""
    weights = (arc.weight for t in net.transitions.values() for _, arc in t._arcs())
    return any(symbol.name in point for weight in weights for symbol in symbols(weight))
