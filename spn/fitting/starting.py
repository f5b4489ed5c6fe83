"""Each parameter's axis and starting values, from its role in the net and from the records."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csgraph

from spn.analysis.graph import Floats
from spn.fitting.design import Design
from spn.fitting.histories import ENTRY, Histories, lowest_bit
from spn.fitting.likelihoods.base import Setting
from spn.fitting.space import Axis, Space
from spn.net.delays.arbitrary import Mixture
from spn.net.delays.base import Delay, Distribution
from spn.net.delays.families import Weibull
from spn.net.errors import Error, concerning, finite
from spn.net.expressions import Selector, Value, on_arrays
from spn.net.net import Net
from spn.net.symbols import Parameter

_VARIATIONS = (1.0, 0.5, 0.2)  # a delay's deviation over its mean, at each start
_STARTS, _FAR = len(_VARIATIONS) + 1, 1e6
_NARROW = 0.05  # the least variation that the usual bounds leave ample room for


class Role(NamedTuple):
    axis: Axis
    starts: list[float]  # one for each of _VARIATIONS, and one more to suit exact times
    blind: bool = False  # nothing says how large it should be


class Stays(NamedTuple):
    """What the records suggest of a delay."""

    mean: float
    exact: Floats  # the lengths of those whose end was seen exactly


class Starts(NamedTuple):
    space: Space
    points: list[Floats]
    declared: Floats
    blind: list[int]


def choose_starts(design: Design, setting: Setting, histories: Histories, bounds: Any) -> Starts:
    known: dict[str, Role] = {}
    exact = _exact_stays(setting, histories)
    for name, mean in _crude_means(setting, histories).items():
        stays = Stays(mean, exact.get(name, np.zeros(0)))
        for parameter, role in _roles(design.declared.transitions[name].delay, stays):
            known.setdefault(parameter, role)
    for name, term in design.effects.items():
        known[name] = Role(
            Axis("linear", -20 / term.spread, 20 / term.spread, 1 / term.spread), [0] * _STARTS
        )
    limits, axes, starts, blind = _limits(design, bounds), {}, {}, []
    for index, (name, sources) in enumerate(design.free.items()):
        low, high = limits.get(name, (None, None))
        roles = [known.get(each) or _probed(design.declared, each, low) for each in sources]
        axes[name] = roles[0].axis.within(low, high)
        if not axes[name].low < axes[name].high:
            raise Error(f"bounds: they leave {name!r} no value that makes sense; widen them")
        starts[name] = [
            statistics.median(each) for each in zip(*(x.starts for x in roles), strict=True)
        ]
        blind += [index] * roles[0].blind
    declared = {k: x.value for k, x in design.net.parameters.items() if isinstance(x.value, float)}
    space = Space(axes, declared)
    points = {
        tuple(space.position({k: v[n] for k, v in starts.items()})): None for n in range(_STARTS)
    }
    return Starts(space, list(map(np.array, points)), space.position(declared), blind)


def _limits(design: Design, bounds: Any) -> dict[str, Any]:
    if not isinstance(bounds, Mapping | None):
        raise Error("bounds must be a dict, such as {'shape': (1, None)}")
    limits: dict[str, Any] = {}
    for key, pair in (bounds or {}).items():
        with concerning("bounds"):
            if not isinstance(pair, (tuple, list)) or len(pair) != 2:
                raise Error(f"give {key!r} a pair, such as (1, None), not {pair!r}")
            ends = [None if x in (None, math.inf, -math.inf) else finite(x, "each") for x in pair]
            limits |= dict.fromkeys(design.matching(key, design.free), ends)
    return limits


def _crude_means(setting: Setting, histories: Histories) -> dict[str, float]:
    """Each transition's mean delay, if intervals were shared evenly along the shortest path."""
    count = len(setting.conditions) + 1
    means = dict.fromkeys(setting.net.transitions, setting.span / max(count - 2, 1))
    if not (states := setting.found):
        return means
    classes, moves = setting.conditions.of_states, np.zeros((count, count))
    moves[classes[states.link_sources], classes[states.link_targets]] = 1
    lengths, previous = csgraph.shortest_path(moves, unweighted=True, return_predecessors=True)
    earlier, h = histories.earlier_masks, histories
    pairs = np.where(earlier, lowest_bit(earlier), classes[states.at_first.argmax()]) * count
    pairs = (pairs + lowest_bit(h.masks))[h.counted]
    gaps = (h.times - h.earlier_times)[h.counted]
    totals, numbers = np.bincount(pairs, gaps), np.bincount(pairs)
    times, exits = np.zeros((2, count))
    for pair in np.flatnonzero(numbers).tolist():
        first, condition = divmod(pair, count)
        if (steps := lengths[first, condition]) < np.inf:
            times[condition] += totals[pair] / (steps + 1)
            while (condition := previous[first, condition]) >= 0:
                times[condition] += totals[pair] / (steps + 1)
                exits[condition] += numbers[pair]
    rivals = np.bincount(states.edge_sources)
    for edge in reversed(states.edges):
        if time := times[condition := classes[edge.source]]:
            means[edge.transition.name] = time / max(exits[condition], 0.5) * rivals[edge.source]
    return means


