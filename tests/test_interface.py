"""What programs may rely on, and which package may import which.

A name, argument or flag in public.txt stays for good. `python -m tests.test_interface` rewrites
that file after an addition; its diff may only add.
"""

import ast
import dataclasses
import dis
import inspect
from pathlib import Path

import typer

import spn
from spn.cli import app

PINNED = Path(__file__).with_name("public.txt")
LAYERS = [
    "net",
    "engine",
    "simulation",
    "analysis",
    "studies",
    "assets",
    "fitting",
    "formats",
    "views",
    "cli",
]
MADE_BY_USERS = (
    spn.Net,
    spn.Delay,
    spn.assets.Action,
    spn.assets.Inspection,
    spn.assets.LifeTable,
    spn.assets.Medic,
)


def signature(function):
    found = inspect.signature(function)
    bare = [x.replace(annotation=x.empty) for x in found.parameters.values() if x.name != "self"]
    return str(inspect.Signature(bare))


def members(name, kind):
    is_made = issubclass(kind, MADE_BY_USERS) and kind not in (spn.Delay, spn.Distribution)
    yield name + (signature(kind) if is_made else "")
    owners = [x for x in kind.__mro__ if x is kind or x.__name__ not in spn.__all__]
    own = {key for owner in owners if owner.__module__.startswith("spn") for key in vars(owner)}
    for start in filter(inspect.isfunction, (vars(owner).get("__init__") for owner in owners)):
        own |= {step.argval for step in dis.get_instructions(start) if step.opname == "STORE_ATTR"}
    if dataclasses.is_dataclass(kind):
        own |= {field.name for field in dataclasses.fields(kind)}
    for key in sorted(key for key in own if not key.startswith("_")):
        member = getattr(kind, key, None)
        yield f"{name}.{key}" + (
            signature(member) if inspect.isfunction(member) or inspect.ismethod(member) else ""
        )


def interface():
    for module in (spn, spn.assets):
        for key in module.__all__:
            name, item = f"{module.__name__}.{key}", getattr(module, key)
            if inspect.isclass(item):
                yield from members(name, item)
            else:
                yield name + (signature(item) if callable(item) else "")
    for verb, command in typer.main.get_command(app).commands.items():
        yield from (f"spn {verb} {flag}" for option in command.params for flag in option.opts)


def test_the_public_names_arguments_and_flags_are_those_pinned():
    assert list(interface()) == PINNED.read_text().splitlines()


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{each.name}" for each in node.names)
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names)


def test_imports_point_towards_the_net():
    root = Path(spn.__file__).parent
    assert {path.parent.name for path in root.glob("*/__init__.py")} == set(LAYERS)
    wrong = [
        (str(path.relative_to(root)), name)
        for rank, layer in enumerate(LAYERS)
        for path in (root / layer).rglob("*.py")
        for name in imports_of(path)
        if name.startswith("spn.") and name.split(".")[1] in LAYERS[rank + 1 :]
    ]
    assert wrong == []


def test_ready_models_use_public_names_only():
    public = {"spn", *(f"spn.assets.{name}" for name in spn.assets.__all__)}
    paths = list(Path(__file__).parents[1].glob("models/*.py"))
    used = {name for path in paths for name in imports_of(path) if name.split(".")[0] == "spn"}
    assert {"spn"} < used <= public


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in interface()))
