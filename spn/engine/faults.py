"""Turning what a kernel reports into an error that names the culprit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from spn.engine.model import Model
from spn.engine.status import (
    BAD_ARC,
    BAD_CHANCE,
    BAD_CHANCES,
    BAD_COST,
    BAD_DELAY,
    BAD_ELAPSED,
    BAD_GUARD,
    BAD_MEASURE,
    BAD_PARAMETER,
    BAD_RATE,
    BAD_SERVERS,
    BAD_SPEED,
    BAD_STOP,
    BAD_WEIGHT,
    DISCOUNT,
    IDLE,
    LONG_LINE,
    OVERFLOW,
    PER_TIME,
)
from spn.net import limits
from spn.net.delays.base import Delay, Distribution
from spn.net.errors import Error, RunError, listing
from spn.net.expressions import Symbol, Value, brief, number_text, on_arrays, symbols
from spn.net.lookups import has_lookup
from spn.net.schedules import Now, Timetable
from spn.net.symbols import Parameter, Place

LOOP_SAMPLE = 200_000  # firings watched to find out which transitions are in an endless loop


@dataclass
class Fault:
    """A kernel's report, and the state of the run in which it arose."""

    model: Model
    status: int
    culprit: int
    detail: int
    value: float
    time: float
    run: int
    places: list[str]
    values: Mapping[str, float]  # of places and drawn parameters

    def error(self, where: str) -> Error:
        subject, problem, advice = self._describe()
        where = where or f"at time {self.time:.6g} of run {self.run}"
        return RunError(f"{subject}: {where}, {problem}. {advice}")

    def _describe(self) -> tuple[str, str, str]:
        model, status = self.model, self.status
        if status == OVERFLOW:
            problem = f"it holds more than {limits.TOKENS:,} tokens"
            if self.culprit >= len(model.places):
                return self.places[self.culprit], problem, "Give those places capacities."
            return f"place {self.places[self.culprit]!r}", problem, "Give it a capacity."
        if status == LONG_LINE:
            problem = f"the tokens of more than {limits.CLOCKS:,} firings are waiting in it"
            advice = "It may grow without limit: give it a capacity, or no waiting time."
            return f"place {self.places[self.culprit]!r}", problem, advice
        if status == IDLE:
            problem = f"they have changed {limits.IDLE_CHANGES:,} times since anything fired"
            return "the schedules", problem, "Use a smaller until."
        if status == BAD_PARAMETER:
            parameter, law = list(model.drawn.items())[self.culprit]
            return f"parameter {parameter.name!r}", self._bad_law(law, False), _KEEP_IN_RANGE
        if status == BAD_MEASURE:
            name, expression = list(model.measures.items())[self.culprit]
            return f"measure {name!r}", self._is("its value", expression), _KEEP_FINITE
        if status == BAD_STOP:
            return "stop", self._is("the condition", model.stop), _KEEP_FINITE
        if status == BAD_COST:
            return f"cost {model.costs[self.culprit].name!r}", *self._bad_cost()
        return f"transition {model.transitions[self.culprit].name!r}", *self._bad_transition()

    def _bad_cost(self) -> tuple[str, str]:
        cost = self.model.costs[self.culprit]
        if self.detail == PER_TIME:
            return self._is("per_time", cost.per_time), _KEEP_FINITE
        if self.detail == DISCOUNT:
            return self._is("discount_rate", cost.discount_rate), "It must be above -1."
        name = self.model.transitions[self.detail].name
        if isinstance(amount := dict(cost.per_firing)[name], Distribution):
            return f"for {name!r}, {self._bad_law(amount, False)}", _KEEP_IN_RANGE
        return self._is(f"the amount for {name!r}", amount), _KEEP_FINITE

    def _bad_transition(self) -> tuple[str, str]:
        transition, status = self.model.transitions[self.culprit], self.status
        delay = transition.delay
        if status == BAD_ARC:
            problem = f"the weight of its arc on {self.places[self.detail]!r} is {self.value:g}"
            problem += self._out_of_range(*(arc.weight for _, arc in transition._arcs()))
            return problem, "It must be a whole number, not negative: use spn.floor or a guard."
        if status == BAD_DELAY:
            return self._bad_law(delay, True), _KEEP_IN_RANGE
        if status == BAD_ELAPSED:
            problem = f"{delay!r} cannot have lasted longer than {self.value:g}"
            return problem, "Give a smaller elapsed time."
        if status == BAD_SERVERS:
            problem = f"it would run more than {limits.CLOCKS:,} clocks at once"
            return problem, "Give it fewer servers, or an input arc whose weight is not 0."
        if status in (BAD_CHANCE, BAD_CHANCES):
            given = self._given(*(branch.chance for branch in transition.branches))
            subject = "a chance in one_of is" if status == BAD_CHANCE else "the chances sum to"
            advice = "They must be from 0 to 1, and sum to 1 in every marking in which it fires."
            return f"{subject} {self.value:.10g}{given}", advice
        if status == BAD_GUARD:
            return self._is("its guard", transition.guard), _KEEP_FINITE
        what, expression = {
            BAD_RATE: ("its rate", delay.parameters.get("rate")),
            BAD_SPEED: ("its speed", transition.speed),
            BAD_WEIGHT: ("its weight", transition.weight),
        }[status]
        advice = "It must be finite and not negative: use spn.maximum or a guard."
        return self._is(what, expression), advice

    def _is(self, what: str, expression: Value | None) -> str:
        assert expression is not None
        return f"{what} `{brief(expression)}` is {self.value:g}{self._given(expression)}"

    def _given(self, *expressions: Value) -> str:
        read = (s for each in expressions for s in symbols(each))
        names = list(dict.fromkeys(s.name for s in read if isinstance(s, (Place, Parameter))))
        shown = [f"{name} = {number_text(self.values[name])}" for name in names[:6]]
        given = f" (with {', '.join(shown)}{', ...' * (len(names) > 6)})" if names else ""
        return given + self._out_of_range(*expressions)

    def _out_of_range(self, *expressions: Value) -> str:
        pending = [each for each in expressions if has_lookup(each)]
        while pending:
            node: Any = pending.pop()
            pending += filter(has_lookup, node.operands)
            if node.operator.name == "lookup":
                index, count = self._value(node.operands[0]), len(node.operands) - 1
                if index not in range(count):
                    return (
                        f", as the index of a lookup is {index:g} and not from 0 to {count - 1:,}"
                    )
        return ""

    def _value(self, expression: Value) -> float:
        def leaf(symbol: Symbol) -> float:
            if isinstance(symbol, (Place, Parameter)):
                return self.values[symbol.name]
            if isinstance(symbol, Timetable):
                return symbol.step_at(self.time)
            return self.time if isinstance(symbol, Now) else 0

        return float(on_arrays(expression, leaf))

    def _bad_law(self, delay: Delay, truncated: bool) -> str:
        """Check the distribution again in Python, which knows the words for each requirement."""
        given = self._given(*delay._values())
        try:
            fixed = delay._mapped(self._value)
            if isinstance(fixed, Distribution):
                fixed._components(truncated)
        except Error as error:
            return f"its distribution is invalid{given}: {error}"
        return f"{delay!r} gave {self.value:g}{given}"


_KEEP_IN_RANGE = "Keep its parameters in range, with spn.maximum or a guard."
_KEEP_FINITE = "It must be a finite number in every marking: spn.where can set a case apart."


def endless_loop(model: Model, before: Any, since: Any, time: float, run: int) -> Error:
    """Given each transition's firings before the loop was noticed, and at that instant since."""
    if not since.any():  # a very long cascade, which has just ended
        since = before * (before >= before.max() // 100)
    busiest = np.argsort(-since, kind="stable")[: np.count_nonzero(since)]
    names = [model.transitions[t].name for t in busiest]
    return RunError(
        f"time stands still at {time:.6g} in run {run}: after {limits.FIRINGS_AN_INSTANT:,} "
        f"firings in zero time, {listing(names)} still keep{'s' * (len(names) == 1)} firing. Give "
        "one of them a delay, or a guard or an input that ends the loop."
    )
