"""A cost's estimate, with an allowance for each payment and each rate that few runs showed."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from spn.net.expressions import Expression, Operation, Symbol, is_condition, on_arrays
from spn.net.schedules import timetables_in
from spn.net.symbols import Place, places_in
from spn.simulation.bounds import Box, Ends, bounds, shape, terms
from spn.simulation.estimates import Estimate, Floats, Range, few, standard_deviation
from spn.simulation.evidence import Allowance, Evidence, Term, allowance

_WIDER, _MATERIAL = 2, 0.1  # a doubt needs an interval this much wider, and this share of the mean
_MOST_COMBINED = 12  # places of one term whose markings are listed


def estimate_cost(evidence: Evidence, column: int) -> Estimate:
    totals, runs, parts = evidence.totals, evidence.runs, _Parts(evidence, column)
    mean, cost = float(totals.mean[column]), parts.cost
    std = float(standard_deviation(totals.squares[column], runs))
    if runs > 1 and not evidence.may_vary(column):
        return Estimate(mean, std, runs, Range(mean, mean))
    ends = float(totals.least[column]), float(totals.most[column])
    values, seen = [cost.per_time, *(amount for _, amount in cost.per_firing)], parts.seen(*ends)

    def allowing(found: list[Allowance]) -> Estimate:
        wider = evidence.allowing(seen, ends, found, values)
        return Estimate(mean, std, runs, replace(wider, tails=ends))

    # The size of a payment or a delay is known, so its allowance is close. Nothing says how long a
    # rare rate runs: its allowance covers, but is of little use.
    paid, rates = list(parts.payments()), list(parts.rates())
    close = [*paid, *parts.delays()]
    if evidence.constant(column):  # a run that goes otherwise may pay nothing, or twice as much
        close.append(Allowance("", abs(mean), abs(mean)))
    found, doubted = allowing([*close, *rates]), [x for x in (*paid, *rates) if not x.known]
    if rates:
        usable = max(_WIDER * allowing(close)._half_width(), _MATERIAL * abs(mean))
        doubted += rates if found._half_width() > usable else []
    if not (paid or rates) and evidence.few(column):
        return replace(found, doubt=evidence.decided_by_few(repr(cost.name)))
    return replace(found, doubt=evidence.doubt(cost.name, doubted))


class _Parts:
    def __init__(self, evidence: Evidence, column: int) -> None:
        self._evidence, self._column, self._columns = evidence, column, evidence.columns
        self._totals, self._span = evidence.totals, evidence.span
        self.cost: Any = evidence.model.costs[column - evidence.columns.first_cost]
        self._terms = terms(self.cost.per_time)

    def seen(self, least: float, most: float) -> Range:
        """The totals of the runs, and one payment of what no run paid."""
        unpaid = [
            amount if isinstance(amount, float) else 1.0
            for name, amount in self.cost.per_firing
            if not self._totals.most[self._columns.of_firings[name]]
        ]
        least, most = least + min([0, *unpaid]), most + max([0, *unpaid])
        return Range(least, 1 if least == most == 0 else most, floor=0 if least >= 0 else -np.inf)

    def payments(self) -> Iterator[Allowance]:
        evidence = self._evidence
        for name, amount in self.cost.per_firing:
            at = self._columns.of_firings[name]
            if more := evidence.more_firings(at):
                ends = bounds(amount, lambda symbol: evidence.unseen.far(1)(symbol))
                yield replace(allowance(0.0, more, (0, 0), ends), part=name)
            if isinstance(amount, Expression) and self._totals.most[at]:
                for factor, term in evidence.random_terms(amount):
                    if evidence.constant(self._column) or self._seldom_alone(term):
                        yield evidence.of_term(factor, term)

    def delays(self) -> Iterator[Allowance]:
        """Each term, kept going for as long as a transition that no run enabled would take."""
        evidence = self._evidence
        for factor, term in () if evidence.all_fired else self._terms:
            if wait := min(evidence.unseen.detour(term), self._span):
                yield evidence.of_term(factor * wait, term)

    def rates(self) -> Iterator[Allowance]:
        """Each term that few runs showed, as if it ran at its utmost for a whole run."""
        evidence, span, discount = self._evidence, self._span, self.cost.discount_rate
        if not span or not any(self._suspect(term) for _, term in self._terms):
            return
        if isinstance(discount, float) and discount > 0:
            span = -math.expm1(-span * math.log1p(discount)) / math.log1p(discount)
        for factor, term in evidence.random_terms(self.cost.per_time):
            if not self._suspect(term) or not self._seldom(term) or self._ends_the_run(term):
                continue
            if isinstance(term, Place):
                usual = self._average(term)
                yield allowance(term, factor * span, (usual, usual), evidence.unseen.near(term))
            else:
                yield evidence.of_term(factor * span, term)

    def _suspect(self, term: Expression) -> bool:
        at = self._column_of(term)
        return at is None or self._evidence.constant(at) or self._evidence.few(at)

    def _seldom(self, term: Expression) -> bool:
        """Whether few runs showed it, by the best evidence that there is."""
        evidence = self._evidence
        if (at := self._column_of(term)) is None:
            return self._seldom_alone(term) if self._seldom_left is None else self._seldom_left
        flat = not isinstance(term, Place) and evidence.least[at] == evidence.most[at]
        return evidence.few(at) or flat or evidence.unseen.touches(term)

    def _ends_the_run(self, term: Expression) -> bool:
        """Whether it keeps one value until the run stops, and its costs with it."""
        unseen = self._evidence.unseen
        if not unseen.stopping:
            return False
        box = unseen.far(math.inf)
        least, most = bounds(term, lambda x: (0, 0) if x in unseen.stopping else box(x))
        return least == most

    @functools.cached_property
    def _measured(self) -> dict[tuple[object, ...], int]:
        """The measures that are a multiple of one term, by that term."""
        split = {name: terms(value) for name, value in self._evidence.model.measures.items()}
        return {_core(x[0][1]): self._columns.on_grid[k] for k, x in split.items() if len(x) == 1}

    def _column_of(self, term: Expression) -> int | None:
        if isinstance(term, Place):
            return self._columns.on_grid[term.name]
        return self._measured.get(_core(term))

    @functools.cached_property
    def _seldom_left(self) -> bool | None:
        """Of the terms that are no places, by what the rest of the cost leaves for them."""
        evidence, cost, means = self._evidence, self.cost, self._totals.mean
        if evidence.constant(self._column) or evidence.few(self._column):
            return True
        if len(self._terms) == 1 and not cost.per_firing:
            return False
        others = [(factor, x) for factor, x in self._terms if not isinstance(x, Place)]
        places = places_in(*(term for _, term in others))
        numbers = [cost.discount_rate, *(amount for _, amount in cost.per_firing)]
        plain = all(isinstance(x, float) for x in numbers) and not cost.discount_rate
        plain = plain and not timetables_in(cost.per_time)
        if not plain or not places or evidence.model.stop is not None:
            return None

        def averaged(symbol: Symbol) -> Ends:
            return (self._average(symbol),) * 2 if isinstance(symbol, Place) else (1.0, 1.0)

        paid = sum(x * means[self._columns.of_firings[name]] for name, x in cost.per_firing)
        linear = bounds(cost.per_time, averaged)[0] - _sum_bounds(others, averaged)[0]
        left = (means[self._column] - paid) / self._span - linear
        least, most = _sum_bounds(others, evidence.unseen.far(1))
        if least == most:
            return True
        share = min(left - least, most - left) / (most - least)
        return self._few_spells(share, places) if math.isfinite(share) else None

    def _seldom_alone(self, term: Expression) -> bool:
        """By the time that its places are marked, as if they were independent."""
        places, seen = places_in(term), self._evidence.unseen.seen
        if self._evidence.never_changed(term):
            return True
        listable = 0 < len(places) <= _MOST_COMBINED and all(seen(p)[1] <= 1 for p in places)
        if not listable or not self._span:
            return False
        markings = np.array([*itertools.product((0.0, 1.0), repeat=len(places))])
        shares = np.array([self._average(place) for place in places])
        chances = np.where(markings, shares, 1 - shares).prod(axis=1)
        tokens: dict[Symbol, Floats] = dict(zip(places, markings.T, strict=True))
        values = on_arrays(term, lambda x: tokens.get(x, np.full(len(markings), seen(x)[1])))
        return self._few_spells(chances[values != values[chances.argmax()]].sum(), places)

    def _few_spells(self, share: float, places: list[Place]) -> bool:
        """In this share of the time, if each lasts as long as a token stays in these places."""
        runs = self._evidence.runs
        return few(share * self._span * runs / min(map(self._stay, places)), runs)

    def _average(self, place: Place) -> float:
        return float(self._totals.mean[self._columns.on_grid[place.name]]) / self._span

    def _stay(self, place: Place) -> float:
        """The mean time that a token spends in it, by Little's law."""
        givers, means = self._evidence.unseen.givers[place], self._totals.mean
        entries = sum(n * means[self._columns.of_firings[t.name]] for t, n in givers.items())
        tokens = self._average(place)
        return self._span * (min(float(tokens / entries), 1) if entries and tokens else 1)


def _sum_bounds(found: list[Term], box: Box) -> Ends:
    ends = [sorted(factor * end for end in bounds(term, box)) for factor, term in found]
    return sum(least for least, _ in ends), sum(most for _, most in ends)


def _core(term: Expression) -> tuple[object, ...]:
    """A condition and its negation are seen alike."""
    if isinstance(term, Operation) and term.operator.name == "logical_not":
        return shape(term.operands[0] if is_condition(term.operands[0]) else term)
    return shape(term)
