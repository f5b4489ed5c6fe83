"""Common slips in writing a delay, and what to write instead."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from spn.net.errors import warn

_NOT_QUANTILES = {"cdf", "logcdf", "pdf", "logpdf", "pmf", "sf", "survival", "hazard", "density"}
_TIMES = {"t", "time", "age", "year", "years"}  # names for an argument that is no probability
_LATE = np.array([2, 10, 1e3, 1e6, 1e12])


def with_advice(cls: type, init: Callable[..., None]) -> Callable[..., None]:
    """A constructor whose TypeError for the wrong arguments shows the right ones."""

    @functools.wraps(init)
    def advising(self: Any, *args: Any, **named: Any) -> None:
        try:
            init(self, *args, **named)
        except TypeError:
            try:
                inspect.signature(init).bind(self, *args, **named)
            except TypeError as error:
                raise TypeError(f"{cls.__name__}: {error}. {_advice(cls, init)}") from None
            raise

    advising.__kwdefaults__ = init.__kwdefaults__  # type: ignore[attr-defined]
    return advising


def _advice(cls: type, init: Callable[..., None]) -> str:
    def call(name: str, function: Callable[..., Any]) -> str:
        taken = [x for x in inspect.signature(function).parameters.values() if x.name != "self"]
        needed = [x for x in taken if x.default is x.empty] or taken[:1]
        return f"spn.{name}({', '.join(f'{x.name}=...' for x in needed)})"

    ways = [call(cls.__name__, init)]
    if hasattr(cls, "from_moments"):
        ways.append(call(f"{cls.__name__}.from_moments", cls.from_moments))
    return f"Books differ on the order and meaning of parameters, so write {' or '.join(ways)}."


def warn_if_named_otherwise(function: Callable[..., Any]) -> bool:
    """Warn of a function whose name says that it is no quantile function."""
    name = getattr(getattr(function, "func", function), "__name__", "")
    words = str(name).lower().split("_")
    if named := words[-1] in _NOT_QUANTILES and not {"inverse", "inv"} & set(words):
        _warn(f"{name!r} looks like a function of time", "")
    return named


def warn_if_of_time(function: Callable[..., Any]) -> None:
    """Warn of a function that behaves as a cdf or a density does."""
    try:
        with np.errstate(all="ignore"):
            doubtful = 0 <= function(1 - 1e-9) <= 1 and _takes_times(function)
    except Exception:  # a true quantile function may refuse what is no probability
        return
    if doubtful:
        escape = " If it is one, wrap it in spn.Quantile."
        _warn("this function looks like a cdf or a density, and gives no time above 1", escape)


def _takes_times(function: Callable[..., Any]) -> bool:
    if next(iter(inspect.signature(function).parameters), "") in _TIMES:
        return True
    # Only as an array, which a loop that searches for a quantile refuses. It might never end.
    if isinstance(function, np.vectorize):
        return False
    late = np.asarray(function(_LATE), dtype=float)
    return bool(np.all((late >= 0) & (late <= 1)) and np.any(late != function(1.0)))


def _warn(doubt: str, escape: str) -> None:
    warn(
        f"{doubt}, but a function given as a distribution is its quantile function, from a "
        f"probability to a time. Give the distribution itself, or its ppf.{escape}"
    )
