"""Running until intervals are narrow enough.

Runs are added in rounds whose sizes follow from the results so far, and never from a clock. An
interval allows for what no run has shown, and one that has a doubt meets no target, so a rare
outcome cannot stop the runs by its absence.

No runs reach a share of something that is truly 0, as a difference may well be. A study gives such
a target up once the cap could not meet it even if the truth lay at the far end of the interval.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from spn.net.errors import Error, concerning, finite, unknown, warn
from spn.net.net import Net
from spn.simulation import doubts
from spn.simulation.estimates import Estimate, Range, interval
from spn.simulation.result import Precision, Result

_FIRST_RUNS = 1000
_LEAST_GROWTH, _MOST_GROWTH, _SPARE = 1.2, 16, 1.1
_DOUBTFUL_GROWTH = 2
_OVERLOOKED = 1.5  # times a saved half-width
_FEWEST_TO_GIVE_UP = 100_000  # runs; up to here they are cheap, and may yet show a sign

Widths = Mapping[Any, float | str]


class Part(NamedTuple):
    """An estimate, or a curve of them, that is held to a name's target."""

    mean: Any
    std: Any
    runs: int
    values: Range
    size: float  # what a share is of
    subject: str = ""  # words to follow the name, where a study has many parts

    @classmethod
    def of(cls, found: Estimate, subject: str = "") -> Part:
        mean = np.float64(found.mean)
        return cls(mean, found.std, found.runs, found._range, abs(found.mean), subject)


class Sample(NamedTuple):
    """What some runs say of each name. `parts` voices the doubts of what it gives."""

    runs: int
    parts: Callable[[str], list[Part]]
    gives_up: bool = False  # on a share of what may be 0


class _Width(NamedTuple):
    half: float
    target: float
    part: Part
    reach: float  # the furthest that the interval goes from 0, if it holds 0; otherwise inf


class Targets:
    """`known` is a net, or the names that a study has."""

    def __init__(self, known: Net | Iterable[str], precision: Any) -> None:
        if not isinstance(precision, Mapping | None):
            raise Error("precision must be a dict, such as {'upkeep': 5, 'down': '1%'}")
        self._wanted: dict[str, tuple[float, bool]] = {}
        if isinstance(known, Net):
            tables = (
                known.places,
                known.measures,
                known.costs,
                known.transitions,
                known.waiting_times,
            )
            known = itertools.chain(*tables)
        names = dict.fromkeys(known if precision else ())
        for key, width in (precision or {}).items():
            with concerning("precision"):
                if not isinstance(name := getattr(key, "name", key), str) or name not in names:
                    raise unknown("place, measure, cost or transition", name, names)
                self._wanted[name] = _width(name, width)
        self.plain = {name: list(wanted) for name, wanted in self._wanted.items()}

    def first_round(self, cap: int) -> int:
        return min(cap, _FIRST_RUNS) if self._wanted else cap

    def next_round(self, result: Result | Sample, cap: int) -> int:
        """The runs to have after it; 0 to stop."""
        sample = _as_sample(result)
        if sample.runs == cap or (found := _measured(sample, self._wanted, cap=cap)[0]).met:
            return 0
        # An allowance for the unseen may vanish with the next runs, so it sizes no round until the
        # spread of the runs is narrow enough. Checkpoints rely on these sizes.
        seen, _ = _measured(sample, self._wanted, as_seen=True, cap=cap)
        found = found if seen.met else seen
        excess = max(map(_excess, found.half_widths.values(), found.targets.values()))
        least = _DOUBTFUL_GROWTH if found.doubts else _LEAST_GROWTH
        growth = min(max(_SPARE * min(excess, 1e3) ** 2, least), _MOST_GROWTH)
        return min(math.ceil(sample.runs * growth), cap)

    def measured(self, sample: Sample) -> Precision | None:
        """The verdict, without its warnings."""
        return _measured(sample, self._wanted)[0] if self._wanted else None

    def verdict(self, result: Result | Sample) -> Precision | None:
        if not self._wanted:
            return None
        found, worst = _measured(sample := _as_sample(result), self._wanted)
        if found.doubts:
            warn(f"the precision is not met: {doubts.message(list(found.doubts.values()))}")
        for name, (half, target, part, reach) in worst.items():
            if half <= target or name in found.doubts:
                continue
            if sample.gives_up and self._wanted[name][1] and reach < math.inf:
                advice = "It may be 0, and no runs reach a share of 0; give the width as a number."
            elif target:
                need = part.runs * min(_excess(half, target), 1e99) ** 2
                advice = f"About {need:.2g} runs would get there."
            else:
                advice = "It was 0 in every run, so no runs may get there."
            warn(
                f"after {part.runs:,} runs, {name!r}{part.subject} has a half-width of {half:.3g} "
                f"and not {target:.3g}. {advice}"
            )
        return found


