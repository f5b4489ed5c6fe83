"""What `spn compare` found: as plain data, as tables and as files."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import spn
from spn.assets.maintenance import INDEX
from spn.cli import report, sheets
from spn.cli.folder import Folder
from spn.cli.printing import cells, doubted, precision, unit_of, with_margin
from spn.cli.report import Report
from spn.cli.text import Line, rounded
from spn.net.symbols import places_in
from spn.simulation import doubts
from spn.studies import COST
from spn.studies.quantities import Key
from spn.views.page import Table


def build(comparison: spn.Comparison, baseline: str, job: dict[str, Any]) -> Report:
    results = list(comparison.values())
    found = report.shared_heading(results, job, None)
    del found["stop"]
    return found | {
        **{key: getattr(results[0], key) for key in ("until", "runs", "seed", "kernel")},
        "baseline": baseline,
        "precision": report.precision(comparison.precision),
        "quantities": comparison.to_frame(baseline=baseline).to_dict("records"),
        "variants": {
            k: {"parameters": x.parameters} | report.course(x) for k, x in comparison.items()
        },
    }


def tables(comparison: spn.Comparison, found: Report) -> list[Line]:
    rows: dict[Key, list[Report]] = defaultdict(list)
    for row in found["quantities"]:
        rows[row["quantity"], row["name"]].append(row)
    until, nets = f"{found['until']:,g}", [result.net for result in comparison.values()]
    lines: list[Line] = [
        f"{found['net']}: {len(comparison)} variants, {found['runs']:,} runs each until {until}"
        f"{unit_of(found)}, seed {found['seed']}"
    ]
    costs = sorted((key for key in rows if key[0] == "cost"), key=lambda key: key[1] != COST)
    lines += [_paired("Discounted cost" + f" {k[1]!r}" * (k[1] != COST), rows[k]) for k in costs]
    averages = [("time_average", x) for x in dict.fromkeys(x for net in nets for x in _shown(net))]
    if comparison.lives:
        cut = any(life.censored for life in comparison.lives.values())
        title = f"Service life{unit_of(found)}" + f", counting at most {until}" * cut
        lines.append(_paired(title, rows["service_life", "service_life"]))
    paid = {name for net in nets for cost in net.costs.values() for name, _ in cost.per_firing}
    firings = [key for key in rows if key[0] == "firings" and (not paid or key[1] in paid)]
    for title, keys in [
        ("Time average", averages),
        ("Firings in a run", firings),
    ]:
        shown = [[key[1], *map(_brief, rows[key])] for key in keys]
        lines.append(
            Table(f"{title} (difference, with its 95% margin)", ["", *comparison], shown)
            if shown
            else ""
        )
    with doubts.held():  # the report has told of them
        waits = [
            [k[1], *(with_margin(comparison.estimate(k, x)) for x in comparison)]
            for k in comparison._waits
        ]
    lines += (
        [Table(f"Mean waiting time{unit_of(found)}", ["", *comparison], waits)] if waits else []
    )
    lines += [doubted(found), precision(found, " of the worst difference between two variants")]
    lines.append(
        f"Differences are from {found['baseline']}, run by run. The saving is how many times as "
        "many runs they would take without that pairing."
    )
    return [line for line in lines if line]


def _shown(net: spn.Net) -> list[str]:
    """Of a maintained asset's places, only its conditions."""
    places = places_in(net.measures[INDEX]) if INDEX in net.measures else net.places.values()
    return [*(place.name for place in places), *net.measures]


def _paired(title: str, rows: Iterable[Report]) -> Table:
    header = ["", "mean", "95% interval", "difference", "95% interval", "saving"]
    lines = []
    for row in rows:
        own, gap = cells(row)[::2], ["", "", ""]
        if not math.isnan(row["difference"]):
            parts = {key: row[f"difference_{key}"] for key in ("stderr", "low", "high")}
            saving = (
                f"{row['variance_ratio']:,.1f}" if math.isfinite(row["variance_ratio"]) else "-"
            )
            gap = [*cells(parts | {"mean": row["difference"]})[::2], saving]
        lines.append([row["variant"], *own, *gap])
    return Table(title, header, lines)


def _brief(row: Report) -> str:
    mean, gap = rounded(row["mean"], 10 * row["stderr"]), row["difference"]
    if math.isnan(gap):
        return mean
    margin = (row["difference_high"] - row["difference_low"]) / 2
    sign, doubt = "+" * (gap >= 0), f" ± {rounded(margin, margin * 3)}" * bool(margin)
    return f"{mean} ({sign}{rounded(gap, margin * 3)}{doubt})"


def write(files: Folder, comparison: spn.Comparison, found: Report) -> None:
    files.file("comparison.csv", sheets.of_rows(found["quantities"]))
    with doubts.held():  # the report has told of them
        curves = [
            {"variant": label} | row
            for label, result in comparison.items()
            for row in result.to_frame().to_dict("records")
        ]
    files.file("over_time.csv", sheets.of_rows(curves))
    files.diagrams({label: result.net for label, result in comparison.items()})
    files.plots(comparison[found["baseline"]].net, comparison)
