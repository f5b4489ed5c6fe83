"""Time spn beside its peers, and print a Markdown table. docs/performance.md has the method."""

from __future__ import annotations

import argparse
import importlib.util
import math
import os
import subprocess
import sys
from pathlib import Path

if missing := [peer for peer in ("rebop", "simpy") if not importlib.util.find_spec(peer)]:
    raise SystemExit(f'{" and ".join(missing)} not installed: run pip install ".[bench]"')

from benchmarks import cluster, nets, scaling
from benchmarks.rows import Row, rows
from benchmarks.sides import Figures, Rounds, WrongAnswerError


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def line(row: Row, found: Figures) -> str:
    kernel = f"auto: {found.kernel}" if row.kernel == "auto" and found.kernel else row.kernel
    ours, theirs, ratio = map(number, found[:3])
    return f"| {' | '.join([row.work, kernel, row.against, ours, theirs, row.unit, ratio])} |"


def print_table(chosen: list[Row], rounds: Rounds) -> bool:
    """A row that fails is left out, and does not cost the others. Returns whether none did."""
    print("| Work | Kernel | Against | spn | Other | Unit | Ratio |")
    print("|---|---|---|--:|--:|---|--:|", flush=True)
    whole = True
    for row in chosen:
        try:
            print(line(row, row.measure(rounds)), flush=True)
        except (WrongAnswerError, ChildProcessError, subprocess.CalledProcessError) as error:
            print(f"{row.work}, against {row.against}, is left out: {error}", file=sys.stderr)
            whole = False
    return whole


def choose(every: list[Row], words: list[str], long: bool) -> list[Row]:
    return [
        row
        for row in every
        if all(word in f"{row.work} {row.kernel} {row.against}" for word in words)
        if long or not row.long
    ]


def checkout_folder(text: str) -> Path:
    if not Path(text, "spn", "__init__.py").is_file():
        raise argparse.ArgumentTypeError(f"{text} is not a checkout of spn")
    return Path(text).resolve()


def model_file(path: str, until: str) -> nets.Model:
    if not Path(path).is_file():
        raise ValueError(f"there is no file {path}")
    if not float(until) > 0:
        raise ValueError(f"the horizon must be positive, not {until}")
    return nets.Model(Path(path).name, Path(path).resolve(), float(until))


def arguments() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("words", nargs="*", help="run only the rows that contain all of these")
    add("--long", action="store_true", help="also run the rows that take long")
    add(
        "--rounds",
        type=int,
        help="times that each side is run; by default 3, or fewer in a slow row",
    )
    add(
        "--checkout",
        type=checkout_folder,
        default=os.environ.get("SPN_CHECKOUT") or None,
        metavar="FOLDER",
        help="also compare with this checkout of spn; by default SPN_CHECKOUT",
    )
    add(
        "--model",
        nargs=2,
        action="append",
        default=[],
        metavar=("FILE", "UNTIL"),
        help="also run this model file to this horizon; may be repeated",
    )
    add("--plot", metavar="FILE", help="only plot the cost of a firing by net size")
    add("--tasks", action="store_true", help="only measure what a Dask task costs")
    return parser


def main() -> None:
    parser = arguments()
    options = parser.parse_intermixed_args()
    if options.rounds is not None and options.rounds < 1:
        parser.error("--rounds must be at least 1")
    try:
        models = [*nets.MODELS, *(model_file(*each) for each in options.model)]
    except ValueError as error:
        parser.error(f"--model: {error}")
    if options.tasks:
        cluster.print_costs()
    elif options.plot:
        scaling.plot(options.plot, options.rounds or 3)
    elif chosen := choose(rows(models, options.checkout), options.words, options.long):
        rounds = Rounds(options.rounds, math.inf) if options.rounds else Rounds()
        sys.exit(not print_table(chosen, rounds))
    else:
        parser.error("no row has all of those words; some run only with --long")


if __name__ == "__main__":  # a cluster's workers import this file too
    main()
