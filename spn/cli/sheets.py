"""Results as CSV files."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from spn.cli.report import Report

_COLUMNS = ("mean", "std", "stderr", "low", "high")
_SECTIONS = {
    "time_averages": "time_average",
    "firings": "firings",
    "costs": "cost",
    "waiting_times": "waiting_time",
    "sojourns": "sojourn",
    "means": "long_run_mean",
    "throughputs": "throughput",
    "cost_rates": "cost_rate",
    "total_costs": "total_cost",
}


def of_report(report: Report) -> dict[str, bytes]:
    """The long run has nothing to show over time."""
    files = {"summary.csv": as_csv(["quantity", "name", "value", *_COLUMNS[1:]], _summary(report))}
    if "over_time" in report:
        files["over_time.csv"] = as_csv(["time", "name", *_COLUMNS], _over_time(report))
    return files


def of_rows(rows: list[Report]) -> bytes:
    return as_csv(list(rows[0]) if rows else [], (list(row.values()) for row in rows))


def _over_time(report: Report) -> Iterator[Sequence[Any]]:
    for name, curve in report["over_time"].items():
        for time, *values in zip(report["times"], *(curve[key] for key in _COLUMNS), strict=True):
            yield time, name, *values


def _summary(report: Report) -> Iterator[Sequence[Any]]:
    for section, quantity in _SECTIONS.items():
        for name, estimate in report.get(section, {}).items():
            yield quantity, name, *(estimate[key] for key in _COLUMNS)
    for quantity in ("cost_quantile", "waiting_time_quantile"):
        for name, quantiles in report.get(f"{quantity}s", {}).items():
            for each in quantiles:
                yield f"{quantity} {each['probability']}", name, each["value"], *[math.nan] * 4
    if settling := report.get("time_to_absorption"):
        yield "time_to_absorption", "mean", *(settling[key] for key in _COLUMNS)
    for quantity in ("service_life", "first_passage"):
        if passage := report.get(quantity):
            for name, key in [("probability", "probability"), ("mean", "time")]:
                if passage[key]:
                    yield quantity, name, *(passage[key][column] for column in _COLUMNS)
            for each in passage["quantiles"]:
                name = f"quantile {each['probability']}"
                yield quantity, name, each["time"], math.nan, math.nan, each["low"], each["high"]


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    content = text.getvalue()
    # Without a byte-order mark, spreadsheets misread anything but ASCII.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        formula = value.lstrip().startswith(("=", "+", "-", "@")) or value[:1] in "\t\r'"
        return "'" + value if formula else value
    return "" if value is None or math.isnan(value) else value
