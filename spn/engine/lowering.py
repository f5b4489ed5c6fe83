"""The lowered model: a bound net in the terms that every kernel and solver works in."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from spn.engine.arcs import Rule, make_rule
from spn.engine.columns import Columns
from spn.engine.dependencies import Dependencies, find_dependencies
from spn.engine.model import Model
from spn.engine.totals import with_totals
from spn.net.expressions import Expression
from spn.net.symbols import Place, places_in


@dataclass(frozen=True)
class Upkeep:
    """How firings keep the hidden totals. The last two have an entry for each transition."""

    terms: list[tuple[Expression, int]]  # that are worked out again, each with its total's place
    changes: list[list[tuple[int, int]]]
    stale_terms: list[list[int]]


class Lowered:
    """With `shortcuts`, long sums are hidden places, and shared places have gates.

    Without them, each transition's rule is whole in itself.
    """

    def __init__(self, model: Model, shortcuts: bool = False) -> None:
        self.given, self.shortcuts = model, shortcuts
        self.model, self._totals = with_totals(model) if shortcuts else (model, {})
        self.index: dict[Place, int] = {place: p for p, place in enumerate(self.model.places)}
        self.rules: list[Rule] = [
            make_rule(t, self.index, model.capacities) for t in self.model.transitions
        ]

    @property
    def columns(self) -> Columns:
        return self.given.columns

    @functools.cached_property
    def restarts(self) -> list[Sequence[int]]:
        """For each transition, the timed ones whose clocks its firing discards."""

        def timed(names: Iterable[str]) -> list[int]:
            found = (self.columns.transition_numbers[name] for name in names)
            return [t for t in found if not self.rules[t].immediate]

        return [timed(t.restarts) if t.restarts else () for t in self.model.transitions]

    @functools.cached_property
    def upkeep(self) -> Upkeep:
        if not self._totals:
            nothing: list[list] = [[]] * len(self.rules)
            return Upkeep([], nothing, nothing)
        irregular = {arcs.place for rule in self.rules for arcs in rule.variable}
        upkeep, totals_of, terms_of = Upkeep([], [], []), defaultdict(list), defaultdict(list)
        for total, terms in self._totals.items():
            for term in terms:
                if isinstance(term, Place) and self.index[term] not in irregular:
                    totals_of[self.index[term]].append(self.index[total])
                    continue
                for place in places_in(term):
                    terms_of[self.index[place]].append(len(upkeep.terms))
                upkeep.terms.append((term, self.index[total]))
        for rule in self.rules:
            changes: dict[int, int] = defaultdict(int)
            for p, change in rule.changes:
                for each in totals_of[p]:
                    changes[each] += change
            upkeep.changes.append([pair for pair in changes.items() if pair[1]])
            upkeep.stale_terms.append(sorted({n for p, _ in rule.moves() for n in terms_of[p]}))
        return upkeep

    @functools.cached_property
    def moves(self) -> list[list[tuple[int, int]]]:
        """For each transition, what `Rule.moves` gives, and the same for the hidden totals."""
        upkeep = self.upkeep
        return [
            [*rule.moves(), *changes, *((upkeep.terms[n][1], 0) for n in terms)]
            if changes or terms or rule.variable
            else rule.changes
            for rule, changes, terms in zip(
                self.rules, upkeep.changes, upkeep.stale_terms, strict=True
            )
        ]

    @functools.cached_property
    def dependencies(self) -> Dependencies:
        places = len(self.index)
        return find_dependencies(self.rules, self.moves, self.restarts, places, self.shortcuts)
