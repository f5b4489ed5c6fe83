"""What `spn simulate --long-run` found, as plain data and as tables."""

from __future__ import annotations

from typing import Any

import spn
from spn.cli import printing, report
from spn.cli.report import Report
from spn.cli.text import Line
from spn.net.errors import listing


def build(found: spn.LongRun, job: dict[str, Any]) -> Report:
    report.warn_of_waiting_times(found.net)
    facts = {key: getattr(found, key) for key in ("until", "runs", "seed", "warm_up", "unsettled")}
    sections = {
        "means": {name: found.mean(name) for name in found.names},
        "throughputs": {name: found.throughput(name) for name in found.net.transitions},
        "cost_rates": {name: found.cost_rate(name) for name in found.net.costs},
    }
    estimates = {
        key: {k: report.estimate(x) for k, x in part.items()} for key, part in sections.items()
    }
    return report.heading(found, job, None) | facts | estimates


def tables(found: Report) -> list[Line]:
    lines = [
        f"{found['net']}: the long run, from {found['runs']:,} runs between {found['warm_up']:,g} "
        f"and {found['until']:,g}{printing.unit_of(found)}, seed {found['seed']}"
        + "; it had not settled"
        * bool(found["unsettled"]),
        printing.estimates("Mean", found["means"]),
        printing.estimates("Firings in unit time", found["throughputs"]),
        printing.estimates("Cost in unit time", found["cost_rates"]),
        f"Not settled, so use a later --until: {listing(found['unsettled'])}"
        if found["unsettled"]
        else "",
    ]
    return [line for line in lines if line]
