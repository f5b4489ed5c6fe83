"""`spn convert`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

import spn
from spn.cli import options
from spn.cli.models import load_model


def convert(
    model: options.Model,
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A .json, .pnml or .pnpro file.")],
    settings: options.Settings = None,
    page: options.Page = None,
    dialect: options.Dialect = None,
) -> None:
    """Write a model as a net file. What the format cannot express is refused."""
    spn.save(load_model(model, settings, page, dialect), path)
    print(f"Wrote {path}", file=sys.stderr)