def judged_again(result: Result, stored: Precision) -> Precision:
    """A saved verdict, but for the names where it overlooked a rare event."""
    wanted = {name: (target, False) for name, target in stored.targets.items()}
    now, _ = _measured(_as_sample(result), wanted)
    widths = {
        name: now.half_widths[name] if now.half_widths[name] > _OVERLOOKED * width else width
        for name, width in stored.half_widths.items()
    }
    return Precision(widths, stored.targets, now.doubts)


def _as_sample(result: Result | Sample) -> Sample:
    if isinstance(result, Sample):
        return result
    return Sample(result.runs, lambda name: parts_of(result, name))


def parts_of(result: Result, name: str) -> list[Part]:
    """Each meaning that a name has in a result, with that of a place or a measure first."""
    parts = [Part.of(result.cost(name))] if name in result.net.costs else []
    parts += [Part.of(result.firings(name))] if name in result.net.transitions else []
    parts += [Part.of(result.waiting_time(name))] if name in result.net.waiting_times else []
    if name in result.names:
        mean = result.mean(name)
        size = float(np.max(np.abs(mean)))
        parts.insert(0, Part(mean, result.std(name), result.runs, result._range(name), size))
    return parts


def _measured(
    sample: Sample,
    wanted: Mapping[str, tuple[float, bool]],
    as_seen: bool = False,
    cap: float = math.inf,
) -> tuple[Precision, dict[str, _Width]]:
    """Each name is held to the worst of its parts, but for those given up under this cap."""
    found, worst = Precision({}, {}), {}
    for name, (width, relative) in wanted.items():
        with doubts.held() as doubted:
            parts = sample.parts(name)
        if relative and sample.gives_up:
            kept = [part for part in parts if not _is_hopeless(part, width, cap)]
            parts, doubted = kept, doubted if len(kept) == len(parts) else {}
        if not parts:
            continue
        widths = (_width_of(x, width * (x.size if relative else 1), as_seen) for x in parts)
        worst[name] = max(widths, key=lambda x: (_excess(x.half, x.target), _share_used(x)))
        found.half_widths[name], found.targets[name] = worst[name][:2]
        if doubted and not as_seen:
            found.doubts[name] = next(iter(doubted))
    return found, worst


def _width_of(part: Part, target: float, as_seen: bool = False) -> _Width:
    values = part.values.as_seen() if as_seen else part.values
    low, high = interval(part.mean, part.std, part.runs, values, 0.95)
    holds_zero = np.all((low <= 0) & (high >= 0))
    reach = float(np.max(np.maximum(-low, high))) if holds_zero else math.inf
    return _Width(float(np.max(high - low)) / 2, target, part, reach)


def _share_used(width: _Width) -> float:
    return width.half / width.target if width.target else 0.0


def _is_hopeless(part: Part, share: float, cap: float) -> bool:
    if part.runs < _FEWEST_TO_GIVE_UP:
        return False
    half, _, _, reach = _width_of(part, 0)
    return half > share * max(reach, part.size) * math.sqrt(cap / part.runs)


def _width(name: str, width: Any) -> tuple[float, bool]:
    relative = isinstance(width, str) and width.rstrip().endswith("%")
    try:
        value = finite(float(width.rstrip()[:-1]) / 100 if relative else width, "it")
    except (ValueError, Error):
        value = 0
    if value <= 0:
        raise Error(f"give {name!r} a positive number, or a share such as '1%', not {width!r}")
    return value, relative


def _excess(width: float, target: float) -> float:
    return 0.0 if width <= target else width / target if target and width == width else math.inf
