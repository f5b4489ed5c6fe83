"""`spn.solve`, `spn.steady_state` and `spn.generator`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spn.analysis.exploring import explore, marking_limit
from spn.analysis.graph import Floats, Indices, unpack
from spn.analysis.markov import Markov
from spn.analysis.reachable import drawn_in
from spn.analysis.scheduled import Scheduled, with_hidden_changes
from spn.analysis.semi_markov import SemiMarkov
from spn.analysis.solutions import Process, Solution
from spn.analysis.steady import SteadyState
from spn.engine.doubts import bind_and_warn
from spn.engine.model import Model
from spn.net import limits
from spn.net.delays.base import Immediate, Periodic
from spn.net.delays.families import Deterministic, Exponential
from spn.net.errors import Error, UnsupportedNetError, finite
from spn.net.expressions import Expression, Value
from spn.net.net import Net
from spn.net.schedules import use_of_time
from spn.simulation import arguments

TOLERANCE = 1e-6


def solve(
    net: Net,
    *,
    times: ArrayLike | None = None,
    until: float | None = None,
    parameters: Mapping[Any, Any] | None = None,
    marking: Mapping[Any, int] | None = None,
    elapsed: Mapping[Any, float] | None = None,
    stop: Value | str | None = None,
    tolerance: float = TOLERANCE,
    max_markings: int | None = None,
) -> Solution:
    """Solve a Markov or a semi-Markov net over time, with no sampling error.

    The arguments are those of `simulate`. Give `times`, `until` or both; `until` is the last of
    the times by default. `tolerance` is the error allowed in a semi-Markov probability.

    Raises `spn.Error` for a net of neither class, naming the transition that is the reason.

    >>> import spn
    >>> spn.solve(spn.example("facade"), times=[10, 20]).mean("D").round(4)
    array([0.1528, 0.7275])
    """
    if times is None and until is None:
        raise Error("solve needs times= or until=; for the long run, use spn.steady_state")
    model = bind_and_warn(net, parameters, marking, elapsed, stop)
    horizon = 1e300 if until is None else arguments.check_horizon(until)
    grid = arguments.check_grid(times, horizon, model.columns.first_firings)
    horizon = float(grid[-1] if until is None else max(horizon, grid[-1]))
    return Solution(net, _process(model, tolerance, max_markings, horizon), grid, horizon)


def steady_state(
    net: Net,
    *,
    parameters: Mapping[Any, Any] | None = None,
    marking: Mapping[Any, int] | None = None,
    elapsed: Mapping[Any, float] | None = None,
    stop: Value | str | None = None,
    tolerance: float = TOLERANCE,
    max_markings: int | None = None,
) -> SteadyState:
    """Solve a Markov or a semi-Markov net for the long run. The arguments are those of `solve`.

    >>> import spn
    >>> round(spn.steady_state(spn.example("kanban", cards=1)).throughput("leave"), 8)
    0.09258463
    """
    model = bind_and_warn(net, parameters, marking, elapsed, stop)
    return SteadyState(net, _process(model, tolerance, max_markings))


class Generator(NamedTuple):
    """A Markov net's chain over its tangible markings."""

    matrix: Any
    """The sparse generator."""
    initial: Floats
    """The probability of starting in each marking."""
    markings: Indices
    """A row for each marking, with a column for each place in order of declaration."""


def generator(
    net: Net,
    *,
    parameters: Mapping[Any, Any] | None = None,
    marking: Mapping[Any, int] | None = None,
    max_markings: int | None = None,
) -> Generator:
    """The generator of a net of exponential and immediate transitions.

    >>> import spn
    >>> spn.generator(spn.example("queue", room=1)).matrix.toarray()
    array([[-0.8,  0.8],
           [ 1. , -1. ]])
    """
    model = bind_and_warn(net, parameters, marking)
    if general := _general_transitions(model):
        raise UnsupportedNetError(
            f"transition {general[0]!r} is not exponential, so the net has no generator"
        )
    process = _process(model, TOLERANCE, max_markings)
    assert isinstance(process, Markov)
    graph = process.chain.graph
    columns = np.array([graph.columns[name] for name in net.places], int)
    markings = unpack(graph.rows[process.chain.holds > 0], graph.bits, columns)
    return Generator(*process.generator(), markings)


def _general_transitions(model: Model) -> list[str]:
    return [t.name for t in model.transitions if not isinstance(t.delay, (Exponential, Immediate))]


def _process(
    model: Model, tolerance: float, max_markings: int | None, horizon: float | None = None
) -> Process:
    if not 1e-10 <= finite(tolerance, "tolerance") <= 0.1:
        raise Error(f"tolerance must be from 1e-10 to 0.1, not {tolerance!r}")
    _refuse_draws(model)
    calendar = None
    if _has_schedules(model, horizon):
        model, calendar = with_hidden_changes(model, horizon or 0.0)
    model = _without_lone_calendar(model)
    if _general_transitions(model):
        limit = marking_limit(model, max_markings, limits.SEMI_MARKOV_MARKINGS)
        return SemiMarkov(explore(model, limit), limit, tolerance)
    graph = explore(model, marking_limit(model, max_markings))
    if graph.refusal:
        raise graph.refusal
    return Scheduled(graph, calendar) if calendar else Markov(graph)


def _has_schedules(model: Model, horizon: float | None) -> bool:
    """It refuses any use of time that no solver can take."""
    if not use_of_time(*model.values()):
        return False
    parts: dict[str, Any] = {f"transition {t.name!r}": t._values() for t in model.transitions}
    parts |= {f"cost {cost.name!r}": cost._values() for cost in model.costs}
    parts |= {f"measure {name!r}": [value] for name, value in model.measures.items()}
    uses = {part: use_of_time(*values) for part, values in (parts | {"stop": [model.stop]}).items()}
    timely = [part for part, use in uses.items() if use]
    for part in (x for x in timely if uses[x] == "spn.now"):
        raise UnsupportedNetError(
            f"{part} reads spn.now, which no solver takes. Use spn.schedule, or spn.simulate."
        )
    if general := _general_transitions(model):
        raise UnsupportedNetError(
            f"{timely[0]} has a schedule, and transition {general[0]!r} is not exponential. Only "
            "Markov nets are solved with schedules; use spn.simulate (spn simulate)."
        )
    if horizon is None:
        raise UnsupportedNetError(
            f"{timely[0]} has a schedule, so the net has no one generator or steady state. Use "
            "spn.solve up to a horizon, or spn.long_run."
        )
    return True


def _without_lone_calendar(model: Model) -> Model:
    """If nothing else takes time, every firing is on a tick, and the next is one period later."""
    timed = [t for t in model.transitions if not isinstance(t.delay, Immediate)]
    if len(timed) != 1 or not isinstance(timed[0].delay, Periodic):
        return model
    period, offset = timed[0].delay.parameters.values()
    if isinstance(period + offset, Expression) or offset not in (0, period):
        return model
    fixed = replace(timed[0], delay=Deterministic(period), memory="resample")
    return replace(model, transitions=[fixed if t is timed[0] else t for t in model.transitions])


def _refuse_draws(model: Model) -> None:
    if not model.drawn:
        return
    subject, name = "the net", next(iter(model.drawn)).name
    for t in model.transitions:
        if used := drawn_in(*t._values()):
            subject, name = f"transition {t.name!r}", used[0]
            break
    raise UnsupportedNetError(
        f"{subject} depends on {name!r}, which is drawn once a run, so the net is neither Markov "
        "nor semi-Markov. Give that parameter a number, or use spn.simulate (spn simulate)."
    )
