"""`spn simulate`."""

from __future__ import annotations

from typing import Annotated, Any

import typer

import spn
from spn.cli import options
from spn.cli.models import load_model
from spn.cli.text import as_json


def simulate(
    model: options.Model,
    until: Annotated[float, typer.Option(metavar="TIME", help="The horizon of each run.")],
    runs: Annotated[str, typer.Option(metavar="N", help="The number of runs.")] = "10000",
    times: options.Times = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Repeat a result.")] = None,
    settings: options.Settings = None,
    marking: options.Marking = None,
    elapsed: options.Elapsed = None,
    stop: options.Stop = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Threads; by default, one a core.")
    ] = None,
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
    if out is not None:
        folder.check(out)
    result = spn.simulate(net, until=until, times=grid, seed=seed, stop=stop, **job)
    findings = report.build(result, job, stop)
    print(as_json(findings) if json else printing.tables(findings, printed), flush=True)
    if out is not None:
        folder.write(out, net, result, findings)
