"""What `spn solve` found, as plain data and as tables."""

from __future__ import annotations

import math
from typing import Any

from spn.analysis.solutions import Exact, ExactPassage, Solution
from spn.analysis.steady import SteadyState
from spn.assets import lives
from spn.cli import printing
from spn.cli.report import QUANTILES, Report, course, estimate, heading, passage_report
from spn.cli.text import Line
from spn.net.errors import Error
from spn.views.page import Table


def over_time(solution: Solution, job: dict[str, Any], stop: str | None) -> Report:
    net, life = solution.net, None
    ends = lives.chain_ends(net, job["marking"])
    if lives.END_OF_LIFE in solution.names:
        life = _passage(
            lives.exact_service_life(net, solution.until, bool(ends), QUANTILES[-1], **job)
        )
    sojourns = lives.exact_sojourns(net, ends, **job) if ends else {}
    return (
        _heading(solution, job, stop)
        | course(solution)
        | {
            "error": solution.error,
            "first_passage": None if stop is None else _passage(solution),
            "one_token": bool(ends),
            "sojourns": {name: estimate(Exact(time)) for name, time in sojourns.items()},
            "service_life": life,
        }
    )


def long_run(steady: SteadyState, job: dict[str, Any], stop: str | None) -> Report:
    net = steady.net
    means = {
        name: estimate(Exact(steady.mean(name))) | {"std": steady.std(name)}
        for name in steady.names
    }
    return _heading(steady, job, stop) | {
        "means": means,
        "throughputs": {name: estimate(Exact(steady.throughput(name))) for name in net.transitions},
        "cost_rates": {name: estimate(Exact(steady.cost_rate(name))) for name in net.costs},
        "total_costs": {name: _if_known(steady.total_cost, name) for name in net.costs},
        "time_to_absorption": _if_known(lambda: steady.time_to_absorption),
    }


def _heading(result: Solution | SteadyState, job: dict[str, Any], stop: str | None) -> Report:
    return heading(result, job, stop) | {"method": result.method, "states": result.states}


def _if_known(find: Any, *arguments: Any) -> Report:
    """One answer that is out of reach should not cost the others."""
    try:
        return estimate(Exact(float(find(*arguments))))
    except Error as error:
        return estimate(Exact(math.nan)) | {"unknown": str(error)}


def _passage(solution: Solution) -> Report:
    passage: ExactPassage = solution.first_passage
    return passage_report(passage, solution.until) | {"time": _if_known(passage.time)}


def over_time_tables(report: Report, times: list[float]) -> list[Line]:
    unit, until = printing.unit_of(report), f"{report['until']:,g}"
    parts: list[Line] = [
        _title(report, f"until {until}{unit}, error about {report['error']:.0e}"),
        *printing.over_time(report, times),
        _values(f"Mean sojourn, over the whole life{unit}", report["sojourns"]),
        _passage_table(f"Service life{unit}", report["service_life"]),
        _passage_table(f"Time to {report['stop']}{unit}", report["first_passage"]),
    ]
    if not report["sojourns"]:
        parts.append(_values(f"Time average until {until}", report["time_averages"]))
        parts.append(_values("Expected firings", report["firings"]))
    parts.append(_values("Expected cost, discounted", report["costs"]))
    return [part for part in parts if part]


def long_run_tables(report: Report) -> list[Line]:
    unit, settling = printing.unit_of(report), report["time_to_absorption"]
    parts: list[Line] = [
        _title(report, "in the long run"),
        _values("Mean", report["means"]),
        _values(f"Firings in unit time{unit}", report["throughputs"]),
        _values(f"Cost in unit time{unit}", report["cost_rates"]),
        _values("Cost over all time, discounted", report["total_costs"]),
        _values(
            f"Time until the net settles{unit}", {"mean": settling} if settling["mean"] else {}
        ),
    ]
    return [part for part in parts if part]


def _title(report: Report, span: str) -> str:
    method, states = report["method"].replace("markov", "Markov"), report["states"]
    return f"{report['net']}: {method}, {states:,} state{'s' * (states != 1)}, {span}"


def _values(title: str, values: Report) -> Line:
    rows = [[name, each.get("unknown") or f"{each['mean']:,.6g}"] for name, each in values.items()]
    return Table(title, [], rows) if rows else ""


def _passage_table(title: str, passage: Report | None) -> Line:
    if passage is None:
        return ""
    rows, until = {"mean": passage["time"]}, f"{passage['until']:,g}"
    for each in passage["quantiles"]:
        late = f"after {until}" if each["time"] == math.inf else None
        rows[printing.quantile_label(each["probability"])] = {"mean": each["time"], "unknown": late}
    if late:
        rows[f"share by {until}"] = passage["probability"]
    return _values(title, rows)
