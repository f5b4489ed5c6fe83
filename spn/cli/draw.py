"""`spn draw`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

import spn
from spn.cli.models import load_model
from spn.cli.options import Dialect, Model, Page, Settings
from spn.cli.text import print_file
from spn.engine.model import bind


def draw(
    model: Model,
    path: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help="A .svg, .png, .pdf or .dot file. Without one, DOT is printed."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="The same as FILE.")
    ] = None,
    settings: Settings = None,
    page: Page = None,
    dialect: Dialect = None,
    direction: Annotated[
        str, typer.Option(metavar="LR|TB", help="Left to right, or top to bottom.")
    ] = "LR",
) -> None:
    """Draw a net."""
    if path and out:
        raise spn.Error("give the file once, either after the model or with --out")
    net = load_model(model, settings, page, dialect)
    bind(net, timed=False)  # refuses a --set value that is out of range
    diagram = spn.draw(net, path or out, direction=direction)
    if path or out:
        print(f"Wrote {path or out}", file=sys.stderr)
    else:
        print_file(diagram.source)