def _exact_stays(setting: Setting, h: Histories) -> dict[str, Floats]:
    """For each transition, the stays that it may have ended and whose lengths are known."""
    if not (states := setting.found):
        return {}
    conditions, entries = setting.conditions, h.kinds == ENTRY
    earlier = h.earlier_conditions(conditions.at_first)
    lengths = h.times - h.latest(entries)
    known = entries & (h.before(entries, True) | (earlier & conditions.entered == 0))
    sources, targets = (conditions.of_states[x] for x in (states.link_sources, states.link_targets))
    return {
        states.edges[edge].transition.name: lengths[
            known & (earlier == 1 << source) & (h.masks == 1 << target)
        ]
        for edge, source, target in zip(states.link_edges, sources, targets, strict=True)
    }


def _roles(delay: Delay, stays: Stays) -> Iterator[tuple[str, Role]]:
    """For the parameters that are an argument of the delay, and not just part of one."""
    if isinstance(delay, Mixture):
        for part, factor in zip(
            delay._parts, np.geomspace(0.4, 1.6, len(delay._parts)), strict=True
        ):
            yield from _roles(part, Stays(stays.mean * factor, stays.exact[:0]))
    shifted = isinstance(delay, Weibull) and isinstance(delay.parameters.get("location"), Parameter)
    for argument, value in delay.parameters.items():
        role = _role(type(delay).__name__, argument, stays, shifted)
        if role and isinstance(value, Parameter):
            yield value.name, role


def _role(family: str, argument: str, stays: Stays, shifted: bool) -> Role | None:
    """`shifted` says that the law has a threshold to fit."""
    mean, exact, room = stays.mean, stays.exact, 1.0
    cv, means = np.array([*_VARIATIONS, _VARIATIONS[-1]]), np.full(_STARTS, mean)
    thresholds = mean * (1 - cv) / 3
    if len(exact) > 1 and (deviation := exact.std()) > 1e-6 * exact.mean():
        # The last start has their moments, and the bounds make room for a narrow law.
        thresholds[-1] = max(exact.min() - deviation / 2, 0) * shifted
        means[-1], room = exact.mean() - thresholds[-1], max(_NARROW * exact.mean() / deviation, 1)
        cv[-1] = deviation / means[-1]
    unit, farthest = mean / room, 50 * max(mean, exact.mean() if len(exact) else 0)

    def positive(starts: Floats, low: float = 0, high: float = 0) -> Role:
        low = low or starts[0] / _FAR / room**2
        return Role(Axis("log", low, high or starts[0] * _FAR), list(starts))

    match family, argument:
        case _, "rate":
            return positive(np.full(_STARTS, 1 / mean))
        case "Weibull", "shape":
            return positive(cv**-1.086, 0.1, 100 * room)  # Justus's approximation
        case "Weibull", "location":
            return Role(Axis("linear", 0, farthest, unit, (0, math.inf)), list(thresholds))
        case "Gamma", "shape":
            return positive(cv**-2, 0.01, 1e4 * room**2)
        case "Gamma", "scale":
            return positive(means * cv**2)
        case "Lognormal", "sigma":
            return positive(np.sqrt(np.log1p(cv**2)), 0.01 / room, 50)
        case "Lognormal", "mu":
            middle, starts = math.log(mean), np.log(means) - np.log1p(cv**2) / 2
            return Role(Axis("linear", middle - 30, middle + 30), list(starts))
        case ("Normal", "sd") | ("Gumbel", "scale"):
            return positive(means * cv, means.min() / 200 / room)
        case ("Normal", "mean") | ("Gumbel", "location"):
            return Role(Axis("linear", -20 * mean, farthest, unit), list(means))
        case (("Weibull" | "Rayleigh" | "Deterministic"), _):
            return positive(means)
    return None


def _probed(net: Net, name: str, low: float | None) -> Role:
    """A parameter is positive, or a probability, if the net refuses it any other value."""
    value = net.parameters[name].value
    assert isinstance(value, float)
    size, starts = abs(value) or 1.0, [value] * _STARTS
    if value < 0 or (low is not None and low < 0) or _accepts(net, name, -size):
        return Role(Axis("linear", -_FAR * size, _FAR * size, size), starts, blind=True)
    if value < 1 and _accepts(net, name, 0.999) and not _accepts(net, name, 1.001):
        return Role(Axis("logit", 1 / _FAR, 1 - 1 / _FAR), [min(max(value, 0.1), 0.9)] * _STARTS)
    return Role(Axis("log", size / _FAR**2.5, size * _FAR**2.5), [size] * _STARTS, blind=True)


def _accepts(net: Net, name: str, value: float) -> bool:
    def leaf(symbol: Any) -> Any:
        if not isinstance(symbol, Parameter):
            return 0.0 if isinstance(symbol, Selector) else 1.0
        if symbol.name == name:
            return value
        return symbol.value if isinstance(symbol.value, float) else 1.0

    delays = [t.delay for t in net.transitions.values()]
    delays += [x.value for x in net.parameters.values() if isinstance(x.value, Distribution)]
    demands: list[Value] = [(t.speed >= 0) & (t.weight >= 0) for t in net.transitions.values()]
    for delay in delays:
        parts = delay._components(truncated=False) if isinstance(delay, Distribution) else []
        demands += [delay._valid(), *(part.valid for part in parts)]
    demands += [branch.chance >= 0 for t in net.transitions.values() for branch in t.branches]
    return all(on_arrays(demand, leaf) for demand in demands)
