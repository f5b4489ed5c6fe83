"""Running until intervals are narrow enough.

Runs are added in rounds whose sizes follow from the results so far, and never from a clock. An
interval allows for what no run has shown, and one that has a doubt meets no target, so a rare
outcome cannot stop the runs by its absence.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from spn.net.errors import Error, concerning, finite, unknown, warn
from spn.net.net import Net
from spn.simulation import doubts
from spn.simulation.estimates import interval
from spn.simulation.result import Precision, Result

_FIRST_RUNS = 1000
_LEAST_GROWTH, _MOST_GROWTH, _SPARE = 1.2, 16, 1.1
_DOUBTFUL_GROWTH = 2
_OVERLOOKED = 1.5  # times a saved half-width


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

    def next_round(self, result: Result, cap: int) -> int:
        """The runs to have after it; 0 to stop."""
        if result.runs == cap or (found := _measured(result, self._wanted)).met:
            return 0
        # An allowance for the unseen may vanish with the next runs, so it sizes no round until the
        # spread of the runs is narrow enough. Checkpoints rely on these sizes.
        seen = _measured(result, self._wanted, as_seen=True)
        found = found if seen.met else seen
        excess = max(map(_excess, found.half_widths.values(), found.targets.values()))
        least = _DOUBTFUL_GROWTH if found.doubts else _LEAST_GROWTH
        growth = min(max(_SPARE * min(excess, 1e3) ** 2, least), _MOST_GROWTH)
        return min(math.ceil(result.runs * growth), cap)

    def verdict(self, result: Result) -> Precision | None:
        if not self._wanted:
            return None
        found = _measured(result, self._wanted)
        if found.doubts:
            warn(f"the precision is not met: {doubts.message(list(found.doubts.values()))}")
        for name, target in found.targets.items():
            if not (width := found.half_widths[name]) <= target and name not in found.doubts:
                need = result.runs * min(_excess(width, target), 1e99) ** 2
                advice = (
                    f"About {need:.2g} runs would"
                    if target
                    else "It was 0 in every run, so no runs may"
                )
                warn(
                    f"after {result.runs:,} runs, {name!r} has a half-width of {width:.3g} and not "
                    f"{target:.3g}. {advice} get there."
                )
        return found


def judged_again(result: Result, stored: Precision) -> Precision:
    """A saved verdict, but for the names where it overlooked a rare event."""
    now = _measured(result, {name: (target, False) for name, target in stored.targets.items()})
    widths = {
        name: now.half_widths[name] if now.half_widths[name] > _OVERLOOKED * width else width
        for name, width in stored.half_widths.items()
    }
    return Precision(widths, stored.targets, now.doubts)


def _measured(
    result: Result, wanted: Mapping[str, tuple[float, bool]], as_seen: bool = False
) -> Precision:
    """A name that several quantities have is held to the worst of them."""
    found = Precision({}, {})
    for name, (width, relative) in wanted.items():
        with doubts.held() as doubted:
            pairs = [
                (
                    float(np.max(high - low)) / 2,
                    width * (float(np.max(np.abs(mean))) if relative else 1),
                )
                for mean, (low, high) in _intervals(result, name, as_seen)
            ]
        found.half_widths[name], found.targets[name] = max(pairs, key=lambda x: _excess(*x))
        if doubted and not as_seen:
            found.doubts[name] = next(iter(doubted))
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


def _intervals(result: Result, name: str, as_seen: bool) -> list[tuple[Any, tuple[Any, Any]]]:
    net = result.net
    estimates = [result.cost(name)] if name in net.costs else []
    estimates += [result.firings(name)] if name in net.transitions else []
    parts: list[Any] = [(np.float64(each.mean), each.std, each._range) for each in estimates]
    if name in result.names:
        parts.insert(0, (result.mean(name), result.std(name), result._range(name)))
    return [
        (mean, interval(mean, std, result.runs, values.as_seen() if as_seen else values, 0.95))
        for mean, std, values in parts
    ]


def _excess(width: float, target: float) -> float:
    return 0.0 if width <= target else width / target if target and width == width else math.inf
