"""The arguments that several verbs share, and how their text is read."""

from __future__ import annotations

from typing import Annotated

import typer

from spn.net.errors import Error

Model = Annotated[
    str,
    typer.Argument(
        metavar="MODEL", help="A ready model (see `spn examples`), or a .py file of your own."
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
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]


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
