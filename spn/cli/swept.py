"""What `spn sweep` found: as plain data, as tables and as files."""

from __future__ import annotations

import math
from typing import Any

import spn
from spn.cli import report, sheets
from spn.cli.folder import Folder
from spn.cli.printing import doubted, precision, unit_of, with_margin
from spn.cli.report import Report
from spn.cli.text import Line
from spn.net.errors import concerning
from spn.simulation import doubts
from spn.studies import quantities
from spn.studies.family import Builder, Family, describe, label
from spn.studies.quantities import Key
from spn.studies.sweeping import points_of
from spn.views.page import Table

_TITLES = {
    "cost": "Discounted cost",
    "time_average": "Time average",
    "firings": "Firings in a run",
    "waiting_time": "Mean waiting time",
}
_MOST_COLUMNS, _MOST_SHOWN, _MOST_PLOTTED, _MOST_DIAGRAMS = 4, 12, 4, 4


def check_shown(source: Builder, over: Any, samples: int | None, names: list[Any]) -> None:
    """Refuse a misspelt name before the work, and not after."""
    if names:
        family = Family(source, None)
        keys = quantities.all_keys(map(family.net, points_of(family, over, samples)))
        with concerning("--show"):
            quantities.find_keys(keys, names)


def shown(sweep: spn.Sweep, names: list[Any]) -> list[Key]:
    return quantities.find_keys(sweep._keys, names) or sweep._usual_keys()[:_MOST_SHOWN]


def build(sweep: spn.Sweep, job: dict[str, Any], stop: str | None) -> Report:
    found = report.shared_heading(sweep.results, job, stop)
    return found | {
        **{key: getattr(sweep, key) for key in ("until", "runs", "seed")},
        "precision": report.precision(sweep.precision),
        "points": [
            {"values": point, "runs": x.runs, "precision": report.precision(x.precision)}
            for point, x in zip(sweep.points, sweep.results, strict=True)
        ],
        "quantities": sweep.to_frame().to_dict("records"),
    }


def tables(sweep: spn.Sweep, found: Report, keys: list[Key]) -> list[Line]:
    count, is_even = len(sweep.points), len({result.runs for result in sweep.results}) == 1
    lines: list[Line] = [
        f"{found['net']}: {count:,} point{'s' * (count != 1)}, {'up to ' * (not is_even)}"
        f"{sweep.runs:,} run{'s' * (sweep.runs != 1)} each until {sweep.until:,g}"
        f"{unit_of(found)}, seed {sweep.seed}"
    ]
    groups: dict[str, dict[str, list[spn.Estimate]]] = {}
    with doubts.held():  # the report has told of them
        for key in keys:
            groups.setdefault(_TITLES[key[0]], {})[key[1]] = sweep.estimates(key)
        if found["stop"]:
            passages = [result.first_passage for result in sweep.results]
            groups[f"Reaching {found['stop']}"] = {
                "probability": [each.probability for each in passages],
                f"time, at most {found['until']:,g}": [each.restricted_time() for each in passages],
            }
    for title, columns in groups.items():
        for start in range(0, len(columns), _MOST_COLUMNS):
            part = dict(list(columns.items())[start : start + _MOST_COLUMNS])
            lines.append(_table(title, sweep, part, is_even))
    lines += [doubted(found), precision(found, " at the worst point")]
    if any(math.isnan(x.mean) for group in groups.values() for xs in group.values() for x in xs):
        lines.append("A dash is a measure that the net of that point does not have.")
    if rest := len(sweep._keys) - len(set(keys)):
        lines.append(f"Not shown: {rest:,} more. --show names them, and --json and --out give all.")
    return [line for line in lines if line]


def _table(
    title: str, sweep: spn.Sweep, columns: dict[str, list[spn.Estimate]], is_even: bool
) -> Table:
    rows = [
        [
            *map(label, point.values()),
            *(with_margin(column[at]) for column in columns.values()),
            *([] if is_even else [f"{sweep.results[at].runs:,}"]),
        ]
        for at, point in enumerate(sweep.points)
    ]
    header = [*sweep.points[0], *columns, *([] if is_even else ["runs"])]
    return Table(f"{title}, with its 95% margin", header, rows)


def write(files: Folder, sweep: spn.Sweep, found: Report, keys: list[Key]) -> None:
    files.file("sweep.csv", sheets.of_rows(found["quantities"]))
    pairs = zip(sweep.points, sweep.results, strict=True)
    files.diagrams({describe(point): result.net for point, result in pairs}, _MOST_DIAGRAMS)
    for number, start in enumerate(range(0, len(keys), _MOST_PLOTTED), 1):
        name = "plot.png" if number == 1 else f"plot-{number}.png"
        files.plot(name, "Sensitivity", sweep, names=keys[start : start + _MOST_PLOTTED])
