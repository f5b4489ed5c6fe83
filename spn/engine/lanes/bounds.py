"""Places that share at most one token. They need no squares, and their transitions one clock."""

from __future__ import annotations

from spn.engine.arcs import Rule
from spn.engine.model import Model


def one_token_groups(model: Model, rules: list[Rule]) -> list[set[int]]:
    """Sets of places that hold at most one token between them, largest first."""
    irregular = {arcs.place for rule in rules for arcs in rule.variable}
    found = {frozenset(_closed_group(place, rules)) for place in range(len(model.places))}
    fit = (g for g in found if not g & irregular and sum(model.marking[p] for p in g) <= 1)
    return [set(group) for group in sorted(fit, key=lambda group: (-len(group), sorted(group)))]


def binary_places(model: Model, groups: list[set[int]]) -> list[int]:
    capped = {p for p, place in enumerate(model.places) if place.capacity in (0, 1)}
    return sorted(capped.union(*groups))


def exclusive_sets(
    candidates: list[int], rules: list[Rule], groups: list[set[int]]
) -> list[dict[int, int]]:
    """Transitions that are never enabled together, each with the place whose token it needs."""
    sets, left = [], list(candidates)
    for group in groups:
        while True:
            owners: dict[int, int] = {}
            for t in left:
                needed = (b.place for b in rules[t].bounds if b.least and b.place in group)
                if (place := next(needed, None)) is not None:
                    owners.setdefault(place, t)
            if len(owners) < 2:
                break
            sets.append({t: place for place, t in owners.items()})
            left = [t for t in left if t not in sets[-1]]
    return sets


def _closed_group(place: int, rules: list[Rule]) -> set[int]:
    """Places, this among them, whose total no firing raises. The search is greedy, and may fail."""
    group, size = {place}, 0
    while size < len(group):
        size = len(group)
        for rule in rules:
            while sum(change for p, change in rule.changes if p in group) > 0:
                sources = [p for p, change in rule.changes if change < 0 and p not in group]
                if not sources:
                    return set()
                group.add(sources[0])
    return group
