"""Places that never hold more than one token. Their statistics need no squares."""

from __future__ import annotations

from spn.engine.model import Model
from spn.engine.rules import Rule


def binary_places(model: Model, rules: list[Rule]) -> list[int]:
    irregular = {arcs.place for rule in rules for arcs in rule.variable}
    found = {p for p, place in enumerate(model.places) if place.capacity in (0, 1)}
    for place in range(len(model.places)):
        group = set() if place in found else _closed_group(place, rules)
        if not group & irregular and sum(model.marking[p] for p in group) <= 1:
            found |= group
    return sorted(found)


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
