"""`spn.check`: what can be told from a net's arcs and its initial marking."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from spn.engine.arcs import Rule
from spn.engine.doubts import bind_and_warn
from spn.engine.lowering import Lowered
from spn.engine.model import Model
from spn.net.elements import Transition
from spn.net.errors import listing
from spn.net.expressions import Expression
from spn.net.invariants import Vector, semiflows
from spn.net.net import Net
from spn.net.symbols import places_in


@dataclass(frozen=True)
class Structure:
    """What `spn.check` found. A list of invariants is None if there are too many to find."""

    place_invariants: list[dict[str, int]] | None
    """Weights on places whose weighted sum of tokens no firing changes."""
    transition_invariants: list[dict[str, int]] | None
    """Numbers of firings that together leave the marking as it was. Each branch counts apart."""
    bounds: dict[str, int | None]
    """The most tokens that capacities and invariants allow each place; None for no limit."""
    conflicts: dict[str, list[str]]
    """For a place, the transitions that compete for its tokens."""
    dead_transitions: dict[str, str]
    """Transitions that can never fire, each with the reason."""
    unconnected: list[str]
    """Places and transitions that nothing else in the net acts on or depends on."""


def check(
    net: Net,
    *,
    parameters: Mapping[Any, Any] | None = None,
    marking: Mapping[Any, int] | None = None,
) -> Structure:
    """Find a net's invariants, conflicts, dead transitions and unconnected nodes.

    It visits no markings, so it suits unbounded and very large nets. `spn.reachability` can find
    more dead transitions. Invariants leave out a place with a reset or a varying arc weight, and
    transition invariants the transitions of those arcs.

    >>> import spn
    >>> spn.check(spn.example("facade")).place_invariants
    [{'A': 1, 'B': 1, 'C': 1, 'D': 1, 'E': 1}]
    """
    model = bind_and_warn(net, parameters, marking, timed=False)
    rules, names = Lowered(model).rules, model.columns.places
    ways = Lowered(_branches_apart(model)).rules if _has_branches(model) else rules
    effects = {r.transition.name: {names[p]: n for p, n in r.changes} for r in ways}
    gains: dict[str, Vector] = {name: {} for name in names}
    for transition, effect in effects.items():
        for place, change in effect.items():
            gains[place][transition] = change
    for rule in ways:
        for arcs in rule.variable:
            gains.pop(names[arcs.place], None)
            effects.pop(rule.transition.name, None)
    place_invariants = _in_order(semiflows(gains), net.places)
    bounds = _bounds(model, gains, place_invariants or [])
    return Structure(
        place_invariants,
        _in_order(semiflows(effects), (x for t in net.transitions.values() for x in _ways(t))),
        {name: None if bounds[name] == math.inf else int(bounds[name]) for name in net.places},
        _conflicts(net),
        _dead_transitions(model, rules, bounds),
        _unconnected(net),
    )


def _has_branches(model: Model) -> bool:
    return any(t.branches for t in model.transitions)


def _ways(t: Transition) -> list[str]:
    return [f"{t.name} (branch {n + 1})" for n in range(len(t.branches))] or [t.name]


def _branches_apart(model: Model) -> Model:
    """With a transition for each branch, as each has an effect of its own."""
    transitions = [
        replace(t, name=name, outputs=outputs, branches=())
        for t in model.transitions
        for name, outputs in zip(
            _ways(t), [x.outputs for x in t.branches] or [t.outputs], strict=True
        )
    ]
    return replace(model, transitions=transitions)


def _in_order(vectors: list[Vector] | None, declared: Iterable[str]) -> list[Vector] | None:
    if vectors is None:
        return None
    rank = {name: position for position, name in enumerate(declared)}
    ordered = [
        {name: each[name] for name in sorted(each, key=rank.__getitem__)} for each in vectors
    ]
    return sorted(ordered, key=lambda each: [rank[name] for name in each])


def _bounds(model: Model, gains: dict[str, Vector], invariants: list[Vector]) -> dict[str, float]:
    tokens = {place.name: count for place, count in zip(model.places, model.marking, strict=True)}
    bounds = {p.name: model.capacities.get(p, math.inf) for p in model.places}
    drained = [{name: 1} for name, row in gains.items() if max(row.values(), default=0) <= 0]
    for weights in invariants + drained:
        total = sum(weight * tokens[name] for name, weight in weights.items())
        for name, weight in weights.items():
            bounds[name] = min(bounds[name], total // weight)
    return bounds


def _conflicts(net: Net) -> dict[str, list[str]]:
    takers: dict[str, list[str]] = {name: [] for name in net.places}
    for transition in net.transitions.values():
        for place, _ in transition.inputs:
            takers[place.name].append(transition.name)
    return {name: rivals for name, rivals in takers.items() if len(rivals) > 1}


def _dead_transitions(model: Model, rules: list[Rule], bounds: dict[str, float]) -> dict[str, str]:
    """Spread outwards from the initial marking, counting a place that can gain as full."""
    names, dead, lacking = list(bounds), {}, {}
    waiting = defaultdict(list)
    for rule in rules:
        if reason := _impossible(rule, names, bounds):
            dead[rule.transition.name] = reason
            continue
        short = {bound.place for bound in rule.bounds if bound.least > model.marking[bound.place]}
        lacking[rule.transition.name] = short
        for place in short:
            waiting[place].append(rule)
    ready = [rule for rule in rules if lacking.get(rule.transition.name) == set()]
    while ready:
        rule = ready.pop()
        for place in [p for p, n in rule.changes if n > 0] + [each.place for each in rule.variable]:
            for other in waiting.pop(place, ()):
                lacking[other.transition.name].remove(place)
                ready += [other] * (not lacking[other.transition.name])
    for name, short in lacking.items():
        if short:
            dead[name] = (
                f"it needs tokens in {listing(names[p] for p in sorted(short))} that never come"
            )
    return dead


def _impossible(rule: Rule, names: list[str], bounds: dict[str, float]) -> str | None:
    t = rule.transition
    settings = {"guard": t.guard, "speed": t.speed, "rate": rule.rate}
    for what, value in (settings | {"weight": t.weight if rule.immediate else None}).items():
        if not isinstance(value, Expression) and value == 0:
            return f"its {what} is {'false' if what == 'guard' else 0}"
    for place, least, most, _ in rule.bounds:
        name = names[place]
        if least > bounds[name]:
            return f"it needs {least:,} in {name!r}, which never holds more than {bounds[name]:,}"
        if least > most:
            return f"what it needs in {name!r} is ruled out by an inhibitor arc or the capacity"
    return None


def _read_by(t: Transition) -> list[str]:
    read = places_in(*t._values())
    return [place.name for place in read] + [arc.place.name for _, arc in t._arcs()]


def _unconnected(net: Net) -> list[str]:
    joined: set[str] = set()
    for transition in net.transitions.values():
        if partners := [*_read_by(transition), *transition.restarts]:
            joined.update(partners, [transition.name])
    return [name for name in (*net.places, *net.transitions) if name not in joined]
