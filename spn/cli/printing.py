"""A simulation's report as tables."""

from __future__ import annotations

import bisect
import math

from spn.cli.report import QUANTILES, Report
from spn.cli.text import Line, rounded
from spn.simulation.estimates import Estimate
from spn.views.page import Table

_MOST_COLUMNS = 8
ESTIMATE = ("mean", "std. error", "95% interval")


def unit_of(report: Report) -> str:
    return f" ({report['time_unit']})" if report["time_unit"] else ""


def quantile_label(probability: float) -> str:
    return "median" if probability == 0.5 else f"{probability:.0%} by"


def tables(report: Report, times: list[float]) -> list[Line]:
    unit, until = unit_of(report), f"{report['until']:,g}"
    parts: list[Line] = [
        (
            f"{report['net']}: {report['runs']:,} run{'s' * (report['runs'] != 1)} until "
            f"{until}{unit}, seed {report['seed']}"
        ),
        *over_time(report, times),
        estimates(f"Mean sojourn, over the whole life{unit}", report["sojourns"]),
        _passage(f"Service life{unit}", report["service_life"]),
        _passage(f"Time to {report['stop']}{unit}", report["first_passage"]),
    ]
    if not report["sojourns"]:  # they say more of a chain than these do
        parts.append(estimates(f"Time average until {until}", report["time_averages"]))
        parts.append(estimates("Firings in a run", report["firings"]))
    parts.append(estimates("Cost of a run, discounted", report["costs"]))
    if report["runs"] > 1:
        parts.append(
            _quantiles("Cost that a share of the runs kept within", report["cost_quantiles"])
        )
    parts.append(estimates(f"Waiting time of a token{unit}", report["waiting_times"]))
    title = f"Time that a share of the tokens left within{unit}"
    parts.append(_quantiles(title, report["waiting_time_quantiles"]))
    parts.append(doubted(report))
    parts.append(precision(report))
    parts.append(
        f"{report['total_firings']:,} firings in {report['seconds']:.3g} s: "
        f"{report['firings_per_second']:,.0f} firings a second ({report['kernel']} kernel)"
    )
    return [part for part in parts if part]


def precision(report: Report, of: str = "") -> Line:
    if not (widths := report["precision"]):
        return ""
    rows = [
        [k, f"{x:.3g}", f"{widths['targets'][k]:.3g}"] for k, x in widths["half_widths"].items()
    ]
    verdict = "reached" if widths["met"] else "not reached"
    return Table(f"Precision{of}: {verdict}", ["", "half-width", "wanted"], rows)


def doubted(report: Report) -> Line:
    rows = [[doubt] for doubt in report["doubts"]]
    return Table("Not to be trusted yet; use more runs", [], rows) if rows else ""


def over_time(report: Report, times: list[float]) -> list[Line]:
    """A column for each name, or where there are many a row for each at the last time."""
    curves, grid = report["over_time"], report["times"]
    if len(curves) > _MOST_COLUMNS and (len(times) > _MOST_COLUMNS or len(times) == 1):
        last = {name: {key: row[-1] for key, row in each.items()} for name, each in curves.items()}
        title = f"Mean at time {grid[-1]:,g}"
        if "method" in report:
            return [Table(title, [], [[name, f"{at['mean']:,.6g}"] for name, at in last.items()])]
        return [estimates(title, last)]
    if not curves:
        return []
    points = sorted({min(bisect.bisect_left(grid, time), len(grid) - 1) for time in times})
    columns, worst = [[f"{grid[point]:,.12g}" for point in points]], 0.0
    for curve in curves.values():
        error = max(curve["stderr"][point] for point in points)
        means = [curve["mean"][point] for point in points]
        unsure = 10 * error
        if "method" in report:  # six digits, or as many as the solver is sure of
            sure = 10.0 ** math.ceil(math.log10(report["error"]))
            unsure = max(1e-5 * max(map(abs, means)), 10.1 * sure)
        columns.append([rounded(mean, unsure) for mean in means])
        worst = max(error, worst)
    lines = [[name, *column] for name, column in zip(["time", *curves], columns, strict=True)]
    if len(curves) <= _MOST_COLUMNS:
        lines = [list(line) for line in zip(*lines, strict=True)]
    title = "Mean over time"
    if report["one_token"]:
        title = "Probability of each condition, and mean of each measure"
    note = (
        "one run has no standard error" if math.isnan(worst) else f"std. error at most {worst:.2g}"
    )
    return [Table(title if "method" in report else f"{title} ({note})", lines[0], lines[1:])]


def cells(estimate: Report) -> list[str]:
    error = estimate["stderr"]
    if math.isnan(error):
        return [rounded(estimate["mean"], error), "-", "-"]
    mean, low, high = (rounded(estimate[key], error) for key in ("mean", "low", "high"))
    return [mean, rounded(error, error), f"{low} to {high}"]


def with_margin(found: Estimate) -> str:
    """With the longer side of its 95% interval; a dash if it has no value."""
    low, high = found.interval()
    margin = max(high - found.mean, found.mean - low)
    if not margin > 1e-9 * abs(found.mean):
        return "-" if math.isnan(found.mean) else f"{found.mean:,.6g}"
    return f"{rounded(found.mean, margin)} ± {rounded(margin, margin)}"


def estimates(title: str, estimates: Report) -> Line:
    rows = [[name, *cells(estimate)] for name, estimate in estimates.items()]
    return Table(title, ["", *ESTIMATE], rows) if rows else ""


def _quantiles(title: str, quantiles: Report) -> Line:
    """A histogram gives them to three digits or so."""
    rows = [
        [name, *(rounded(x["value"], abs(x["value"]) / 20) for x in each)]
        for name, each in quantiles.items()
    ]
    return Table(title, ["", *(f"{share:.0%}" for share in QUANTILES)], rows) if rows else ""


def _passage(title: str, passage: Report | None) -> Line:
    if passage is None:
        return ""
    never = "never" if passage["until"] is None else f"after {passage['until']:,g}"
    if passage["censored"]:
        when = "ever" if passage["until"] is None else f"by {passage['until']:,g}"
        title += f"; {passage['censored']:,} runs are censored, so there is no mean"
        rows = [[f"share {when}", *cells(passage["probability"])]]
    else:
        rows = [["mean", *cells(passage["time"])]]
    for quantile in passage["quantiles"]:
        error = (quantile["high"] - quantile["low"]) / 4
        time, low, high = (
            never if quantile[key] == math.inf else rounded(quantile[key], error)
            for key in ("time", "low", "high")
        )
        label = quantile_label(quantile["probability"])
        rows.append([label, time, "", "" if low == never else f"{low} to {high}"])
    return Table(title, ["", "estimate", *ESTIMATE[1:]], rows)
