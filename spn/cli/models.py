"""From a MODEL argument and its `--set` options to a net."""

from __future__ import annotations

import contextlib
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import spn
from spn.cli.flags import speaking_of_flags
from spn.cli.options import number, pairs
from spn.examples import builder, options_of, ready_models
from spn.net.errors import Error, unknown
from spn.net.forms import repeatable
from spn.net.net import Net, copy_of, require_net

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@repeatable
def load_model(
    model: str, settings: list[str] | None, page: str | None, dialect: str | None
) -> Net:
    given, path = pairs(settings, "--set"), find_model(model)
    if path.suffix.lower() != ".py":
        values = {name: number(text, f"--set {name}") for name, text in given.items()}
        with speaking_of_flags():
            loaded = spn.load(path, page=page, parameters=values, dialect=dialect)
        return _net_of(loaded)
    if page is not None or dialect is not None:
        raise Error(f"--page and --dialect are for net files, and {model!r} is Python")
    defaults = options_of(build := build_function(model))
    for name, default in defaults.items():
        if default is inspect.Parameter.empty and name not in given:
            raise Error(f"{model} needs a value for {name!r}: add --set {name}=VALUE")
    chosen = {k: option(given[k], defaults[k], f"--set {k}") for k in given.keys() & defaults}
    with _running(path, model):
        net = build(**chosen)
        if not isinstance(net, Net):
            raise Error(f"build() must return a spn.Net, not {type(net).__name__}")
    for name in (name for name in given if name not in chosen):
        if name not in net.parameters:
            raise unknown("parameter or option", name, [*net.parameters, *defaults])
        # Changed in the net itself, so that a diagram shows the value that ran.
        value = net._parameter_value(name, number(given[name], f"--set {name}"))
        net.parameters[name]._value = value
    return require_net(net)


def build_function(model: str) -> Callable[..., Net]:
    """Of a Python model."""
    with _running(path := find_model(model), model):
        return builder(path)


def _net_of(loaded: Any) -> Net:
    """That of a result has the values with which it ran."""
    if isinstance(loaded, Net):
        return loaded
    if not isinstance(loaded, spn.Result):
        return loaded.net
    assert loaded._model.declared is not None
    drawn = {key.name: law for key, law in loaded._model.declared.drawn.items()}
    return copy_of(loaded.net, loaded.parameters | drawn)


def find_model(model: str) -> Path:
    ready, path = ready_models(), Path(model)
    if model in ready:
        return ready[model]
    if os.path.isdir(path):
        raise Error(f"{model!r} is a folder; give a file or the name of a ready model")
    if not os.path.exists(path):
        if path.suffix or len(path.parts) > 1:
            raise Error(f"there is no file {model!r}; check its path")
        raise unknown("ready model", model, ready)
    return path


def option(text: str, default: Any, what: str) -> Any:
    """The value of an option, of the same type as its default."""
    if isinstance(default, str):
        return text
    if isinstance(default, bool):
        if text.lower() not in _TRUTH:
            raise Error(f"{what} must be true or false, not {text!r}")
        return _TRUTH[text.lower()]
    if isinstance(default, (int, float)):
        value = number(text, what)
        return int(value) if isinstance(default, int) and value % 1 == 0 else value
    with contextlib.suppress(Error):
        return number(text, what)
    return text


@contextlib.contextmanager
def _running(path: Path, label: str) -> Iterator[None]:
    """Run a model's code as Python would, keeping its prints out of the results."""
    folder = str(path.resolve().parent)
    # Beside the ready models lies queue.py, which must not hide the standard library's.
    sys.path.append(folder)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except Exception as error:
        raise Error(_describe(error, path, label)) from error
    finally:
        sys.path.remove(folder)


def _describe(error: Exception, path: Path, label: str) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    problem = str(error) if isinstance(error, Error) else f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError) and error.filename == str(path):
        lines, problem = [error.lineno], f"SyntaxError: {error.msg}"
    own = label not in ready_models()
    return f"{label}, line {lines[-1]}: {problem}" if own and any(lines) else f"{label}: {problem}"
