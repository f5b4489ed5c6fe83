"""`spn examples`."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from spn.cli.options import Json
from spn.cli.text import as_json, print_file
from spn.examples import builder, options_of, ready_model, ready_models, ready_tables, summary


def examples(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Print this model or table, to copy.")
    ] = None,
    json: Json = False,
) -> None:
    """List the ready models and tables, or print one."""
    tables = ready_tables()
    if name in tables:
        print_file(tables[name].read_text(encoding="utf-8"))
        return
    paths = ready_models() if name is None else {name: ready_model(name)}
    if name is not None and not json:
        print_file(paths[name].read_text(encoding="utf-8"))
        return
    # Options only: to list parameters would take building each net, and one is fitted first.
    models = {
        key: {"summary": summary(x), "set": options_of(builder(x))} for key, x in paths.items()
    }
    if json:
        print(as_json(models))
        return
    for key, model in models.items():
        options: Any = model["set"]
        shown = " ".join(f"{k}={'...' if x in (None, '') else x}" for k, x in options.items())
        print(f"{key}\n  {model['summary']}\n" + f"  --set {shown}\n" * bool(shown))
    for key, path in tables.items():
        first = path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        print(f"{key} (a table)\n  {first.partition('.')[0]}.\n")
    print(
        "Run a model with `spn simulate NAME --until TIME`, or print it with `spn examples NAME`.\n"
        "--set also takes the name of any parameter of its net."
    )
