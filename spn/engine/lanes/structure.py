"""What the lanes work out about a net from its structure, before any code is written."""

from __future__ import annotations

from dataclasses import dataclass

from spn.engine.arcs import UNBOUNDED, Rule
from spn.engine.lanes.limits import as_written
from spn.engine.lowering import Lowered
from spn.engine.model import Model
from spn.net.expressions import is_condition
from spn.net.lookups import has_lookup

_SMALL_CHANGE = 4  # a place that gains no more at a firing would need years of steps to overflow


@dataclass(frozen=True)
class Structure:
    """What the lanes need beyond `Lowered`. Columns are numbered as in `Columns`."""

    rules: list[Rule]
    restarted_by: list[list[int]]  # for each transition, those whose firing discards its clocks
    groups: list[set[int]]  # of places that hold at most one token between them, largest first
    enabled_once: set[int]  # transitions that are newly enabled at most once in a run
    balances: dict[int, int]  # transitions whose firings need no counting; see _balances
    visiting_order: list[int]  # of the places, as a firing changes them
    may_overflow: list[int]  # places
    binary: list[int]  # the columns that are 0 or 1
    counts: list[int]  # the other places
    real: list[int]  # the other measures


def structure_of(bound: Model) -> Structure:
    """It is of the net as declared, so that no value of a parameter can change it."""
    model = as_written(bound)
    lowered, places = Lowered(model), range(len(model.places))
    rules = lowered.rules
    groups = _one_token_groups(bound, rules)
    binary = _binary_places(bound, groups)
    measures = dict(enumerate(model.measures.values(), lowered.columns.first_measure))
    restarted_by = [
        [u for u, restarted in enumerate(lowered.restarts) if t in restarted]
        for t in range(len(rules))
    ]
    may_overflow = _may_overflow(model, rules)
    # One with a lookup may be nan, which has to be noticed.
    flags = [column for column, x in measures.items() if is_condition(x) and not has_lookup(x)]
    return Structure(
        rules=rules,
        restarted_by=restarted_by,
        groups=groups,
        enabled_once={t for t in _enabled_once(rules, groups) if not restarted_by[t]},
        balances=_balances(rules, set(places) - set(may_overflow)),
        visiting_order=_visiting_order(len(places), rules),
        may_overflow=may_overflow,
        binary=binary + flags,
        counts=[p for p in places if p not in binary],
        real=[column for column in measures if column not in flags],
    )


def _may_overflow(model: Model, rules: list[Rule]) -> list[int]:
    large = {
        place
        for rule in rules
        for place, change in rule.changes
        if change > _SMALL_CHANGE or model.marking[place] > 2**52
    }
    return sorted(large | {arcs.place for rule in rules for arcs in rule.variable})


def _balances(rules: list[Rule], places: set[int]) -> dict[int, int]:
    """Transitions, each with a place whose tokens tell how often it has fired.

    By the state equation, a place has gained what the firings have added to it. That gives one
    count, once the others are known: from counting, or from an earlier entry.
    """
    changed = [{place for place, _ in rule.changes} for rule in rules]
    unknown = {p: {t for t, each in enumerate(changed) if p in each} for p in sorted(places)}
    balances = {}
    while unknown := {place: each for place, each in unknown.items() if each}:
        place = min(unknown, key=lambda place: len(unknown[place]))
        settled = set(unknown[place])
        balances[max(settled)] = place
        unknown = {place: each - settled for place, each in unknown.items()}
    return balances


def _visiting_order(places: int, rules: list[Rule]) -> list[int]:
    """Each open transition, which has changed only some of its places, fills a register."""
    changed = [{place for place, _ in rule.changes} for rule in rules]
    touching = [[each for each in changed if place in each] for place in range(places)]
    order, left = [], set(range(places))

    def growth(place: int) -> int:
        return sum((each <= left) - (each & left == {place}) for each in touching[place])

    while left:
        order.append(min(sorted(left), key=growth))
        left.remove(order[-1])
    return order


def _enabled_once(rules: list[Rule], groups: list[set[int]]) -> set[int]:
    """Those that depend only on a token that they take, and which never comes back."""
    passed_once = set().union(*(_passed_once(group, rules) for group in groups))
    found = set()
    for t, rule in enumerate(rules):
        transition = rule.transition
        plain = transition.guard is None and not rule.variable and transition.memory != "resample"
        if plain and len(rule.bounds) == 1:
            place, _, most, _ = rule.bounds[0]
            if place in passed_once and most == UNBOUNDED and (place, -1) in rule.changes:
                found.add(t)
    return found


def _passed_once(group: set[int], rules: list[Rule]) -> set[int]:
    """The places of a group to which its token cannot return."""
    moves = {place: set[int]() for place in group}
    for rule in rules:
        gainers = {place for place, change in rule.changes if change > 0} & group
        for place, change in rule.changes:
            if change < 0 and place in group:
                moves[place] |= gainers
    for via, ends in moves.items():  # Warshall's transitive closure
        for reached in moves.values():
            if via in reached:
                reached |= ends
    return {place for place, reached in moves.items() if place not in reached}


def _one_token_groups(model: Model, rules: list[Rule]) -> list[set[int]]:
    irregular = {arcs.place for rule in rules for arcs in rule.variable}
    found = {
        frozenset(_closed_group(place, rules, model.marking)) for place in range(len(model.places))
    }
    fit = (g for g in found if not g & irregular and sum(model.marking[p] for p in g) <= 1)
    return [set(group) for group in sorted(fit, key=lambda group: (-len(group), sorted(group)))]


def _binary_places(model: Model, groups: list[set[int]]) -> list[int]:
    capped = {p for p, place in enumerate(model.places) if model.capacities.get(place) in (0, 1)}
    return sorted(capped.union(*groups))


def exclusive_sets(candidates: list[int], structure: Structure) -> list[dict[int, int]]:
    """Transitions that are never enabled together, each with the place whose token it needs."""
    sets, left, rules = [], list(candidates), structure.rules
    for group in structure.groups:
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


def _closed_group(place: int, rules: list[Rule], marking: list[int]) -> set[int]:
    """Places, this among them, whose total no firing raises.

    The search is greedy, and may fail. It gives up once they hold more than one token.
    """
    group, size = {place}, 0
    while size < len(group):
        size = len(group)
        for rule in rules:
            while sum(change for p, change in rule.changes if p in group) > 0:
                sources = [p for p, change in rule.changes if change < 0 and p not in group]
                if not sources or sum(marking[p] for p in group) > 1:
                    return set()
                group.add(sources[0])
    return group
