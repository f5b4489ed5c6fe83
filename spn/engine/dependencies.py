"""Which transitions to look at after a firing.

A firing visits the transitions that depend on the places it changed. A shared place, on which many
depend, would make that slow, so its dependants stand behind gates: one for each distinct demand on
the shared places. A change of one then costs a test for each gate, unless a gate opens or shuts.
Even that costs plain immediates nothing, since their gate shuts whole words of choices.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from spn.engine.arcs import UNBOUNDED, Bound, Rule
from spn.net.expressions import Expression

MOST_DEPENDANTS = 16  # of a place that is not shared
MAY_ENABLE, MAY_DISABLE = 1, 2
BOTH = MAY_ENABLE | MAY_DISABLE


@dataclass
class Gate:
    bounds: tuple[Bound, ...]
    counted: tuple[int, ...]
    shuts_choices: bool
    members: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Dependencies:
    """Each list but the last has an entry for each transition."""

    own_bounds: list[list[Bound]]  # those that no gate tests for it
    dependants: list[dict[int, int]]  # with what its firing may do to each
    touched_gates: list[Sequence[int]]
    gates: list[Gate]


def is_plain(rule: Rule) -> bool:
    """Whether it is an immediate that is on offer exactly when its bounds are met."""
    weight = rule.transition.weight
    fixed = not isinstance(weight, Expression) and weight > 0
    return rule.immediate and fixed and not rule.conditional


def find_dependencies(
    rules: list[Rule],
    moves: list[list[tuple[int, int]]],
    restarts: list[Sequence[int]],
    place_count: int,
    gated: bool,
) -> Dependencies:
    """The lists are those of `Lowered`. Unless `gated`, no place counts as shared."""
    on_rise, on_fall = _effects(rules, place_count)
    shared = {p for p, them in enumerate(on_rise) if gated and len(them) > MOST_DEPENDANTS}
    own_bounds, gates = _gates(rules, shared, sorted({t for p in shared for t in on_rise[p]}))
    gates_on: dict[int, list[int]] = {p: [] for p in shared}
    for g, gate in enumerate(gates):
        for p in {*gate.counted, *(bound.place for bound in gate.bounds)}:
            gates_on[p].append(g)
    dependants, touched_gates = [], list[Sequence[int]]()
    for t, (rule, moved, restarted) in enumerate(zip(rules, moves, restarts, strict=True)):
        # These lose a clock, whatever the marking becomes.
        found = {} if rule.immediate else {t: BOTH}
        for other in restarted:
            found[other] = BOTH
        touched: list[int] = []
        for p, sign in moved:
            if p in shared:
                touched += gates_on[p]
                continue
            for effects in (on_rise, on_fall) if not sign else (on_rise if sign > 0 else on_fall,):
                for other, effect in effects[p].items():
                    found[other] = found.get(other, 0) | effect
        dependants.append(found)
        touched_gates.append(sorted(set(touched)) if touched else ())
    return Dependencies(own_bounds, dependants, touched_gates, gates)


def _effects(rules: list[Rule], count: int) -> tuple[list[dict[int, int]], list[dict[int, int]]]:
    """For each place, what more tokens in it may do to each transition; and what fewer may."""
    on_rise: list[dict[int, int]] = [{} for _ in range(count)]
    on_fall: list[dict[int, int]] = [{} for _ in range(count)]
    for t, rule in enumerate(rules):
        for place, least, most, _ in rule.bounds:
            needs_some, needs_few = least > 0, most != UNBOUNDED
            on_rise[place][t] = MAY_ENABLE * needs_some | MAY_DISABLE * needs_few
            on_fall[place][t] = MAY_DISABLE * needs_some | MAY_ENABLE * needs_few
        for place in rule.counted:
            on_rise[place][t] = on_rise[place].get(t, 0) | MAY_ENABLE
            on_fall[place][t] = on_fall[place].get(t, 0) | MAY_ENABLE
    return on_rise, on_fall


def _gates(
    rules: list[Rule], shared: set[int], members: list[int]
) -> tuple[list[list[Bound]], list[Gate]]:
    own_bounds = [rule.bounds for rule in rules]
    gates: dict[object, Gate] = {}
    for t in members:
        rule = rules[t]
        own_bounds[t] = [bound for bound in rule.bounds if bound.place not in shared]
        demand = tuple(bound for bound in rule.bounds if bound.place in shared)
        key = (demand, tuple(sorted(rule.counted & shared)), is_plain(rule))
        gates.setdefault(key, Gate(*key)).members.append(t)
    return own_bounds, list(gates.values())
