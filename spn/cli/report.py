"""Everything that `spn simulate` found, as plain data: its JSON, and the source of its tables."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from spn._version import __version__
from spn.assets import lives
from spn.net.errors import warn
from spn.net.net import Net
from spn.simulation import doubts
from spn.simulation.lookup import no_waiting_time
from spn.simulation.passage import FirstPassage
from spn.simulation.result import Precision, Result
from spn.simulation.totals import Total
from spn.simulation.waits import Wait

FORMAT_VERSION = 1
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
Report = dict[str, Any]


def heading(result: Any, job: dict[str, Any], stop: str | None) -> Report:
    """What was asked."""
    return {
        "format_version": FORMAT_VERSION,
        "spn_version": __version__,
        "net": result.net.name,
        "time_unit": result.net.time_unit,
        "parameters": result.parameters,
        "marking": job["marking"],
        "elapsed": job["elapsed"],
        "stop": stop,
    }


def shared_heading(results: list[Result], job: dict[str, Any], stop: str | None) -> Report:
    """What was asked of several results, with the parameters that all had alike."""
    first = results[0].parameters
    common = {k: x for k, x in first.items() if all(r.parameters.get(k) == x for r in results)}
    return heading(results[0], job, stop) | {
        "net": " and ".join(dict.fromkeys(result.net.name for result in results)),
        "parameters": common,
    }


def warn_of_waiting_times(net: Net) -> None:
    """For a verb that leaves them out."""
    for name in list(net.waiting_times)[:1]:
        warn(str(no_waiting_time(name)))


def with_doubts(build: Callable[[], Report], verdict: Precision | None = None) -> Report:
    """The report, with a list of what cannot be trusted yet. Each doubt is warned of once."""
    with doubts.held() as doubted:
        report = build()
    told = verdict.doubts.values() if verdict else ()
    doubts.voice(*(doubt for doubt in doubted if doubt not in told))
    return report | {"doubts": list(doubted)}


def course(result: Any) -> Report:
    """What a simulation and a solution both give."""
    return {
        "until": result.until,
        "times": result.times.tolist(),
        "over_time": {name: _curve(result, name) for name in result.names},
        "time_averages": {name: estimate(result.time_average(name)) for name in result.names},
        "firings": {name: estimate(result.firings(name)) for name in result.net.transitions},
        "costs": {name: estimate(result.cost(name)) for name in result.net.costs},
    }


def build(result: Result, job: dict[str, Any], stop: str | None) -> Report:
    work = ("runs", "seed", "kernel", "total_firings", "seconds", "firings_per_second")
    report = heading(result, job, stop) | {key: getattr(result, key) for key in work}
    passage = None if stop is None else _passage(result.first_passage, result.until)
    report |= course(result) | {"first_passage": passage}
    # Runs from a checkpoint of version 1 have no histograms, and must not all be made again.
    costs = {name: result.cost(name) for name in result.net.costs if result._summary.costs}
    waits = {name: result.waiting_time(name) for name in result.net.waiting_times}
    report["cost_quantiles"] = {name: _quantiles(each) for name, each in costs.items()}
    report["waiting_times"] = {name: estimate(each) for name, each in waits.items()}
    report["waiting_time_quantiles"] = {name: _quantiles(each) for name, each in waits.items()}
    report["precision"] = precision(result.precision)
    return report | _lives(result, job | {"seed": result.seed, "runs": result.runs})


def precision(found: Precision | None) -> Report | None:
    return None if found is None else vars(found) | {"met": found.met}


def _quantiles(found: Total | Wait) -> list[Report]:
    pairs = zip(QUANTILES, found.quantile(QUANTILES).tolist(), strict=True)
    return [{"probability": share, "value": value} for share, value in pairs]


def _lives(result: Result, job: dict[str, Any]) -> Report:
    net, life = result.net, None
    ends = lives.chain_ends(net, job["marking"])

    def kept_in(suffix: str) -> dict[str, Any]:
        """Each is a study of its own."""
        return job | {"checkpoint": job["checkpoint"] and f"{job['checkpoint']}.{suffix}"}

    sojourns = lives.sojourns(net, ends, **kept_in("sojourns")) if ends else {}
    if lives.END_OF_LIFE in result.names:
        passage = lives.service_life(net, result.until, bool(ends), **kept_in("life"))
        life = _passage(passage, None if ends else result.until)
    return {
        "one_token": bool(ends),
        "sojourns": {name: estimate(each) for name, each in sojourns.items()},
        "service_life": life,
    }


def _curve(result: Result, name: str) -> Report:
    columns = (result.mean(name), result.std(name), result.stderr(name), *result.interval(name))
    keys = ("mean", "std", "stderr", "low", "high")
    return {key: column.tolist() for key, column in zip(keys, columns, strict=True)}


def estimate(value: Any) -> Report:
    low, high = value.interval()
    moments = {"mean": value.mean, "std": getattr(value, "std", math.nan), "stderr": value.stderr}
    return moments | {"low": low, "high": high}


def _passage(passage: FirstPassage, horizon: float | None) -> Report:
    time = None if passage.censored else estimate(passage.time())
    return passage_report(passage, horizon) | {"censored": passage.censored, "time": time}


def passage_report(passage: Any, horizon: float | None) -> Report:
    columns = (passage.quantile(QUANTILES), *passage.quantile_interval(QUANTILES))
    return {
        "until": horizon,
        "probability": estimate(passage.probability),
        "quantiles": [
            {"probability": share, "time": float(time), "low": float(low), "high": float(high)}
            for share, time, low, high in zip(QUANTILES, *columns, strict=True)
        ],
    }
