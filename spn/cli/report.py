"""Everything that `spn simulate` found, as plain data: its JSON, and the source of its tables."""

from __future__ import annotations

from typing import Any

from spn._version import __version__
from spn.assets import lives
from spn.simulation.estimates import Estimate
from spn.simulation.passage import FirstPassage
from spn.simulation.result import Result

FORMAT_VERSION = 1
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
Report = dict[str, Any]


def build(result: Result, job: dict[str, Any], stop: str | None) -> Report:
    net = result.net
    report = {
        "format_version": FORMAT_VERSION,
        "spn_version": __version__,
        "net": net.name,
        "time_unit": net.time_unit,
        "until": result.until,
        "runs": result.runs,
        "seed": result.seed,
        "parameters": result.parameters,
        "marking": job["marking"],
        "elapsed": job["elapsed"],
        "stop": stop,
        "kernel": result.kernel,
        "total_firings": result.total_firings,
        "seconds": result.seconds,
        "firings_per_second": result.firings_per_second,
        "times": result.times.tolist(),
        "over_time": {name: _curve(result, name) for name in result.names},
        "time_averages": {name: _estimate(result.time_average(name)) for name in result.names},
        "firings": {name: _estimate(result.firings(name)) for name in net.transitions},
        "costs": {name: _estimate(result.cost(name)) for name in net.costs},
        "first_passage": None if stop is None else _passage(result.first_passage, result.until),
    }
    return report | _lives(result, job | {"seed": result.seed})


def _lives(result: Result, job: dict[str, Any]) -> Report:
    net, life = result.net, None
    ends = lives.chain_ends(net, job["marking"])
    sojourns = lives.sojourns(net, ends, **job) if ends else {}
    if lives.END_OF_LIFE in result.names:
        passage = lives.service_life(net, result.until, bool(ends), **job)
        life = _passage(passage, None if ends else result.until)
    return {
        "one_token": bool(ends),
        "sojourns": {name: _estimate(each) for name, each in sojourns.items()},
        "service_life": life,
    }


def _curve(result: Result, name: str) -> Report:
    columns = (result.mean(name), result.std(name), result.stderr(name), *result.interval(name))
    keys = ("mean", "std", "stderr", "low", "high")
    return {key: column.tolist() for key, column in zip(keys, columns, strict=True)}


def _estimate(estimate: Estimate) -> Report:
    low, high = estimate.interval()
    moments = {"mean": estimate.mean, "std": estimate.std, "stderr": estimate.stderr}
    return moments | {"low": low, "high": high}


def _passage(passage: FirstPassage, horizon: float | None) -> Report:
    columns = (passage.quantile(QUANTILES), *passage.quantile_interval(QUANTILES))
    return {
        "until": horizon,
        "censored": passage.censored,
        "probability": _estimate(passage.probability),
        "time": None if passage.censored else _estimate(passage.time()),
        "quantiles": [
            {"probability": share, "time": float(time), "low": float(low), "high": float(high)}
            for share, time, low, high in zip(QUANTILES, *columns, strict=True)
        ],
    }
