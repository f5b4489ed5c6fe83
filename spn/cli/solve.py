"""`spn solve`."""

from __future__ import annotations

from typing import Annotated, Any

import typer

import spn
from spn.cli import options
from spn.cli.models import find_model, load_model
from spn.cli.text import show


def solve(
    context: typer.Context,
    model: options.Model,
    until: Annotated[
        float | None, typer.Option(metavar="TIME", help="The horizon. Without one, the long run.")
    ] = None,
    times: options.Times = None,
    settings: options.Settings = None,
    page: options.Page = None,
    dialect: options.Dialect = None,
    marking: options.Marking = None,
    elapsed: options.Elapsed = None,
    stop: options.Stop = None,
    tolerance: Annotated[
        float, typer.Option(metavar="ERROR", help="The error allowed in a semi-Markov solution.")
    ] = 1e-6,
    max_markings: options.MaxMarkings = None,
    out: options.Out = None,
    json: options.Json = False,
) -> None:
    """Solve a Markov or semi-Markov net, with no sampling error.

    With --until or --times it gives the course over time, and otherwise the long run.
    """
    from spn.cli import exact, folder  # they load the engine, which --help does not need
    from spn.cli.report import warn_of_waiting_times

    net = load_model(model, settings, page, dialect)
    job: dict[str, Any] = {
        "marking": options.numbers(marking, "--marking"),
        "elapsed": options.numbers(elapsed, "--elapsed"),
        "tolerance": tolerance,
        "max_markings": options.count(max_markings, "--max-markings"),
    }
    folder.check(out)
    warn_of_waiting_times(net)
    if until is None and times is None:
        solution, report = None, exact.long_run(spn.steady_state(net, stop=stop, **job), job, stop)
        lines = exact.long_run_tables(report)
    else:
        grid, printed = options.grids(until, times, len(net.places))
        solution = spn.solve(net, until=until, times=grid, stop=stop, **job)
        report = exact.over_time(solution, job, stop)
        lines = exact.over_time_tables(report, printed)
    show(report, lines, json)
    if out is not None:
        files = folder.Folder(out)
        files.results(net, solution, report)
        files.finish(report, lines, context.obj, [find_model(model)])
