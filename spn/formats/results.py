"""A simulation's result, with the net and the arguments that repeat it."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

from spn.engine.model import bind
from spn.net import plain
from spn.net.documents import Plain
from spn.net.errors import whole
from spn.net.net import Net
from spn.simulation import arguments
from spn.simulation.jobs import Simulation, plain_arguments
from spn.simulation.precision import judged_again
from spn.simulation.result import Precision, Result

_WIDTHS = ("half_widths", "targets")


def _in_order(declared: Mapping[str, Any], ran: dict[str, Any]) -> dict[str, Any]:
    return {name: ran[name] for name in (*declared, *ran) if name in ran}


def _as_it_ran(result: Result) -> Net:
    """Parts may have been declared or removed since."""
    net, model = copy.copy(result.net), result._model.declared
    assert model is not None
    net._places = _in_order(net.places, {x.name: x for x in model.places})
    net._parameters = dict(result._parameters)
    net._transitions = _in_order(net.transitions, {t.name: t for t in model.transitions})
    net._measures, net._costs = model.measures, {cost.name: cost for cost in model.costs}
    net._waiting_times = {wait.name: wait for wait in model.waiting_times}
    return net


def to_plain(result: Result) -> Plain:
    job = {key: getattr(result, key) for key in ("until", "runs", "seed", "kernel")}
    job |= {"keep": result._kept} if result._kept else {}
    return {
        "arguments": job | {"times": result.times.tolist()} | plain_arguments(result._model),
        **plain.ordered(_as_it_ran(result)),
        "seconds": result.seconds,
        "precision": result.precision and {key: getattr(result.precision, key) for key in _WIDTHS},
        "summary": result._summary.to_plain(),
    }


def from_plain(document: Plain) -> Result:
    net, given = plain.from_ordered(document), document["arguments"]
    reader, horizon = plain.Reader(net), arguments.check_horizon(given["until"])
    parameters = {name: reader.setting(value) for name, value in given["parameters"].items()}
    stop = None if given["stop"] is None else reader.value(given["stop"])
    model = bind(net, parameters, given["marking"], given["elapsed"], stop)
    grid, runs = arguments.check_grid(given["times"], horizon, 1), whole(given["runs"], "runs", 1)
    job = Simulation(
        model, horizon, grid, whole(given["seed"], "seed"), str(given["kernel"]), runs, runs
    )
    job.kept = tuple((str(kind), str(name)) for kind, name in given.get("keep", ()))
    result = Result(net, job, job.restore(document["summary"], runs), float(document["seconds"]))
    if widths := document["precision"]:
        parts = (widths[key].items() for key in _WIDTHS)
        stored = Precision(*({name: float(x) for name, x in part} for part in parts))  # type: ignore[arg-type]
        result.precision = judged_again(result, stored)
    return result
