"""`spn fit`."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import spn
from spn.cli import options
from spn.cli.cluster import connected
from spn.cli.flags import as_flags, speaking_of_flags
from spn.cli.models import find_model, load_model
from spn.cli.text import show
from spn.examples import ready_tables
from spn.net.errors import Error


def _one(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


Text = str | None
Texts = list[str] | None


def fit(
    context: typer.Context,
    records: Annotated[
        str,
        typer.Argument(metavar="RECORDS", help="A CSV, TSV or xlsx file, or simulated_facades."),
    ],
    family: Annotated[Texts, _one("NAME,...", "The laws to rank; by default, eight.")] = None,
    states: Annotated[Texts, _one("NAME,...", "The conditions, from best to worst.")] = None,
    model: Annotated[Text, _one("MODEL", "Fit this net, in place of one-way chains.")] = None,
    settings: options.Settings = None,
    page: options.Page = None,
    dialect: options.Dialect = None,
    end: Annotated[Text, _one("NAME", "The condition that ends the service life.")] = None,
    origin: Annotated[str, _one("new|first", "Count from new, or the first look.")] = "new",
    improvements: Annotated[str, _one("error|cut|split", "If an asset gets better.")] = "error",
    method: Annotated[str, _one("NAME", "auto, markov, convolution or simulated.")] = "auto",
    exact: Annotated[
        Texts, _one("NAME,...", "Conditions entered at the very time; or all.")
    ] = None,
    covariates: Annotated[Texts, _one("COLUMN[=VALUE],...", "What speeds up decay.")] = None,
    groups: Annotated[Text, _one("COLUMN", "Fit each of its values apart.")] = None,
    given: Annotated[Texts, _one("COLUMN=VALUE", "Forecast for such an asset.")] = None,
    fixed: Annotated[Texts, _one("NAME[=VALUE]", "Hold a parameter. Repeatable.")] = None,
    shared: Annotated[Texts, _one("NAME,...", "Give parameters one value, as in shape.")] = None,
    bounds: Annotated[Texts, _one("NAME=LOW:HIGH", "Either end may be empty.")] = None,
    bootstrap: Annotated[int, _one("N", "Take intervals from this many resamples.")] = 0,
    runs: Annotated[Text, _one("N", "Runs for a simulated likelihood.")] = None,
    search: Annotated[Texts, _one("NAME=VALUE", "A setting of the genetic search.")] = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
    until: Annotated[float | None, _one("TIME", "The last age of the curves.")] = None,
    times: options.Times = None,
    asset: Annotated[Text, _one("COLUMN", "The column of assets; none for a row each.")] = None,
    age: Annotated[Text, _one("COLUMN", "The column of ages.")] = None,
    condition: Annotated[Text, _one("COLUMN", "The column of conditions.")] = None,
    date: Annotated[Text, _one("COLUMN", "The column of inspection dates.")] = None,
    built: Annotated[Text, _one("COLUMN", "The column of construction dates.")] = None,
    mapping: Annotated[Text, _one("GROUPS", "As in '9-8,7,<=6' or '9-8:A,7:B,<=6:C'.")] = None,
    thresholds: Annotated[Texts, _one("X,...", "Make conditions from a quantity.")] = None,
    one_of: Annotated[Texts, _one("LABEL=A,B", "A label for several conditions.")] = None,
    best: Annotated[Text, _one("VALUE", "The best end of the scale.")] = None,
    missing: Annotated[str, _one("error|skip", "For rows with an empty value.")] = "error",
    date_order: Annotated[Text, _one("dmy|mdy", "For dates such as 03/04/2020.")] = None,
    decimal: Annotated[Text, _one(".|,", "The decimal mark.")] = None,
    encoding: Annotated[Text, _one("NAME", "The file's encoding, such as cp1252.")] = None,
    sheet: Annotated[Text, _one("NAME", "The sheet of a workbook.")] = None,
    out: options.Out = None,
    json: options.Json = False,
) -> None:
    """Fit inspection records: rank the laws, and forecast the service life."""
    from spn.cli import fitted, folder  # they load the engine, which --help does not need

    folder.check(out)
    path = Path(records) if os.path.lexists(records) else ready_tables().get(records, Path(records))
    reading: dict[str, Any] = {
        "asset": False if asset == "none" else asset,
        "mapping": _mapping(mapping),
        "thresholds": [options.number(x, "--thresholds") for x in options.listed(thresholds) or ()]
        or None,
        "one_of": {k: x.split(",") for k, x in options.pairs(one_of, "--one-of").items()} or None,
    }
    reading |= {name: context.params[name] for name in _READ_AS_GIVEN}
    limits = options.pairs(bounds, "--bounds")
    job: dict[str, Any] = {
        "exact": exact == ["all"] or options.listed(exact),
        "covariates": options.listed(covariates),
        "fixed": _fixed(fixed or []),
        "shared": options.listed(shared),
        "bounds": {name: options.span(text, "--bounds") for name, text in limits.items()},
        "runs": options.count(runs, "--runs"),
        "search": options.numbers(search, "--search"),
    }
    job |= {name: context.params[name] for name in _FIT_AS_GIVEN}
    if (model and family) or (settings and not model):
        raise Error("give either --family, or --model with its --set options")
    net = None if model is None else load_model(model, settings, page, dialect)
    with connected(scheduler) as job["executor"], speaking_of_flags(), warnings.catch_warnings():
        found = spn.read_inspections(path, **reading)
        warnings.simplefilter("ignore", RuntimeWarning)  # they are printed with the estimates
        ranking = _ranking(found, net, options.listed(family), options.listed(states), end, job)
        chosen = ranking.best.given(options.pairs(given, "--given"))
        grid, printed = options.grids(until or chosen._oldest, times, 0)
        outlook = fitted.Outlook(ranking, chosen, grid, end)
        report = outlook.report(path.name)
    show(report, lines := fitted.tables(report, printed), json)
    for problem in report["problems"]:
        warnings.warn(as_flags(problem), RuntimeWarning, stacklevel=1)
    if out is not None:
        outlook.write(files := folder.Folder(out), report)
        files.finish(report, lines, context.obj, [path, *([find_model(model)] if model else [])])


_READ_AS_GIVEN = (
    "age", "condition", "date", "built", "best", "missing", "date_order", "decimal", "encoding",
    "sheet",
)  # fmt: skip
_FIT_AS_GIVEN = (
    "origin",
    "improvements",
    "method",
    "groups",
    "bootstrap",
    "seed",
    "workers",
    "checkpoint",
)


def _ranking(records: Any, net: Any, families: Any, states: Any, end: Any, job: Any) -> spn.Ranking:
    if net is None:
        return spn.rank_families(records, families, states=states, end_of_life=end, **job)
    return spn.Ranking({net.name: spn.fit(net, records, conditions=states, **job)}, {})


def _mapping(text: str | None) -> Any:
    if text is None or ":" not in text:
        return text
    groups = [group.rpartition(":") for group in text.split(",")]
    if not all(key.strip() and name.strip() for key, _, name in groups):
        raise Error(f"--mapping must name every group or none, as in '9-8:A,<=7:B', not {text!r}")
    return options.pairs([f"{key.strip()}={name}" for key, _, name in groups], "--mapping")


def _fixed(items: list[str]) -> dict[str, float | None]:
    """The name of an effect has an equals sign of its own, as in 'material=steel on 1 to 2'."""
    found: dict[str, float | None] = {}
    for item in items:
        name, _, value = item.rpartition("=")
        try:
            found[name or item] = float(value) if name else None
        except ValueError:
            found[item] = None
    return found
