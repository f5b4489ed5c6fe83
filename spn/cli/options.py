"""The arguments that several verbs share, and how their text is read."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated

import typer

from spn.net.errors import Error, whole

Model = Annotated[
    str,
    typer.Argument(
        metavar="MODEL", help="A ready model (see `spn examples`), a .py file or a net file."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Set a parameter, or an option of the model. Repeatable.",
    ),
]
Page = Annotated[
    str | None, typer.Option(metavar="NAME", help="Of a file with several nets, this one.")
]
Dialect = Annotated[
    str | None, typer.Option(metavar="NAME", help="How to read timing: prom, pm4py or untimed.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]
Times = Annotated[
    str | None, typer.Option(metavar="T1,T2,...", help="The times to report; by default, round.")
]
Marking = Annotated[
    list[str] | None, typer.Option(metavar="PLACE=N", help="Start with these tokens. Repeatable.")
]
Elapsed = Annotated[
    list[str] | None,
    typer.Option(metavar="TRANSITION=TIME", help="Start with a clock this old. Repeatable."),
]
Stop = Annotated[
    str | None, typer.Option(metavar="NAME", help="End a run once this place or measure is not 0.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Also write a report, CSV files and pictures here."),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Repeat a result.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Threads; by default, one a core.")]
Until = Annotated[float, typer.Option(metavar="TIME", help="The horizon of each run.")]
Runs = Annotated[
    str | None,
    typer.Option(
        metavar="N",
        help="The number of runs; by default, 10,000. With --precision it is the cap, and by "
        "default 100,000,000.",
    ),
]
Precision = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=WIDTH", help="Run to this half-width, such as 0.01 or 1%. Repeatable."
    ),
]
Vary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=A,B,...",
        help="Values of a parameter or an option, or NAME=LOW:HIGH:STEP. Repeatable.",
    ),
]
Kernel = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        help="table (one loop for every net), event (code compiled for this net), generated "
        "(a small net's runs in vector lanes), or auto for the one that suits the job.",
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
Checkpoint = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Keep progress here, so that the same command resumes."),
]
MaxMarkings = Annotated[str | None, typer.Option(metavar="N", help="The most markings to visit.")]

_GRID_STEPS, _WIDE_GRID_STEPS, _PRINTED_STEPS = 100, 10, 10


def pairs(items: list[str] | None, option: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in items or ():
        name, equals, value = item.rpartition("=")
        if not (name and equals):
            raise Error(f"{option} takes NAME=VALUE, not {item!r}")
        if name in found:
            raise Error(f"{option} gives {name!r} twice; keep one")
        found[name] = value
    return found


def number(text: str, what: str) -> float:
    """An int where the text is one, so that large counts keep every digit."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    raise Error(f"{what} must be a number, such as 2500 or 0.4, not {text!r}")


def numbers(items: list[str] | None, option: str) -> dict[str, float]:
    return {name: number(text, f"{option} {name}") for name, text in pairs(items, option).items()}


def listed(items: list[str] | None) -> list[str] | None:
    """An option may be repeated, or have commas."""
    return [part.strip() for item in items or () for part in item.split(",")] or None


def span(text: str, what: str) -> tuple[float | None, float | None]:
    if text.count(":") != 1:
        raise Error(f"{what} takes LOW:HIGH, such as 1:10, not {text!r}")
    low, high = (number(end, what) if end.strip() else None for end in text.split(":"))
    return low, high


def count(text: str | None, option: str) -> int | None:
    return None if text is None else whole(number(text, option), option, 1)


def widths(precision: list[str] | None) -> dict[str, float | str]:
    return {
        name: text if text.rstrip().endswith("%") else number(text, f"--precision {name}")
        for name, text in pairs(precision, "--precision").items()
    }


def runs_or_cap(text: str | None, precision: list[str] | None) -> int:
    return count(text, "--runs") or (10**8 if precision else 10**4)


def grids(until: float | None, times: str | None, places: int) -> tuple[list[float], list[float]]:
    """The times to work out, and those of them to print."""
    if times is not None:
        grid = [number(text, "each of --times") for text in times.split(",")]
        return grid, grid
    assert until is not None
    steps = _GRID_STEPS if places <= 20_000 else _WIDE_GRID_STEPS
    return round_times(until, steps), round_times(until, _PRINTED_STEPS)


def round_times(until: float, most_steps: int) -> list[float]:
    """Times from 0 to `until`, in steps of 1, 2 or 5 times a power of ten."""
    if not 1e-300 < until < math.inf:
        return [until]
    exponent = math.floor(math.log10(until / most_steps))
    digit = next(d for d in (1, 2, 5, 10) if float(f"{d * most_steps}e{exponent}") >= until)
    times = (float(f"{step * digit}e{exponent}") for step in range(most_steps + 1))
    return [*(time for time in times if time < until), until]
