"""Which transitions to look at after a firing, and where each sits in the choice tree.

A firing visits the transitions that depend on the places it changed. A hub, a place on which
many depend, would make that slow, so its dependants stand behind gates: one for each distinct
demand on the hubs. A change of a hub then costs one test a gate, unless a gate opens or shuts.
Even that costs plain immediates nothing, since their gate shuts a whole subtree of choices.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from spn.engine.arcs import Bound, Rule

HUB_DEPENDANTS = 16


@dataclass
class Gate:
    bounds: tuple[Bound, ...]
    counted: tuple[int, ...]
    shuts_choices: bool
    members: list[int] = field(default_factory=list)
    node: int = 0

    @property
    def places(self) -> set[int]:
        return {*self.counted, *(bound.place for bound in self.bounds)}


@dataclass
class Dependencies:
    local_bounds: list[list[Bound]]
    affected: list[list[int]]
    gates: list[Gate]


def find_dependencies(rules: list[Rule], place_count: int, gated: bool) -> Dependencies:
    dependants: list[list[int]] = [[] for _ in range(place_count)]
    for t, rule in enumerate(rules):
        for place in rule.counted.union(bound.place for bound in rule.bounds):
            dependants[place].append(t)
    hubs = {p for p, them in enumerate(dependants) if gated and len(them) > HUB_DEPENDANTS}
    local_bounds = [rule.bounds for rule in rules]
    gates: dict[object, Gate] = {}
    for t in sorted({t for hub in hubs for t in dependants[hub]}):
        rule = rules[t]
        local_bounds[t] = [bound for bound in rule.bounds if bound.place not in hubs]
        plain = rule.immediate and not rule.counted and not rule.variable
        key = (
            tuple(bound for bound in rule.bounds if bound.place in hubs),
            tuple(sorted(rule.counted & hubs)),
            plain,
        )
        gates.setdefault(key, Gate(*key)).members.append(t)
    for hub in hubs:
        dependants[hub] = []
    index = {rule.transition.name: t for t, rule in enumerate(rules)}
    affected = []
    for t, rule in enumerate(rules):
        visit = [t, *(index[name] for name in rule.transition.restarts)]
        for place in rule.changed_places():
            visit += dependants[place]
        affected.append(list(dict.fromkeys(visit)))
    return Dependencies(local_bounds, affected, list(gates.values()))


def arrange_choices(choosable: list[int], gates: list[Gate]) -> list[int]:
    """The transition at each leaf (-1 for none). Gates that shut choices are given their node."""
    blocks = sorted(
        (gate for gate in gates if gate.shuts_choices), key=lambda gate: -len(gate.members)
    )
    leaves: list[int] = []
    starts = []
    for gate in blocks:  # largest first, so that each block is a whole subtree
        size = power_of_two(max(len(gate.members), 2))
        starts.append((len(leaves), size))
        leaves += gate.members + [-1] * (size - len(gate.members))
    placed = set(leaves)
    leaves += [t for t in choosable if t not in placed]
    leaves += [-1] * (power_of_two(len(leaves)) - len(leaves))
    for gate, (start, size) in zip(blocks, starts, strict=True):
        gate.node = (len(leaves) + start) // size
    return leaves


def power_of_two(least: int) -> int:
    return 1 << max(least - 1, 0).bit_length()
