"""The files that `--out` writes."""

from __future__ import annotations

import csv
import io
import math
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import spn
from spn.cli.report import Report
from spn.cli.text import as_json, printable
from spn.net.errors import Error
from spn.net.files import write_atomically

_COLUMNS = ("mean", "std", "stderr", "low", "high")
_SECTIONS = {
    "time_averages": "time_average",
    "firings": "firings",
    "costs": "cost",
    "sojourns": "sojourn",
    "means": "long_run_mean",
    "throughputs": "throughput",
    "cost_rates": "cost_rate",
    "total_costs": "total_cost",
}


def check(folder: Path) -> None:
    """Refuse a folder that cannot be written to, before the work and not after."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not os.path.isdir(nearest):
        raise Error(f"--out needs a folder, and {str(nearest)!r} is not one. Choose another path.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise Error(f"--out cannot write in {str(nearest)!r}. Choose another folder.")


def write(folder: Path, net: spn.Net, result: Any, report: Report) -> None:
    """`result` is None for the long run, which has nothing to show over time."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Error(f"cannot make {str(folder)!r}: {error.strerror}. Choose another.") from error
    files = {
        "summary.csv": as_csv(["quantity", "name", "value", *_COLUMNS[1:]], _summary(report)),
        "result.json": as_json(report).encode(),
    }
    pictures: list[Any] = [("net.svg", spn.draw, net)]
    if result is not None:
        files["over_time.csv"] = as_csv(["time", "name", *_COLUMNS], _over_time(report))
        pictures.append(("plot.png", spn.plot, result))
    for name, content in files.items():
        write_atomically(folder / name, content)
    written = list(files)
    for name, make, subject in pictures:
        try:
            make(subject, folder / name)
            written.append(name)
        except Error as error:
            print(f"Warning: {name} was not written: {printable(str(error))}", file=sys.stderr)
    print(f"Wrote {', '.join(written)} in {folder}", file=sys.stderr)


def _over_time(report: Report) -> Iterator[Sequence[Any]]:
    for name, curve in report["over_time"].items():
        for time, *values in zip(report["times"], *(curve[key] for key in _COLUMNS), strict=True):
            yield time, name, *values


def _summary(report: Report) -> Iterator[Sequence[Any]]:
    for section, quantity in _SECTIONS.items():
        for name, estimate in report.get(section, {}).items():
            yield quantity, name, *(estimate[key] for key in _COLUMNS)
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
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    content = text.getvalue()
    # Without a byte-order mark, spreadsheets misread anything but ASCII.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        formula = value.lstrip().startswith(("=", "+", "-", "@")) or value[:1] in "\t\r'"
        return "'" + value if formula else value
    return "" if math.isnan(value) else value
