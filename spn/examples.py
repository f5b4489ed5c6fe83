"""Models written as Python files: the ready ones, and a modeller's own."""

from __future__ import annotations

import ast
import codecs
import inspect
import io
import sys
import tokenize
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from spn.net.errors import Error, FileError, concerning, unknown
from spn.net.forms import repeatable
from spn.net.net import Net


def _shipped(pattern: str) -> dict[str, Path]:
    package = Path(__file__).parent
    # A wheel holds the models inside the package; a checkout has them beside it.
    folder = package / "models" if (package / "models").is_dir() else package.parent / "models"
    return {path.stem: path for path in sorted(folder.glob(pattern))}


def ready_models() -> dict[str, Path]:
    return _shipped("[!_]*.py")


def ready_tables() -> dict[str, Path]:
    return _shipped("*.csv")


def example_file(name: str) -> Path:
    """The path of a table that comes with spn. `spn examples` lists them.

    >>> import spn
    >>> spn.read_inspections(spn.example_file("simulated_facades"))
    <Inspections: 1,200 rows of 300 assets>
    """
    if not isinstance(name, str) or name not in ready_tables():
        raise unknown("example file", name, ready_tables())
    return ready_tables()[name]


def ready_model(name: str) -> Path:
    models = ready_models()
    if not isinstance(name, str) or name not in models:
        raise unknown("ready model", name, models)
    return models[name]


def summary(path: Path) -> str:
    return (ast.get_docstring(ast.parse(path.read_bytes())) or "").split("\n")[0]


def source_of(path: Path) -> str:
    """A file's text as Python would read it, or in UTF-16, which PowerShell's > writes."""
    content = path.read_bytes()
    try:
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return content.decode("utf-16")
        return content.decode(tokenize.detect_encoding(io.BytesIO(content).readline)[0])
    except (UnicodeDecodeError, SyntaxError) as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise FileError(f"its encoding is unknown from line {line} on; save it as UTF-8") from None


def builder(path: Path) -> Callable[..., Net]:
    """Run a model file, and return its `build` function, or one that gives the net it declares."""
    module = types.ModuleType("__model__")
    module.__file__, names = str(path), vars(module)
    sys.modules[module.__name__] = module  # where dataclasses look for it
    exec(compile(source_of(path), str(path), "exec", dont_inherit=True), names)
    if callable(names.get("build")):
        return names["build"]
    nets = {id(value): value for value in names.values() if isinstance(value, Net)}
    if isinstance(names.get("net"), Net):
        return lambda: names["net"]
    if len(nets) == 1:
        return lambda: next(iter(nets.values()))
    raise FileError(
        "a model file needs a spn.Net called net, or a function build() that returns one"
    )


def options_of(build: Callable[..., Net]) -> dict[str, Any]:
    """The named arguments of a `build` function, with their defaults."""
    arguments = inspect.signature(build).parameters.values()
    named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return {argument.name: argument.default for argument in arguments if argument.kind in named}


@repeatable
def example(name: str, **options: Any) -> Net:
    """A ready model. `spn examples` lists them with their options.

    >>> import spn
    >>> spn.example("facade", family="gumbel")
    <Net 'facade': 5 places, 4 transitions>
    """
    build = builder(ready_model(name))
    with concerning(f"model {name!r}"):
        for option in options:
            if option not in options_of(build):
                raise unknown("option", option, options_of(build))
        try:
            return build(**options)
        except TypeError as error:
            raise Error(f"an option in {options} has the wrong type ({error})") from error
