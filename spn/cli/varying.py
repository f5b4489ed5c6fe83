"""From `--vary` to the values of a study, and from a MODEL argument to what builds its nets."""

from __future__ import annotations

import inspect
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any

from spn.cli import options
from spn.cli.models import build_function, find_model, load_model, option
from spn.examples import options_of
from spn.net import limits
from spn.net.errors import Error
from spn.net.net import Net

if TYPE_CHECKING:
    from spn.studies.family import Builder

Span = tuple[float, float]


def read(vary: list[str] | None) -> dict[str, list[str] | Span]:
    """For each name the texts of its values, or the ends of a LOW:HIGH."""
    return {name: _values(name, text) for name, text in options.pairs(vary, "--vary").items()}


def lists(vary: list[str] | None, otherwise: str = "") -> dict[str, list[str]]:
    """The same, where each name needs single values."""
    found = {}
    for name, values in read(vary).items():
        if isinstance(values, tuple):
            raise Error(f"--vary {name} needs a step, as in 1:10:0.5{otherwise}")
        found[name] = values
    return found


def _values(name: str, text: str) -> list[str] | Span:
    if not text.strip():
        raise Error(f"--vary {name} has no values; give some, as in --vary {name}=1,2,3")
    try:  # in decimals, so that steps of 0.1 land on their end
        low, high, *step = ends = [Decimal(part) for part in text.split(":")]
    except (InvalidOperation, ValueError):
        return options.listed([text]) or []
    if (
        len(step) > 1
        or not all(x.is_finite() for x in ends)
        or low >= high
        or min(step, default=1) <= 0
    ):
        raise Error(
            f"--vary {name} takes LOW:HIGH or LOW:HIGH:STEP, with LOW below HIGH and a positive "
            f"step, not {text!r}"
        )
    if not step:
        return float(low), float(high)
    if (count := float(high - low) / max(float(step[0]), 1e-300)) >= limits.POINTS:
        raise Error(f"--vary {name} may have {limits.POINTS:,} values; use a longer step")
    steps = (low + at * step[0] for at in range(round(count) + 1))
    return [f"{value.normalize():f}" for value in steps if value <= high]


def for_comparing(vary: list[str] | None, models: list[str]) -> dict[str, list[str]]:
    """An option that may take text has it as typed: 1:2:4 may be a mix, and no range."""
    given = options.pairs(vary, "--vary")
    doubtful = [name for name, text in given.items() if ":" in text or not text.strip()]
    defaults = [
        options_of(build_function(model))
        for model in (models if doubtful else ())
        if find_model(model).suffix.lower() == ".py"
    ]
    found = {}
    for name, text in given.items():
        if any(not isinstance(each.get(name, 0), (int, float)) for each in defaults):
            found[name] = options.listed([text]) or []
        else:
            found |= lists([f"{name}={text}"])
    return found


def study(
    model: str,
    varied: dict[str, Any],
    settings: list[str] | None,
    page: str | None,
    dialect: str | None,
) -> tuple[Builder, dict[str, Any]]:
    """The first two arguments of `spn.sweep` or `spn.optimise`."""
    from spn.studies.family import Builder

    if not varied:
        raise Error("say what to vary, as in --vary interval=2,3,5; `spn examples` lists options")
    for name in varied.keys() & options.pairs(settings, "--set"):
        raise Error(f"{name!r} is in both --set and --vary; keep one")
    suffix = find_model(model).suffix.lower()
    # Other tools' files may have constants that are settled as they are read, so each point of
    # such a file is read anew. A parameter of a net is only bound, and so shares compiled code.
    defaults: dict[str, Any] = {} if suffix == ".json" else dict.fromkeys(varied, 0.0)
    if suffix == ".py":
        defaults = options_of(build_function(model))

    def build(**chosen: Any) -> Net:
        given = [f"{name}={value}" for name, value in chosen.items()]
        return load_model(model, [*(settings or ()), *given], page, dialect)

    def typed(name: str, text: str) -> Any:
        what = f"each of --vary {name}"
        if name in defaults or not defaults:
            return option(text, defaults.get(name, 0.0), what)
        return option(text, None, what)  # it may be a misspelt option, which the study tells

    over = {
        name: [typed(name, text) for text in values] if isinstance(values, list) else values
        for name, values in varied.items()
    }
    # An option that has no default may be in --set, and `load_model` tells if it is not.
    known = {k: None if x is inspect.Parameter.empty else x for k, x in defaults.items()}
    return Builder(build, known), over


def quantity(text: str) -> str | tuple[str, str]:
    """A name, which may have its kind before it, as in cost:repair."""
    from spn.studies.quantities import KINDS

    kind, colon, name = text.partition(":")
    return (kind, name) if colon and kind in KINDS else text
