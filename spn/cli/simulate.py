"""`spn simulate`."""

from __future__ import annotations

from typing import Annotated, Any

import typer

import spn
from spn.cli import options
from spn.cli.cluster import connected
from spn.cli.models import find_model, load_model
from spn.cli.text import show


def simulate(
    context: typer.Context,
    model: options.Model,
    until: options.Until,
    runs: options.Runs = None,
    precision: options.Precision = None,
    long_run: Annotated[
        bool, typer.Option("--long-run", help="Estimate averages over all time, by batch means.")
    ] = False,
    times: options.Times = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    page: options.Page = None,
    dialect: options.Dialect = None,
    marking: options.Marking = None,
    elapsed: options.Elapsed = None,
    stop: options.Stop = None,
    workers: options.Workers = None,
    kernel: options.Kernel = "auto",
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
    out: options.Out = None,
    json: options.Json = False,
) -> None:
    """Simulate a net, and print its estimates.

    A one-way chain also gets its mean sojourns, and a net with a measure named end_of_life its
    service life. With --long-run, --runs is 8 by default.
    """
    from spn.cli import folder, lasting, printing, report  # they load the engine, unlike --help

    net, widths = load_model(model, settings, page, dialect), options.widths(precision)
    if long_run and (widths or times or stop or kernel != "auto"):
        raise spn.Error("--long-run takes no --precision, --times, --stop or --kernel; drop one")
    job: dict[str, Any] = {
        "runs": 8 if long_run and runs is None else options.runs_or_cap(runs, precision),
        "marking": options.numbers(marking, "--marking"),
        "elapsed": options.numbers(elapsed, "--elapsed"),
        "workers": workers,
        "checkpoint": checkpoint,
    }
    grid, printed = options.grids(until, times, len(net.places))
    folder.check(out)
    with connected(scheduler) as job["executor"]:
        if long_run:
            result, findings = (
                None,
                lasting.build(spn.long_run(net, until=until, seed=seed, **job), job),
            )
            lines = lasting.tables(findings)
        else:
            job["kernel"] = kernel
            asked: Any = {"times": grid, "seed": seed, "stop": stop, "precision": widths}
            result = spn.simulate(net, until=until, **asked, **job)
            findings = report.with_doubts(lambda: report.build(result, job, stop), result.precision)
            lines = printing.tables(findings, printed)
    show(findings, lines, json)
    if out is not None:
        files = folder.Folder(out)
        files.results(net if result is None else result.net, result, findings)
        files.finish(findings, lines, context.obj, [find_model(model)])
