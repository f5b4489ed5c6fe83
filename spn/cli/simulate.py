"""`spn simulate`."""

from __future__ import annotations

from typing import Annotated, Any

import typer

import spn
from spn.cli import options
from spn.cli.models import find_model, load_model
from spn.cli.text import show


def simulate(
    context: typer.Context,
    model: options.Model,
    until: Annotated[float, typer.Option(metavar="TIME", help="The horizon of each run.")],
    runs: Annotated[str, typer.Option(metavar="N", help="The number of runs.")] = "10000",
    times: options.Times = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    marking: options.Marking = None,
    elapsed: options.Elapsed = None,
    stop: options.Stop = None,
    workers: options.Workers = None,
    kernel: Annotated[str, typer.Option(metavar="NAME", help="auto, table or generated.")] = "auto",
    out: options.Out = None,
    json: options.Json = False,
) -> None:
    """Simulate a net, and print its estimates.

    A one-way chain also gets its mean sojourns, and a net with a measure named end_of_life its
    service life.
    """
    from spn.cli import folder, printing, report  # they load numba, which --help does not need

    net = load_model(model, settings)
    job: dict[str, Any] = {
        "runs": options.count(runs, "--runs"),
        "marking": options.numbers(marking, "--marking"),
        "elapsed": options.numbers(elapsed, "--elapsed"),
        "workers": workers,
        "kernel": kernel,
    }
    grid, printed = options.grids(until, times, len(net.places))
    folder.check(out)
    result = spn.simulate(net, until=until, times=grid, seed=seed, stop=stop, **job)
    findings = report.build(result, job, stop)
    show(findings, lines := printing.tables(findings, printed), json)
    if out is not None:
        files = folder.Folder(out)
        files.results(net, result, findings)
        files.finish(findings, lines, context.obj, [find_model(model)])
