"""What `spn optimise` found: as plain data, as tables and as files."""

from __future__ import annotations

from typing import Any

import spn
from spn.cli import report, sheets
from spn.cli.folder import Folder
from spn.cli.printing import ESTIMATE, cells, doubted, unit_of, with_margin
from spn.cli.report import Report
from spn.cli.text import Line
from spn.simulation import doubts
from spn.studies import quantities
from spn.studies.family import describe, label
from spn.studies.policies import Search
from spn.studies.quantities import Key
from spn.views.page import Table

Found = spn.Policy | spn.Front


def _policies(found: Found) -> list[spn.Policy]:
    return [found] if isinstance(found, spn.Policy) else list(found)


def _asked(search: Search) -> list[Key]:
    return list(dict.fromkeys([*search.signs, *(key for key, _, _ in search.limits)]))


def _named(key: Key) -> Report:
    return {"quantity": key[0], "name": key[1]}


def build(found: Found, job: dict[str, Any]) -> Report:
    policies = _policies(found)
    search, fresh = policies[0]._search, policies[0].result
    return report.shared_heading([policy.result for policy in policies], job, None) | {
        "until": fresh.until,
        "runs": job["runs"],
        "fresh_runs": fresh.runs,
        "seed": search.seed,
        "objectives": [
            _named(key) | {"goal": "minimise" if sign > 0 else "maximise"}
            for key, sign in search.signs.items()
        ],
        "limits": [
            _named(key) | {"side": "at most" if sign > 0 else "at least", "limit": limit}
            for key, sign, limit in search.limits
        ],
        "policies": [
            {
                "values": policy.parameters,
                "feasible": policy.feasible,
                "quantities": [
                    _named(key) | report.estimate(policy.estimate(key)) for key in search.keys
                ],
            }
            for policy in policies
        ],
        "candidates": [
            {"values": point, "objectives": means, "kept_limits": kept}
            for point, means, kept in zip(
                search.points, search.means.tolist(), search.kept, strict=True
            )
        ],
    }


def tables(found: Found, findings: Report) -> list[Line]:
    policies, count = _policies(found), len(findings["candidates"])
    goals = " and ".join(f"{each['goal']} {each['name']}" for each in findings["objectives"])
    limits = [f"{x['name']} {x['side']} {x['limit']:,g}" for x in findings["limits"]]
    lines: list[Line] = [
        f"{findings['net']}: {count:,} candidate{'s' * (count != 1)}, {findings['runs']:,} runs "
        f"each until {findings['until']:,g}{unit_of(findings)}, seed {findings['seed']}",
        f"To {goals}" + f", with {' and '.join(limits)}" * bool(limits),
    ]
    with doubts.held():  # the report has told of them
        lines += _best(found) if isinstance(found, spn.Policy) else [_front(policies)]
    lines.append(doubted(findings))
    lines.append(
        f"Estimates are from {findings['fresh_runs']:,} fresh runs that the search did not see. "
        "That of a place or a measure is its time average."
    )
    return [line for line in lines if line]


def _best(policy: spn.Policy) -> list[Line]:
    title = "Best" if policy.feasible else "Nearest, but not shown to keep the limits"
    rows = [[k[1], *cells(report.estimate(policy.estimate(k)))] for k in _asked(policy._search)]
    return [
        Table(title, [], [[name, label(value)] for name, value in policy.parameters.items()]),
        Table("Its estimates", ["", *ESTIMATE], rows),
    ]


def _front(policies: list[spn.Policy]) -> Table:
    keys, is_limited = _asked(policies[0]._search), bool(policies[0]._search.limits)
    rows = [
        [
            *map(label, policy.parameters.values()),
            *(with_margin(policy.estimate(key)) for key in keys),
            *(["yes" if policy.feasible else "no"] if is_limited else []),
        ]
        for policy in policies
    ]
    header = [*policies[0].parameters, *(name for _, name in keys)]
    header += ["keeps the limits"] if is_limited else []
    return Table("Policies that no other beats, with 95% margins", header, rows)


def write(files: Folder, found: Found, findings: Report) -> None:
    policies = _policies(found)
    own = ["feasible", *findings["policies"][0]["quantities"][0]]
    rows = [
        [*policy["values"].values(), policy["feasible"], *row.values()]
        for policy in findings["policies"]
        for row in policy["quantities"]
    ]
    files.file("policies.csv", _sheet(policies[0], own, rows))
    own = [*(each["name"] for each in findings["objectives"]), "kept_limits"]
    rows = [
        [*x["values"].values(), *x["objectives"], x["kept_limits"]] for x in findings["candidates"]
    ]
    files.file("candidates.csv", _sheet(policies[0], own, rows))
    title = f"The net of {describe(policies[0].parameters)}"
    files.diagram("net.svg", title, policies[0].result.net)
    if isinstance(found, spn.Front):
        files.plot("plot.png", "The trade between the first two objectives", found)
    else:
        files.plot("plot.png", "The candidates", found)


def _sheet(policy: spn.Policy, own: list[str], rows: list[list[Any]]) -> bytes:
    return sheets.as_csv([*quantities.apart(policy.parameters, own), *own], rows)
