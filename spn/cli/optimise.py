"""`spn optimise`."""

from __future__ import annotations

from typing import Annotated, Any

import typer

import spn
from spn.cli import options, varying
from spn.cli.cluster import connected
from spn.cli.flags import speaking_of_flags
from spn.cli.models import find_model
from spn.cli.text import show


def optimise(
    context: typer.Context,
    model: options.Model,
    until: options.Until,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LOW:HIGH",
            help="The range of a parameter or an option; or its only values, as NAME=A,B,... or "
            "NAME=LOW:HIGH:STEP. Repeatable.",
        ),
    ] = None,
    minimise: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="What to make least; by default, the cost. Repeatable."),
    ] = None,
    maximise: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="What to make most. Repeatable.")
    ] = None,
    subject_to: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LOW:HIGH",
            help="Limits to keep, such as down=:0.05 or available=0.99:. Repeatable.",
        ),
    ] = None,
    runs: Annotated[str, typer.Option(metavar="N", help="The runs of each candidate.")] = "1000",
    population: Annotated[int, typer.Option(metavar="N", help="Candidates in a generation.")] = 20,
    generations: Annotated[int, typer.Option(metavar="N", help="Of the genetic search.")] = 15,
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
    """Find the --vary values that are best for a quantity, within limits on others.

    A quantity is a cost, a place or measure (its time average), or a transition (its firings). With
    several to minimise or maximise, it gives the policies that no other beats in all.
    """
    from spn.cli import folder, optimised, report  # they load the engine, unlike --help

    source, over = varying.study(model, varying.read(vary), settings, page, dialect)
    goals: dict[str, Any] = {
        word: list(map(varying.quantity, options.listed(names) or ())) or None
        for word, names in [("minimise", minimise), ("maximise", maximise)]
    }
    job: dict[str, Any] = {
        "subject_to": _limits(subject_to),
        "runs": options.count(runs, "--runs"),
        "population": population,
        "generations": generations,
        "marking": options.numbers(marking, "--marking"),
        "elapsed": options.numbers(elapsed, "--elapsed"),
        "workers": workers,
        "kernel": kernel,
        "checkpoint": checkpoint,
    }
    named = [name for names in goals.values() for name in names or ()]
    if len(set(named)) < len(named):
        raise spn.Error("--minimise and --maximise name a quantity twice; keep one")
    search = spn.pareto if len(named) > 1 else spn.optimise
    folder.check(out)
    with connected(scheduler) as client, speaking_of_flags():
        found = search(source, over, until=until, seed=seed, executor=client, **goals, **job)
    findings = report.with_doubts(lambda: optimised.build(found, job))
    show(findings, lines := optimised.tables(found, findings), json)
    if out is not None:
        optimised.write(files := folder.Folder(out), found, findings)
        files.finish(findings, lines, context.obj, [find_model(model)])


def _limits(subject_to: list[str] | None) -> dict[Any, Any]:
    found: dict[Any, Any] = {}
    for name, text in options.pairs(subject_to, "--subject-to").items():
        what = f"--subject-to {name}"
        # One number is an upper limit, as in the library.
        low, high = options.span(text, what) if ":" in text else (None, options.number(text, what))
        if (low, high) == (None, None) or (low is not None and high is not None and low > high):
            raise spn.Error(f"{what} takes LOW:HIGH, LOW: or :HIGH, such as :0.05, not {text!r}")
        found[varying.quantity(name)] = (low, high)
    return found
