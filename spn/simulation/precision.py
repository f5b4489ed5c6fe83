"""Running until intervals are narrow enough.

Runs are added in rounds whose sizes follow from the results so far, and never from a clock. An
interval keeps a width when every run agrees, so a rare outcome cannot stop the runs by its absence.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from spn.net.errors import Error, concerning, finite, unknown
from spn.net.net import Net
from spn.simulation.result import Precision, Result

_FIRST_RUNS = 1000
_LEAST_GROWTH, _MOST_GROWTH, _SPARE = 1.2, 16, 1.1


class Targets:
    def __init__(self, net: Net, precision: Any) -> None:
        if not isinstance(precision, Mapping | None):
            raise Error("precision must be a dict, such as {'upkeep': 5, 'down': '1%'}")
        self._wanted: dict[str, tuple[float, bool]] = {}
        known = [*net.places, *net.measures, *net.costs, *net.transitions] if precision else []
        for key, width in (precision or {}).items():
            with concerning("precision"):
                if not isinstance(name := getattr(key, "name", key), str) or name not in known:
                    raise unknown("place, measure, cost or transition", name, dict.fromkeys(known))
                self._wanted[name] = _width(name, width)
        self.plain = {name: list(wanted) for name, wanted in self._wanted.items()}

    def first_round(self, cap: int) -> int:
        return min(cap, _FIRST_RUNS) if self._wanted else cap

    def _measured(self, result: Result) -> Precision:
        """A name that several quantities have is held to the worst of them."""
        found = Precision({}, {})
        for name, (width, relative) in self._wanted.items():
            pairs = [
                (
                    float(np.max(high - low)) / 2,
                    width * (float(np.max(np.abs(mean))) if relative else 1),
                )
                for mean, (low, high) in _intervals(result, name)
            ]
            found.half_widths[name], found.targets[name] = max(pairs, key=lambda x: _excess(*x))
        return found

    def next_round(self, result: Result, cap: int) -> int:
        """The runs to have after it; 0 to stop."""
        found = self._measured(result)
        if found.met or result.runs == cap:
            return 0
        excess = max(map(_excess, found.half_widths.values(), found.targets.values()))
        growth = min(max(_SPARE * min(excess, 1e3) ** 2, _LEAST_GROWTH), _MOST_GROWTH)
        return min(math.ceil(result.runs * growth), cap)

    def verdict(self, result: Result) -> Precision | None:
        if not self._wanted:
            return None
        found = self._measured(result)
        for name, target in found.targets.items():
            if not (width := found.half_widths[name]) <= target:
                need = result.runs * min(_excess(width, target), 1e99) ** 2
                advice = (
                    f"About {need:.2g} runs would"
                    if target
                    else "It was 0 in every run, so no runs may"
                )
                warnings.warn(
                    f"after {result.runs:,} runs, {name!r} has a half-width of {width:.3g} and not "
                    f"{target:.3g}. {advice} get there.",
                    RuntimeWarning,
                    stacklevel=4,
                )
        return found


def _width(name: str, width: Any) -> tuple[float, bool]:
    relative = isinstance(width, str) and width.rstrip().endswith("%")
    try:
        value = finite(float(width.rstrip()[:-1]) / 100 if relative else width, "it")
    except (ValueError, Error):
        value = 0
    if value <= 0:
        raise Error(f"give {name!r} a positive number, or a share such as '1%', not {width!r}")
    return value, relative


def _intervals(result: Result, name: str) -> list[tuple[Any, tuple[Any, Any]]]:
    net = result.net
    estimates = [result.cost(name)] if name in net.costs else []
    estimates += [result.firings(name)] if name in net.transitions else []
    curve = [(result.mean(name), result.interval(name))] if name in result.names else []
    return [*curve, *((each.mean, each.interval()) for each in estimates)]


def _excess(width: float, target: float) -> float:
    return 0.0 if width <= target else width / target if target and width == width else math.inf
