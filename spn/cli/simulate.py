"""`spn simulate`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated, Any

import typer

import spn
from spn.cli.models import load_model
from spn.cli.options import Json, Model, Settings, number, numbers
from spn.cli.text import as_json
from spn.net.errors import whole

_GRID_STEPS, _WIDE_GRID_STEPS, _PRINTED_STEPS = 100, 10, 10


def _pairs_option(metavar: str, words: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{words} Repeatable.")


def simulate(
    model: Model,
    until: Annotated[float, typer.Option(metavar="TIME", help="The horizon of each run.")],
    runs: Annotated[str, typer.Option(metavar="N", help="The number of runs.")] = "10000",
    times: Annotated[
        str | None,
        typer.Option(metavar="T1,T2,...", help="The times to report; by default, round."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Repeat a result.")] = None,
    settings: Settings = None,
    marking: Annotated[
        list[str] | None, _pairs_option("PLACE=N", "Start with these tokens.")
    ] = None,
    elapsed: Annotated[
        list[str] | None, _pairs_option("TRANSITION=TIME", "Start with a clock this old.")
    ] = None,
    stop: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="End a run once this place or measure is not 0."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Threads; by default, one a core.")
    ] = None,
    kernel: Annotated[str, typer.Option(metavar="NAME", help="The kernel to use.")] = "auto",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write CSV, a plot and a diagram here.")
    ] = None,
    json: Json = False,
) -> None:
    """Simulate a net, and print its estimates.

    A one-way chain also gets its mean sojourns, and a net with a measure named end_of_life its
    service life.
    """
    from spn.cli import folder, printing, report  # they load numba, which --help does not need

    net = load_model(model, settings)
    job: dict[str, Any] = {
        "runs": whole(number(runs, "--runs"), "--runs", 1),
        "marking": numbers(marking, "--marking"),
        "elapsed": numbers(elapsed, "--elapsed"),
        "workers": workers,
        "kernel": kernel,
    }
    if times is None:
        printed = round_times(until, _PRINTED_STEPS)
        steps = _GRID_STEPS if len(net.places) <= 20_000 else _WIDE_GRID_STEPS
        grid = round_times(until, steps)
    else:
        grid = printed = [number(text, "each of --times") for text in times.split(",")]
    if out is not None:
        folder.check(out)
    result = spn.simulate(net, until=until, times=grid, seed=seed, stop=stop, **job)
    findings = report.build(result, job, stop)
    print(as_json(findings) if json else printing.tables(findings, printed), flush=True)
    if out is not None:
        folder.write(out, result, findings)


def round_times(until: float, most_steps: int) -> list[float]:
    """Times from 0 to `until`, in steps of 1, 2 or 5 times a power of ten."""
    if not 1e-300 < until < math.inf:
        return [until]
    exponent = math.floor(math.log10(until / most_steps))
    digit = next(d for d in (1, 2, 5, 10) if float(f"{d * most_steps}e{exponent}") >= until)
    times = (float(f"{step * digit}e{exponent}") for step in range(most_steps + 1))
    return [*(time for time in times if time < until), until]
