"""A simulation's result, with the net and the arguments that repeat it."""

from __future__ import annotations

import copy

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


def _as_it_ran(result: Result) -> Net:
    """More may have been declared since."""
    net, model = copy.copy(result.net), result._model.declared
    assert model is not None
    known, ran = (
        {*model.fixed, *(x.name for x in model.drawn)},
        {t.name: t for t in model.transitions},
    )
    net._places = {k: x for k, x in net.places.items() if k in result._columns}
    net._parameters = {k: x for k, x in net.parameters.items() if k in known}
    net._transitions = {name: ran[name] for name in net.transitions if name in ran}
    net._measures, net._costs = model.measures, {cost.name: cost for cost in model.costs}
    return net


def to_plain(result: Result) -> Plain:
    job = {key: getattr(result, key) for key in ("until", "runs", "seed", "kernel")}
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
    result = Result(net, job, job.restore(document["summary"], runs), float(document["seconds"]))
    if widths := document["precision"]:
        parts = (widths[key].items() for key in _WIDTHS)
        stored = Precision(*({name: float(x) for name, x in part} for part in parts))  # type: ignore[arg-type]
        result.precision = judged_again(result, stored)
    return result
