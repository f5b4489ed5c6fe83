"""`spn sweep`."""

from __future__ import annotations

from typing import Annotated, Any

import typer

import spn
from spn.cli import options, varying
from spn.cli.cluster import connected
from spn.cli.flags import speaking_of_flags
from spn.cli.models import find_model
from spn.cli.text import show


def sweep(
    context: typer.Context,
    model: options.Model,
    until: options.Until,
    vary: options.Vary = None,
    samples: Annotated[
        str | None,
        typer.Option(metavar="N", help="Spread N points evenly over each --vary NAME=LOW:HIGH."),
    ] = None,
    shown: Annotated[
        list[str] | None,
        typer.Option(
            "--show",
            metavar="NAME,...",
            help="What to print and plot; by default, the costs and measures.",
        ),
    ] = None,
    runs: options.Runs = None,
    precision: options.Precision = None,
    times: Annotated[
        str | None,
        typer.Option(metavar="T1,T2,...", help="Times of the means in --json and --out."),
    ] = None,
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
    """Simulate a model at every combination of the --vary values, on common random numbers.

    --runs and --precision are for each point.
    """
    from spn.cli import folder, report, swept  # they load the engine, which --help does not need

    source, over = varying.study(model, _varied(vary, samples), settings, page, dialect)
    job: dict[str, Any] = {
        "runs": options.runs_or_cap(runs, precision),
        "samples": options.count(samples, "--samples"),
        "precision": options.widths(precision),
        "marking": options.numbers(marking, "--marking"),
        "elapsed": options.numbers(elapsed, "--elapsed"),
        "times": times and options.grids(until, times, 0)[0],
        "workers": workers,
        "kernel": kernel,
        "checkpoint": checkpoint,
    }
    names = list(map(varying.quantity, options.listed(shown) or ()))
    folder.check(out)
    with connected(scheduler) as client, speaking_of_flags():
        swept.check_shown(source, over, job["samples"], names)
        found = spn.sweep(source, over, until=until, seed=seed, stop=stop, executor=client, **job)
    keys = swept.shown(found, names)
    findings = report.with_doubts(lambda: swept.build(found, job, stop), found.precision)
    show(findings, lines := swept.tables(found, findings, keys), json)
    if out is not None:
        swept.write(files := folder.Folder(out), found, findings, keys)
        files.finish(findings, lines, context.obj, [find_model(model)])


def _varied(vary: list[str] | None, samples: str | None) -> dict[str, Any]:
    if samples is None:
        return varying.lists(vary, ", or a number of points with --samples")
    found = {}
    for name, ends in varying.read(vary).items():
        if not isinstance(ends, tuple):
            raise spn.Error(f"with --samples, --vary {name} takes LOW:HIGH, such as 1:10")
        found[name] = spn.Uniform(*ends)
    return found
