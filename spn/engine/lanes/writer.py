"""The source of a net's kernel. It holds indices and numbers only, never a modeller's text.

It is written from the net as declared, so that no value of a parameter can change it. Place n is
`p[n]`; transition n is enabled in the lanes `onn` and fires in `firesn`.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from spn.engine.arcs import UNBOUNDED, Rule, VariableArcs
from spn.engine.lanes.grid import FLAGS
from spn.engine.lanes.limits import as_written
from spn.engine.lanes.state import ROW
from spn.engine.lanes.structure import Structure, structure_of
from spn.engine.lanes.terms import Terms
from spn.engine.lanes.timing import Timing
from spn.engine.model import Model
from spn.engine.streams import stream_key
from spn.net.delays.base import Distribution
from spn.net.expressions import Expression, Value, is_number

_HEADING = '"""Places and transitions are numbered in order of name. c holds the numbers."""'


@dataclass
class Program:
    model: Model
    source: str
    sizes: dict[str, int]
    numbers: Any
    structure: Structure
    drawn: list[int]  # the held row of each drawn parameter
    work: float  # roughly, the operations in a step


def write_program(model: Model) -> Program:
    return _Writer(model).program()


class _Writer:
    def __init__(self, bound: Model) -> None:
        self.bound, self.model = bound, as_written(bound)
        self.structure = structure_of(bound)
        self.rules, self.terms = self.structure.rules, Terms(bound)
        self.number, self.say = self.terms.number, self.terms.step.append
        self.timing = Timing(self.terms, bound, self.structure)
        self.columns, self.discounted = bound.columns, 0

    def program(self) -> Program:
        self.timing.write_parameters()
        self.say("p = s.values")
        stop = "" if self.model.stop is None else f", {self.number(self.model.stop)}"
        self.say(f"running = apply_stop(s{stop})")
        self.say("\n# Enabling")
        for t, rule in enumerate(self.rules):
            self._enabling(t, rule)
        self.timing.write_race()
        self._immediates_and_ties()
        self._observation()
        self._firing()
        self._start()
        sizes = self._sizes()
        work = self.terms.work + 60 + 4 * sizes["values"] + 8 * len(self.rules)
        source, numbers = self._source(sizes), self.terms.all_numbers()
        return Program(self.bound, source, sizes, numbers, self.structure, self.terms.drawn, work)

    def _sizes(self) -> dict[str, int]:
        """How many rows of `State` have each name."""
        on_grid, totals = self.columns.first_firings, len(self.columns)
        packed = -(-len(self.structure.binary) // FLAGS)
        return {
            "values": on_grid,
            "totals": totals,
            "tallies": 5 * totals,
            "least": len(self.model.measures),
            "most": on_grid,
            "ends": 2,
            "held": self.terms.held,
            "log_discounts": self.discounted,
            "discounts": self.discounted,
            "packed": packed,
            "changes": packed + packed % 2,
            **self.timing.sizes(),
        }

    def _source(self, sizes: dict[str, int]) -> str:
        rows = "".join(f'    "{name}": {size},\n' for name, size in sizes.items())
        lines = [_HEADING, "", f"SIZES = {{\n{rows}}}", *self.timing.definitions]
        counts, stops = bool(self.structure.counts), self.model.stop is not None
        finish = [f"finish_runs(s, costs={len(self.model.costs)}, counts={counts}, stops={stops})"]
        count = self._counting() or ["pass"]
        start, step = (["c = s.numbers", *body] for body in (self.terms.start, self.terms.step))
        for name, body in [("start", start), ("step", step), ("finish", finish), ("count", count)]:
            lines += ["", "", f"def {name}(s):"]
            lines += [f"    {line}".rstrip() for each in body for line in each.split("\n")]
        return "\n".join(lines) + "\n"

    def _counting(self) -> list[str]:
        lines = ["c = s.numbers"] * bool(self.structure.balances)
        for t, place in self.structure.balances.items():
            changes = {
                u: n for u, rule in enumerate(self.rules) for p, n in rule.changes if p == place
            }
            gained = f"s.values[{place}] - {self.number(float(self.model.marking[place]))}"
            lines.append(f"count_by_balance(s, {t}, {gained}, {changes})")
        return lines

    def _start(self) -> None:
        """It comes first, but is written last, when it is known which streams are used."""
        names = [("transition", t.name) for t in self.model.transitions]
        names += [("parameter", parameter.name) for parameter in self.model.drawn]
        keys = {
            row: self.terms.store(np.uint64(stream_key(*name)))
            for row, name in enumerate(names)
            if row >= len(self.rules) or self.timing.draws(row)
        }
        tokens = ", ".join(self.number(float(count)) for count in self.model.marking)
        streams = ", ".join(f"{row}: s.words[{at}]" for row, at in keys.items())
        binary = [p for p in self.structure.binary if p < self.columns.first_measure]
        immediates = sum(rule.immediate for rule in self.rules)
        chooses = self.timing.by_rate or immediates + len(self.timing.tying) > 1
        line = f"active = start_runs(s, [{tokens}], {binary}, {{{streams}}}, {chooses=})"
        self.terms.start.insert(0, line)

    def _checked(self, value: Value, check: str, mask: str, *culprit: object) -> str:
        """Source for a value. A fixed one has been checked already."""
        text = self.number(value)
        if not self.terms.varies(value):
            return text
        return f"{check}(s, {mask}, {', '.join(map(str, (text, *culprit)))})"

    def _weight(self, value: Value, mask: str, t: int, arcs: VariableArcs) -> str:
        if isinstance(value, Expression):
            return self._checked(value, "arc_weight", mask, t, arcs.place)
        return f"{value:.0f}"

    def _tokens_after(self, mask: str, t: int, arcs: VariableArcs) -> str:
        left = f"p[{arcs.place}] - {self._weight(arcs.taken, mask, t, arcs)}"
        if arcs.reset is not None:
            left = self._weight(arcs.reset, mask, t, arcs)
        return f"{left} + {self._weight(arcs.given, mask, t, arcs)}"

    def _enabling(self, t: int, rule: Rule) -> None:
        on, transition, tests = f"on{t}", rule.transition, ["running"]
        for place, least, most, _ in rule.bounds:
            tests += [f"(p[{place}] >= {least})"] * (least > 0)
            tests += [f"(p[{place}] <= {most})"] * (most != UNBOUNDED)
        self.say(f"{on} = {' & '.join(tests)}")
        shares = [
            f"p[{b.place}]" if b.taken == 1 else f"floor(p[{b.place}] / {b.taken})"
            for b in rule.bounds
            if b.taken
        ]
        if transition.guard is not None:
            self.say(f"{on} &= holds(s, {on}, {self.number(transition.guard)}, BAD_GUARD, {t})")
        for arcs in (arcs for arcs in rule.variable if arcs.varies_enabling):
            tokens, taken = f"p[{arcs.place}]", f"taken{t}_{arcs.place}"
            self.say(f"{taken} = {self._weight(arcs.taken, on, t, arcs)}")
            read = self._weight(arcs.read, on, t, arcs)
            self.say(f"{on} &= ({tokens} >= {taken}) & ({tokens} >= {read})")
            if arcs.inhibitor is not None:
                self.say(f"{on} &= {tokens} < {self._weight(arcs.inhibitor, on, t, arcs)}")
            shares.append(f"least(floor({tokens} / {taken}), inf)")
        for arcs in (arcs for arcs in rule.variable if arcs.capacity is not None):
            self.say(f"{on} &= {self._tokens_after(on, t, arcs)} <= {arcs.capacity}")
        if rule.immediate:
            weight = self._checked(transition.weight, "non_negative", on, "BAD_WEIGHT", t)
            self.say(f"weight{t} = {weight}")
            if isinstance(transition.weight, Expression) or transition.weight == 0:
                self.say(f"{on} &= weight{t} > 0")
        else:
            self.timing.write_clocks(t, rule, shares)
        self.terms.work += len(tests)

    def _immediates_and_ties(self) -> None:
        tying = self.timing.tying
        for t in tying:
            weight = self.rules[t].transition.weight
            mask = f"timer{t}.wins & several({', '.join(f'timer{each}.wins' for each in tying)})"
            self.say(f"weight{t} = {self._checked(weight, 'non_negative', mask, 'BAD_WEIGHT', t)}")
        masks = {t: f"on{t}" for t, rule in enumerate(self.rules) if rule.immediate}
        masks |= {t: f"timer{t}.wins" for t in tying}

        def rank(t: int) -> tuple[bool, int]:
            return self.rules[t].immediate, self.rules[t].transition.priority

        if order := sorted(masks, key=rank, reverse=True):
            self.say(
                f"[{', '.join(f'fires{t}' for t in order)}] = settle_immediates_and_ties(\n    s,"
            )
            for _, members in groupby(order, rank):
                self.say(f"    [{', '.join(f'({masks[t]}, weight{t})' for t in members)}],")
            self.say(")")
        self.terms.work += 5 * len(order)

    def _observation(self) -> None:
        self.say("\n# Observation")
        measures, structure = self.model.measures.values(), self.structure
        values = [
            self.number(value)
            if self.columns.first_measure + m in structure.binary
            else self._checked(value, "finite", "moment.lasts", "BAD_MEASURE", m)
            for m, value in enumerate(measures)
        ]
        self.say(f"add_measures(s, moment, {self.columns.first_measure}, [{', '.join(values)}])")
        binary, counts, real = structure.binary, structure.counts, structure.real
        shifts = self.terms.store([float(self.model.marking[p]) for p in counts] + [0.0] * ROW)
        self.say(f"record_grid(s, moment, {binary}, {counts}, {real}, {shifts})")
        rates = [self._cost_rate(number) for number in range(len(self.model.costs))]
        self.say("moment.arrive(s)")
        self.timing.write_winners()
        for number, rate in enumerate(rates):
            self._cost(number, self.columns.first_cost + number, rate)

    def _cost_rate(self, number: int) -> str | None:
        rate, mask = self.model.costs[number].per_time, "moment.lasts & running"
        if is_number(rate, 0):
            return None
        self.say(
            f"cost{number} = {self._checked(rate, 'finite', mask, 'BAD_COST', number, 'PER_TIME')}"
        )
        return f"cost{number}"

    def _cost(self, number: int, row: int, rate: str | None) -> None:
        cost, paid, discounted = self.model.costs[number], None, None
        for name, amount in cost.per_firing:
            assert not isinstance(amount, Distribution)  # it is an obstacle
            t = self.columns.transition_numbers[name]
            text = self._checked(amount, "finite", f"fires{t}", "BAD_COST", number, t)
            self.say(f"paid = where(fires{t}, {text}, {paid or 0.0})")
            paid = "paid"
        if not is_number(cost.discount_rate, 0):
            discounted, self.discounted = self.discounted, self.discounted + 1
            text = self.number(cost.discount_rate)
            self.terms.start.append(
                f"s.log_discounts[{discounted}] = log_discount(s, active, {text}, {number})"
            )
            self.terms.work += 45
        self.say(f"add_cost(s, moment, {row}, {paid}, {rate}, {discounted})")

    def _firing(self) -> None:
        self.say("\n# Firing")
        variable = [(t, arcs) for t, rule in enumerate(self.rules) for arcs in rule.variable]
        for t, arcs in variable:
            self.say(f"after{t}_{arcs.place} = {self._tokens_after(f'fires{t}', t, arcs)}")
        rows = (f"    (fires{t}, {dict(rule.changes)}),\n" for t, rule in enumerate(self.rules))
        order = self.structure.visiting_order
        counted = [t for t in range(len(self.rules)) if t not in self.structure.balances]
        self.say(f"fire(\n    s,\n    moment,\n    {order},\n    {counted},\n{''.join(rows)})")
        for t, arcs in variable:
            self.say(f"set_tokens(s, fires{t}, {arcs.place}, after{t}_{arcs.place})")
        if places := self.structure.may_overflow:
            self.say(f"check_overflow(s, {', '.join(map(str, places))})")
        self.timing.write_saving()
