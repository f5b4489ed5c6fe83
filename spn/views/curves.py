"""Which curves a plot holds, and their numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spn.net.checks import several
from spn.net.errors import Error, concerning, finite, listing, unknown
from spn.net.expressions import Expression, Symbol

_DEFAULT_NAMES = 8  # as many as there are colours that everyone can tell apart
_ACCESSORS = ("times", "names", "net", "mean", "interval")


@dataclass(frozen=True)
class Curve:
    times: NDArray[np.float64]
    mean: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]

    @classmethod
    def of(cls, result: Any, name: str, level: float) -> Curve:
        if not 0 < finite(level, "level") < 1:
            raise Error(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
        arrays = (result.times, result.mean(name), *result.interval(name, level))
        return cls(*(np.asarray(array, dtype=float) for array in arrays))

    @property
    def has_band(self) -> bool:
        return bool(np.any(self.high > self.low))


def labelled_results(given: Any) -> list[tuple[str, Any]]:
    """One result, a list or a dict of them, as pairs of a label and a result."""
    results = list(given.values() if isinstance(given, Mapping) else several(given))
    if not results:
        raise Error("there is no result to plot; pass what spn.simulate returns")
    for result in results:
        if not all(hasattr(result, accessor) for accessor in _ACCESSORS):
            raise Error(
                "plot needs what spn.simulate or spn.solve returns, or a list or dict of such "
                f"results, not {type(result).__name__}"
            )
    labels = [str(key) for key in given] if isinstance(given, Mapping) else _labels(results)
    return list(zip(labels, results, strict=True))


def time_label(results: list[Any]) -> str:
    units = sorted({result.net.time_unit for result in results} - {None})
    if len(units) > 1:
        raise Error(f"the results have the time units {listing(units)}; plot them apart")
    return f"Time ({units[0]})" if units else "Time"


def default_names(results: list[Any]) -> tuple[list[str], list[str]]:
    """The names to show when none are asked for, and the names that this leaves out."""
    each_has = [set(result.names) for result in results]
    every = list(dict.fromkeys(name for result in results for name in result.names))
    shown = [name for name in every if all(name in names for names in each_has)]
    if not shown:
        raise Error("no place or measure is in every result, so there is nothing to plot")
    if len(shown) > _DEFAULT_NAMES:
        measures = [name for name in shown if name in results[0].net.measures]
        shown = (measures or shown)[:_DEFAULT_NAMES]
    return shown, [name for name in every if name not in shown]


def asked_names(labelled: list[tuple[str, Any]], names: Any) -> list[str]:
    asked = list(dict.fromkeys(_name(item, labelled[0][1]) for item in several(names)))
    if not asked:
        raise Error("names is empty; name a place or a measure, or leave names out")
    for label, result in labelled:
        known = set(result.names)
        for name in asked:
            if name not in known:
                with concerning(f"result {label!r}"):
                    raise unknown("place or measure", name, result.names)
    return asked


def _name(item: object, result: Any) -> str:
    if isinstance(item, str):
        return item
    if isinstance(item, Expression):
        for name, expression in result.net.measures.items():
            if expression is item and not isinstance(item, Symbol):
                return str(name)
    if isinstance(item, Symbol):
        return item.name
    raise Error(f"names takes places, declared measures or their names, not {item!r}")


def _labels(results: list[Any]) -> list[str]:
    names = [result.net.name for result in results]
    if len(set(names)) == len(names):
        return names
    return [f"{name} {number}" for number, name in enumerate(names, start=1)]
