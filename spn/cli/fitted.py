"""What `spn fit` found, as plain data, as tables and as files."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import spn
from spn.cli import printing, sheets
from spn.cli.flags import as_flags
from spn.cli.folder import Folder
from spn.cli.report import FORMAT_VERSION, Report
from spn.cli.text import Line, rounded
from spn.fitting.records.cleaning import rows_text
from spn.formats import native
from spn.views.page import Table

_SHEETS = ("ranking", "estimates", "counts", "sojourns", "service_life", "remaining_life")
_URGENT = 10


class Outlook:
    """A ranking, and what its chosen fit forecasts."""

    def __init__(self, ranking: spn.Ranking, fit: spn.Fit, grid: list[float], end: Any) -> None:
        self.ranking, self.fit, self.end = ranking, fit, end
        self.curves, self.index = fit.curves(grid), fit.condition_index(grid)

    def report(self, source: str) -> Report:
        fit, ranking, end = self.fit, self.ranking, self.end
        facts = ("method", "log_likelihood", "error", "aic", "bic", "converged", "problems")
        counts = ("row_count", "asset_count", "observation_count", "unused", "notes")
        tests = {"chi_square": fit.chi_square(), "kolmogorov_smirnov": fit.kolmogorov_smirnov()}
        return {
            "format_version": FORMAT_VERSION,
            "spn_version": spn.__version__,
            "net": f"Fit to {source}",
            "family": ranking.best_family,
            "time_unit": fit.net.time_unit,
            "seed": fit.seed if fit._uses_chance else None,
            **{key: getattr(fit, key) for key in (*facts, *counts, "conditions")},
            "ranking": [_ranked(family, each) for family, each in ranking.items()],
            "failures": ranking.failures,
            "estimates": _rows(fit.to_frame()),
            "fixed": {k: x for k, x in fit.parameters.items() if k not in fit.free},
            "given": fit._study.covariates.describe(fit._profile),
            "counts": [
                {"family": family} | row
                for family, each in ranking.items()
                for row in ([] if each.method == "sojourns" else _rows(each.counts()))
            ],
            **{name: test and dataclasses.asdict(test) for name, test in tests.items()},
            "sojourns": _rows(fit.sojourns()),
            "end": fit._ending(end),
            "service_life": _rows(fit.service_life(end)),
            "remaining_life": _rows(fit.remaining_life(end)),
            "curves": self.curves.to_frame().to_dict("records"),
            "condition_index": self.index.to_frame().to_dict("records"),
        }

    def write(self, folder: Folder, report: Report) -> None:
        for name in filter(report.get, (*_SHEETS, "curves", "condition_index")):
            folder.file(f"{name}.csv", sheets.of_rows(report[name]))
        folder.file("fit.json", native.write(self.fit))
        folder.diagram("net.svg", f"The fitted net: {report['family']}", self.fit.net)
        folder.plot("curves.png", "Probability of each condition, from new", self.curves)
        folder.plot("condition_index.png", "Condition index, with the best as 1", self.index)


def _rows(frame: Any) -> list[Report]:
    return frame.reset_index().to_dict("records")


def _ranked(family: str, fit: spn.Fit) -> Report:
    test = fit.chi_square()
    return {
        "family": family,
        "parameters": len(fit.free),
        **{key: getattr(fit, key) for key in ("log_likelihood", "aic", "bic")},
        "chi_square_p": test.p_value if test else math.nan,
        "problems": " ".join(map(as_flags, fit.problems)),
    }


def tables(report: Report, times: list[float]) -> list[Line]:
    unit, family, given = printing.unit_of(report), report["family"], report["given"]
    left_out = [
        f"{len(rows):,} left out as {why} ({rows_text(rows)})."
        for why, rows in report["unused"].items()
    ]
    used = f"{report['row_count']:,} rows of {report['asset_count']:,} assets were used."
    order = f"Conditions, from best to worst: {', '.join(report['conditions'])}."
    profile = ", ".join(f"{name} {value}" for name, value in given.items())
    chosen = [f"Forecasts from new are for {profile}."] * bool(given)
    lines: list[Line] = [
        " ".join([used, *left_out, order, *chosen, *map(as_flags, report["notes"])]),
        *_ranking(report),
        _estimates(
            f"Parameters: {family}, by the {report['method']} likelihood", report["estimates"]
        ),
        *(f"Caution: {as_flags(problem)}" for problem in report["problems"]),
        *_checks(report),
        _estimates(f"Mean sojourn{unit}", report["sojourns"]),
        _estimates(f"Service life: age on reaching {report['end']}{unit}", report["service_life"]),
        _curves(report, times),
        _urgent(report),
    ]
    return [line for line in lines if line]


def _ranking(report: Report) -> Iterator[Line]:
    rows = [
        [
            each["family"],
            str(each["parameters"]),
            *(f"{x:,.2f}" for x in (-2 * each["log_likelihood"], each["aic"], each["bic"])),
            _p_value(each["chi_square_p"]),
            "chosen" if each["family"] == report["family"] else "doubtful" * bool(each["problems"]),
        ]
        for each in report["ranking"]
    ]
    header = ["", "parameters", "-2 log L", "AIC", "BIC", "chi-square p", ""]
    yield Table("Ranking by AIC; lower is better", header, rows)
    if any(row[-1] == "doubtful" for row in rows):
        yield "A doubtful fit has a problem; --family shows one in full."
    for family, why in report["failures"].items():
        yield f"{family} was not fitted: {as_flags(why)}"


def _p_value(value: float) -> str:
    return "-" if math.isnan(value) else "<0.001" if value < 0.001 else f"{value:.3f}"


def _estimates(title: str, rows: list[Report]) -> Line:
    def cells(name: str, value: float, error: float, low: float, high: float) -> list[str]:
        shown = min(error, abs(value) or error) if 0 < error < math.inf else abs(value) / 100
        ends = "-" if math.isnan(low) else f"{rounded(low, shown)} to {rounded(high, shown)}"
        middle = "unknown" if math.isnan(value) else rounded(value, shown)
        return [name, middle, "-" if math.isnan(error) else rounded(error, error), ends]

    header = ["", "estimate", *printing.ESTIMATE[1:]]
    return Table(title, header, [cells(*row.values()) for row in rows]) if rows else ""


def _checks(report: Report) -> Iterator[Line]:
    rows = [
        [
            x["condition"],
            f"{x['observed']:,.0f}",
            f"{x['predicted']:,.1f}",
            _gap(x["relative_error"]),
        ]
        for x in report["counts"]
        if x["family"] == report["family"]
    ]
    if rows:
        yield Table("Looks in each condition", ["", "observed", "predicted", "error"], rows)
    for key, name in [("chi_square", "Chi-square"), ("kolmogorov_smirnov", "Kolmogorov-Smirnov")]:
        if test := report[key]:
            freedom = test["degrees_of_freedom"]
            degrees = f" on {freedom:g} degrees of freedom" if freedom else ""
            verdict = " The records depart from the model by more than chance would explain."
            p_value = _p_value(test["p_value"])
            yield (
                f"{name} {test['statistic']:,.4g}{degrees}; p-value {p_value}."
                + verdict * (test["p_value"] < 0.05)
            )


def _gap(share: float) -> str:
    return f"{share:+.1%}" if math.isfinite(share) else "-"


def _curves(report: Report, times: list[float]) -> Line:
    rows = {time: [f"{time:,.12g}"] for time in times}
    for each in [*report["curves"], *report["condition_index"]]:
        rows.get(each["time"], []).append(f"{each['mean']:.3f}")
    header = ["age", *report["conditions"], "mean index", "deviation"]
    return Table("Probability of each condition, from new", header, list(rows.values()))


def _urgent(report: Report) -> Line:
    lives, shares = report["remaining_life"], ("5%", "50%", "95%")
    serving = sorted((x for x in lives if x["95%"] > 0), key=lambda x: x["50%"])
    rows = [
        [x["asset"], f"{x['age']:,.4g}", x["condition"]]
        + [f"{x[share]:,.3g}" if x[share] < math.inf else "very long" for share in shares]
        for x in serving[:_URGENT]
    ]
    title = (
        f"Shortest remaining lives, from the last look{printing.unit_of(report)}; "
        f"{sum(x['95%'] == 0 for x in lives):,} assets have reached {report['end']} already"
    )
    return Table(title, ["asset", "age", "condition", *shares], rows) if rows else ""
