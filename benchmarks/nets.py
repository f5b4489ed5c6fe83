"""Maintenance nets, run as a user would: on the default grid, and timed from call to result.

The sides have different events, so work is counted in runs.
"""

from __future__ import annotations

import functools
import runpy
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import spn
from benchmarks.sides import Answer, Sample, Side, timed, warmed
from benchmarks.simpy_models import bridge, building, facades, fleet, track, wind_farm, world

HERE = Path(__file__).parent
# In a job. "auto" gets one that is worth compiling for, and the others a second's work or so.
AUTO_FIRINGS, OTHER_FIRINGS, SIMPY_FIRINGS = 2e7, 3e6, 1.5e5
LEAST_RUNS = 20  # for a standard error


class Model(NamedTuple):
    name: str
    path: Path
    until: float
    simpy: Callable[[world.World, float], float] | None = None
    options: tuple[tuple[str, Any], ...] = ()
    ready: bool = False

    def build(self) -> spn.Net:
        """Another checkout builds its own ready model, if it has it, and otherwise runs ours."""
        own = Path(spn.__file__).parents[1] / "models" / self.path.name
        names = runpy.run_path(str(own if self.ready and own.exists() else self.path))
        return names["build"](**dict(self.options)) if "build" in names else names["net"]


def _ready(name: str, until: float, simpy: Callable[[world.World, float], float]) -> Model:
    return Model(name, HERE.parent / "models" / f"{name}.py", until, simpy, ready=True)


MODELS = [
    _ready("bridge", 100, bridge.cost),
    _ready("facade_policies", 100, facades.policy_cost),
    _ready("track", 30, track.cost),
    _ready("building", 100, building.cost),
    _ready("wind_farm", 20 * 365, wind_farm.cost),
    _ready("fleet", 10 * 365, fleet.availability)._replace(
        name="fleet 100", options=(("components", 100),)
    ),
    Model("maintenance", HERE / "maintenance.py", 100, facades.maintenance_cost),
]


def _answer(net: spn.Net, result: spn.Result) -> Answer:
    """The last cost, or else the time average of the last measure or place."""
    if net.costs:
        found = result.cost([*net.costs][-1])
    else:
        found = result.time_average([*net.places, *net.measures][-1])
    return Answer(found.mean, found.stderr)


@functools.cache
def runs_for(model: Model, firings: float) -> int:
    trial = spn.simulate(model.build(), until=model.until, runs=4, seed=0, workers=1)
    return max(LEAST_RUNS, round(firings * trial.runs / max(trial.total_firings, trial.runs)))


@functools.cache
def with_spn(model: Model, kernel: str, runs: int | None = None) -> Side:
    net = model.build()
    runs = runs or runs_for(model, AUTO_FIRINGS if kernel == "auto" else OTHER_FIRINGS)
    job = {"until": model.until, "runs": runs, "workers": 1, "kernel": kernel}

    def run(seed: int) -> Sample:
        seconds, result = timed(lambda: spn.simulate(net, seed=seed, **job))
        return Sample(runs / seconds, _answer(net, result), result.kernel)

    return warmed(run)


def with_simpy(model: Model) -> Side:
    runs = runs_for(model, SIMPY_FIRINGS)

    def run(seed: int) -> Sample:
        seconds, answer = timed(lambda: world.estimate(model.simpy, model.until, runs, seed))
        return Sample(runs / seconds, Answer(*answer))

    return run
