"""`spn compare`."""

from __future__ import annotations

import itertools
from typing import Annotated, Any

import typer

import spn
from spn.cli import options, varying
from spn.cli.cluster import connected
from spn.cli.flags import speaking_of_flags
from spn.cli.models import find_model, load_model
from spn.cli.text import show
from spn.net import limits
from spn.net.errors import unknown


def compare(
    context: typer.Context,
    models: Annotated[
        list[str], typer.Argument(metavar="MODEL...", help="Several models, or one with --vary.")
    ],
    until: options.Until,
    vary: options.Vary = None,
    runs: options.Runs = None,
    precision: options.Precision = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="VARIANT", help="To compare with; by default, the first.")
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="NAME", help="The place or measure that ends the life.")
    ] = None,
    times: options.Times = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    page: options.Page = None,
    dialect: options.Dialect = None,
    marking: options.Marking = None,
    elapsed: options.Elapsed = None,
    workers: options.Workers = None,
    kernel: options.Kernel = "auto",
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
    out: options.Out = None,
    json: options.Json = False,
) -> None:
    """Run variants on common random numbers, and print their paired differences.

    --precision holds the difference between every two variants to a half-width.
    """
    from spn.cli import compared, folder, report  # they load the engine, which --help does not need

    nets = _variants(models, settings or [], vary, page, dialect)
    if baseline is not None and baseline not in nets:
        raise unknown("variant for --baseline", baseline, nets)
    job: dict[str, Any] = {
        "runs": options.runs_or_cap(runs, precision),
        "precision": options.widths(precision),
        "marking": options.numbers(marking, "--marking"),
        "elapsed": options.numbers(elapsed, "--elapsed"),
        "times": options.grids(until, times, max(len(x.places) for x in nets.values()))[0],
        "workers": workers,
        "kernel": kernel,
        "checkpoint": checkpoint,
    }
    folder.check(out)
    with connected(scheduler) as client, speaking_of_flags():
        found = spn.compare(nets, until=until, seed=seed, end=end, executor=client, **job)
    base = baseline or next(iter(nets))
    findings = report.with_doubts(lambda: compared.build(found, base, job), found.precision)
    show(findings, lines := compared.tables(found, findings), json)
    if out is not None:
        compared.write(files := folder.Folder(out), found, findings)
        files.finish(findings, lines, context.obj, list(dict.fromkeys(map(find_model, models))))


def _variants(
    models: list[str], settings: list[str], vary: list[str] | None, *reading: Any
) -> dict[str, spn.Net]:
    lists = [
        [f"{k}={x}" for x in texts] for k, texts in varying.for_comparing(vary, models).items()
    ]
    combinations = list(itertools.islice(itertools.product(models, *lists), limits.VARIANTS + 1))
    if not 2 <= len(combinations) <= limits.VARIANTS:
        raise spn.Error(
            f"a comparison takes 2 to {limits.VARIANTS} variants. Give several models, or one with "
            "values such as --vary interval=2,3,5."
        )
    nets = {}
    for model, *chosen in combinations:
        if (label := ", ".join([model] * (len(models) > 1) + chosen)) in nets:
            raise spn.Error(f"the variant {label!r} is given twice; keep one")
        nets[label] = load_model(model, [*settings, *chosen], *reading)
    return nets
