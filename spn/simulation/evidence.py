"""How far one more run could move each quantity, and whether the runs say enough of it.

An interval from moments alone misses when a rare event drives the mean: the event is absent from
the runs, and so is its variance. So each part of a cost or a measure is traced to the places and
firings that it depends on. Where few or no runs showed one, the range that the interval allows for
is widened by what that part could add to a single run.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spn.engine.model import Model
from spn.engine.statistics import Floats
from spn.net.delays.base import Distribution
from spn.net.errors import listing
from spn.net.expressions import (
    Expression,
    Value,
    brief,
    is_condition,
    symbols,
)
from spn.net.symbols import Parameter, Place
from spn.simulation.bounds import Ends, bounds, terms
from spn.simulation.estimates import Moments, Range, shown_by_few
from spn.simulation.unseen import Unseen

_FURTHER = (1, 2, 16, 1e3, 1e6, 1e16)  # times the tokens seen, until a threshold is passed
Term = tuple[float, Expression]


@dataclass(frozen=True)
class Allowance:
    """What a part that few runs showed could take from one run, and add to it."""

    part: str
    down: float
    up: float

    @property
    def known(self) -> bool:
        return math.isfinite(self.down + self.up)


def _with_drawn_amounts(model: Model) -> Model:
    """A random amount counts as a drawn parameter, as both vary and have a law for their ends."""
    drawn = dict(model.drawn)

    def value(name: str, amount: Any) -> Value:
        if not isinstance(amount, Distribution):
            return amount
        drawn[parameter := Parameter(f"the amount for {name}", amount)] = amount
        return parameter

    costs = [
        replace(cost, per_firing=tuple((name, value(name, x)) for name, x in cost.per_firing))
        for cost in model.costs
    ]
    return replace(model, costs=costs, drawn=drawn) if len(drawn) > len(model.drawn) else model


class Evidence:
    """`totals` are of `runs` spans of time, each `span` long. `least` and `most` are the extremes
    of each place and measure. `sample` names the spans in a message.
    """

    def __init__(
        self,
        model: Model,
        totals: Moments,
        runs: int,
        extremes: tuple[Floats, Floats],
        span: float,
        until: float,
        sample: str,
    ) -> None:
        self.model, self.totals, self.runs, self.span = (
            _with_drawn_amounts(model),
            totals,
            runs,
            span,
        )
        self.least, self.most = extremes
        self._until, self._sample, self.columns = until, sample, model.columns

    @functools.cached_property
    def unseen(self) -> Unseen:
        model, columns = self.model, self.columns
        fired = {name for name, at in columns.of_firings.items() if self.totals.most[at]}
        varied: set[object] = {p for at, p in enumerate(model.places) if not self.constant(at)}
        varied |= {t for t in model.transitions if not self.constant(columns.of_firings[t.name])}
        most = dict(zip(model.places, self.most.tolist(), strict=False))
        return Unseen(model, self._until, fired, varied, most)

    @functools.cached_property
    def all_fired(self) -> bool:
        return bool(self.totals.most[self.columns.first_firings : self.columns.first_cost].all())

    def is_rare(self, column: int) -> bool:
        """Whether few runs, or none, differed from the rest, though they might have."""
        return self.may_vary(column) if self.constant(column) else self.few(column)

    def may_vary(self, column: int) -> bool:
        if not self.constant(column):
            return True
        model, columns, unseen = self.model, self.columns, self.unseen
        if column < columns.first_measure:
            found = model.places[column] in unseen.random
        elif column < columns.first_firings:
            found = bool(self.random_terms(self._measure(column)))
        elif column < columns.first_cost:
            found = model.transitions[column - columns.first_firings] in unseen.random
        else:
            cost: Any = model.costs[column - columns.first_cost]
            found = bool(self.random_terms(cost.per_time)) or any(
                self.may_vary(columns.of_firings[name]) or unseen.varies(amount)
                for name, amount in cost.per_firing
                if isinstance(amount, Expression) or amount
            )
        return found or self.stop_may_vary

    @functools.cached_property
    def stop_may_vary(self) -> bool:
        return self.model.stop is not None and self.unseen.varies(self.model.stop)

    def touched(self, column: int) -> bool:
        """Whether a transition that never fired might have changed a place."""
        return self.unseen.touches(self.model.places[column])

    def detour(self) -> float:
        return 0.0 if self.all_fired else self.unseen.detour()

    def on_grid(self, column: int) -> tuple[Range, str | None]:
        """The values seen at any time, widened to those that a run could have given; a doubt."""
        least, most = float(self.least[column]), float(self.most[column])
        if column < self.columns.first_measure:
            place = self.model.places[column]
            ceiling = self.model.capacities.get(place, np.inf)
            seen = Range(0, min(max(most, 1), ceiling), True, 0, ceiling)
            near = 0 if self.all_fired else self.unseen.near(place)[1]
            return seen.widened(0, near, rare=(0, max(near - seen.most, 0))), None
        if is_condition(measure := self._measure(column)):
            return Range(0, 1, True, 0, 1), None
        seen = Range(least, 1 if least == most == 0 else most, floor=0 if least >= 0 else -np.inf)
        found = list(self._of_measure(measure, least == most))
        values = self.allowing(seen, (least, most), found, [measure])
        drawn = any(isinstance(symbol, Parameter) for symbol in symbols(measure))
        name = self.columns.measures[column - self.columns.first_measure]
        return replace(values, tails=(least, most) if drawn else None), self.doubt(
            name, [x for x in found if not x.known]
        )

    def firings(self, column: int) -> Range:
        most = float(self.totals.most[column])
        seen = Range(0, max(most, 1), whole=True, floor=0)
        if more := self.more_firings(column):
            return replace(
                seen.widened(0, more, rare=(0, more)), tails=(0, most) if most > 1 else None
            )
        return seen

    def decided_by_few(self, what: str) -> str:
        return f"{what} owes its spread to a few of {self._sample}"

    def doubt(self, name: str, found: list[Allowance]) -> str | None:
        if not found:
            return None
        parts = dict.fromkeys(x.part for x in sorted(found, key=lambda x: -max(x.down, x.up)))
        return f"{name!r} depends on {listing(parts, 2)}, seen in few or none of {self._sample}"

    def allowing(
        self, seen: Range, ends: Ends, found: list[Allowance], parts: list[Value]
    ) -> Range:
        if not (known := [x for x in found if x.known]):
            return seen
        down, up = max(0, *(x.down for x in known)), max(0, *(x.up for x in known))
        signed = down > 0 and any(bounds(part, self.unseen.far(1))[0] < 0 for part in parts)
        least = ends[0] - down if signed else max(ends[0] - down, seen.floor)
        values = seen.widened(least, ends[1] + up, rare=(down, up))
        return replace(values, floor=-np.inf) if least < 0 else values

    def constant(self, column: int) -> bool:
        least, most = self.totals.least[column], self.totals.most[column]
        return bool(most - least <= 1e-9 * max(abs(least), abs(most)))  # sums round differently

    def few(self, column: int) -> bool:
        moments = (float(each[column]) for each in vars(self.totals).values())
        return not self.constant(column) and shown_by_few(self.runs, *moments)

    def _measure(self, column: int) -> Value:
        return self.model.measures[self.columns.measures[column - self.columns.first_measure]]

    def random_terms(self, value: Value) -> list[Term]:
        found = [(factor, term) for factor, term in terms(value) if self.unseen.varies(term)]
        if self.unseen.conserves({x: factor for factor, x in found if isinstance(x, Place)}):
            return [(factor, term) for factor, term in found if not isinstance(term, Place)]
        return found

    def _of_measure(self, measure: Value, flat: bool) -> Iterator[Allowance]:
        if self.all_fired and not flat and all(isinstance(x, Place) for _, x in terms(measure)):
            return
        for factor, term in self.random_terms(measure):
            if isinstance(term, Place):
                yield allowance(term, factor, self.unseen.seen(term), self.unseen.near(term))
            elif flat or self.never_changed(term):
                yield self.of_term(factor, term)

    def of_term(self, factor: float, term: Expression) -> Allowance:
        """Of one that runs seldom saw away from its first value."""
        usual = bounds(term, self.unseen.start)
        for times in _FURTHER:
            if (ends := bounds(term, self.unseen.far(times)))[0] < ends[1]:
                break
        middle = sum(usual) / 2 if usual[0] < usual[1] and ends == usual else None
        return allowance(term, factor, usual if middle is None else (middle, middle), ends)

    def never_changed(self, term: Value) -> bool:
        least, most = bounds(term, self.unseen.seen)
        return least == most

    def more_firings(self, column: int) -> float:
        """How often one more run might fire a transition that few or none did; otherwise 0."""
        if most := float(self.totals.most[column]):
            return most if self.few(column) else 0.0
        return self.unseen.repeats.get(
            self.model.transitions[column - self.columns.first_firings], 0
        )


def allowance(term: Value, factor: float, usual: Ends, ends: Ends) -> Allowance:
    down, up = (
        abs(factor) * gap if gap else 0.0 for gap in (usual[0] - ends[0], ends[1] - usual[1])
    )
    return Allowance(brief(term, 40), *((down, up) if factor > 0 else (up, down)))
