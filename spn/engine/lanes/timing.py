"""The part of a kernel's source that deals with time: clocks, draws and the race."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np

from spn.engine.arcs import UNBOUNDED, Rule
from spn.engine.lanes.limits import as_written, clock_count
from spn.engine.lanes.predrawn import RUNS, STRIDE
from spn.engine.lanes.rates import AHEAD
from spn.engine.lanes.structure import Structure, exclusive_sets
from spn.engine.lanes.terms import Terms
from spn.engine.model import Model
from spn.engine.streams import stream_key
from spn.engine.tables.encoding import is_quick_formula, shape_table, table_arrays
from spn.net.delays.base import LEAST_MASS, Component, Distribution
from spn.net.delays.families import Deterministic, Exponential
from spn.net.errors import concerning
from spn.net.expressions import apply, is_number

_UNIT_WORK = Exponential(rate=1)


class Timing:
    def __init__(self, terms: Terms, bound: Model, structure: Structure) -> None:
        self.terms, self.model, self.bound = terms, as_written(bound), bound
        self.structure, self.rules = structure, (rules := structure.rules)
        self.number, self.say = terms.number, terms.step.append
        self.by_rate = all(rule.immediate or rule.rate is not None for rule in rules)
        self.timed = [t for t, rule in enumerate(rules) if not rule.immediate]
        self.tying: list[int] = []
        self._alike: dict[str, list[str]] = defaultdict(list)
        self._predrawn: dict[str, list[tuple[int, Component, Component]]] = defaultdict(list)
        self._drawn_at_start: list[int] = []
        self.definitions: list[str] = []
        self._clocks = self._ages = self._tails = 0
        plain = [] if self.by_rate else [t for t in self.timed if self._can_share(rules[t])]
        families = dict.fromkeys(type(rules[t].transition.delay) for t in plain)
        alike = ([t for t in plain if type(rules[t].transition.delay) is f] for f in families)
        self._shared = [each for members in alike for each in exclusive_sets(members, structure)]

    def _can_share(self, rule: Rule) -> bool:
        """Whether it has one plain clock at speed 1, and its delays are pre-drawn."""
        t, delay = rule.transition, rule.transition.delay
        if not is_quick_formula(delay) or rule.rate is not None:
            return False
        steady = (
            is_number(t.speed, 1) and t.memory != "age" and not self.terms.varies(*delay._values())
        )
        return steady and t.servers == 1 and t.name not in self.model.elapsed

    def draws(self, t: int) -> bool:
        """Whether a transition needs its stream during a run."""
        if self.by_rate or t in self._drawn_at_start:
            return False
        return isinstance(self.rules[t].transition.delay, Distribution)

    def sizes(self) -> dict[str, int]:
        streams = len(self.rules) + len(self.model.drawn)
        return {
            "streams": streams,
            "clocks": 2 * self._clocks,
            "predrawn": (predrawn := sum(map(len, self._predrawn.values()))),
            "firsts": RUNS * predrawn,  # enough for a single run, whose rows are the shortest
            "ahead": 2 * AHEAD * self.by_rate,
            "ages": self._ages,
            "tails": self._tails,
        }

    def write_parameters(self) -> None:
        for number, (parameter, law) in enumerate(self.model.drawn.items()):
            parts = law._components(truncated=False)
            if valid := self._validity(parts):
                self.terms.start.append(
                    f"refuse(s, active & ({valid} == 0), BAD_PARAMETER, {number}, nan)"
                )
            laws = ", ".join(map(self._law, parts, self.bound.drawn[parameter]._components(False)))
            value = f"draw_value(s, {len(self.rules) + number}, active, [{laws}])"
            self.terms.set_drawn(parameter, f"finite(s, active, {value}, BAD_PARAMETER, {number})")

    def write_clocks(self, t: int, rule: Rule, shares: list[str]) -> None:
        """`shares` says how many times over each input place could feed the transition."""
        transition, on = rule.transition, f"on{t}"
        if rule.periodic:
            self._write_calendar(t, rule)
            return
        if any(t in members for members in self._shared):
            delays: Any = transition.delay, self.bound.transitions[t].delay
            with concerning(f"transition {transition.name!r}"):
                self._predraw(t, *(delay._components(True)[0] for delay in delays))
            return
        if transition.servers > 1:
            self._write_servers(t, rule, shares)
        pace, rate = transition.speed, rule.rate
        for value, fault in [(rate, "BAD_RATE"), (pace, "BAD_SPEED")]:
            if value is not None and self.terms.varies(value):
                self.say(f"non_negative(s, {on}, {self.number(value)}, {fault}, {t})")
        speed = self.number(pace if rate is None else rate if is_number(pace, 1) else rate * pace)
        if rate is not None and transition.servers > 1:
            speed += f" * degree{t}"
        if self.by_rate:
            self._write_rate(t, rule, speed)
            return
        ages = rate is None and transition.memory == "age"
        paced = (
            ages or self.terms.varies(pace, rate) or (rate is not None and transition.servers > 1)
        )
        clocks = []
        for server in range(int(clock_count(transition, self.model.capacities))):
            common = f"s, {self._new_clock()}, {on}" + f" & (degree{t} > {server})" * (server > 0)
            if paced:
                clocks.append(f"PacedClock({common}, {speed}, ages={ages})")
            else:
                given = "" if rate is None and is_number(pace, 1) else f", {speed}"
                clocks.append(f"PlainClock({common}{given})")
        self.terms.work += len(clocks) * (28 if paced else 18)
        with concerning(f"transition {transition.name!r}"):
            self._write_draw(t, rule, clocks)

    def _write_rate(self, t: int, rule: Rule, rate: str) -> None:
        """Where fixed bounds are all that enable it, they are left to be tested with the others."""
        if rule.variable or rule.transition.guard is not None:
            self.say(f"rate{t} = Rate(only(on{t}, {rate}), {{}}, {{}})")
            return
        least = {bound.place: bound.least for bound in rule.bounds if bound.least}
        most = {bound.place: bound.most for bound in rule.bounds if bound.most != UNBOUNDED}
        self.say(f"rate{t} = Rate({rate}, {least}, {most})")

    def _new_clock(self) -> int:
        self._clocks += 1
        return self._clocks - 1

    def _write_calendar(self, t: int, rule: Rule) -> None:
        delay = rule.transition.delay
        period, offset = map(self.number, delay.parameters.values())
        clock = f"Calendar(s, {self._new_clock()}, on{t}, {period}, {offset})"
        self.say(f"timer{t} = Timer({t}, {clock}, ties=True)")
        if self.terms.varies(delay._valid()):
            valid = self.number(delay._valid())
            self.say(f"refuse(s, timer{t}.newly_enabled & ({valid} == 0), BAD_DELAY, {t})")
        self.terms.start.append(f"s.clocks[{2 * self._clocks - 1}] = 0.0  # the last tick")
        self.tying.append(t)
        self.terms.work += 25

    def _write_servers(self, t: int, rule: Rule, shares: list[str]) -> None:
        servers = float(rule.transition.servers)
        first, *others = shares + [f"spread(s, {servers})"] * (servers < math.inf)
        self.say(f"degree{t} = {first}")
        self.terms.step += [f"degree{t} = least(degree{t}, {other})" for other in others]
        if servers == math.inf and not any(bound.taken for bound in rule.bounds):
            self.say(f"refuse(s, on{t} & (degree{t} == inf), BAD_SERVERS, {t})")

    def _write_draw(self, t: int, rule: Rule, clocks: list[str]) -> None:
        delays: Any = [each.transitions[t].delay for each in (self.model, self.bound)]
        parts, bound = (
            each._components(True) for each in (delays if rule.rate is None else [_UNIT_WORK] * 2)
        )
        ties = any(part.atoms for part in parts)
        self.tying += [t] * ties
        self.say(f"timer{t} = Timer({t}, {', '.join(clocks)}{', ties=True' * ties})")
        if valid := self._validity(parts):
            self.say(f"refuse(s, timer{t}.newly_enabled & ({valid} == 0), BAD_DELAY, {t})")
        family = parts[0].family if len(parts) == 1 else None
        if rule.rate is None and rule.transition.name in self.model.elapsed:
            laws = ", ".join(
                self._law(part, fixed, exact=True) for part, fixed in zip(parts, bound, strict=True)
            )
            age = self.model.elapsed[rule.transition.name]
            varies = self.terms.varies(*delays[0]._values())
            self.terms.start.append(f"s.ages[{self._ages}] = {self.number(age)}")
            self.say(
                f"draw_after_elapsed(s, timer{t}, [{laws}], {self._ages}, {self._tails}, {varies})"
            )
            self._ages, self._tails = self._ages + 1, self._tails + len(parts)
            self.terms.work += 60 * len(parts)
        elif family is Deterministic:
            self.say(f"start_fixed(timer{t}, {self.number(parts[0].arguments[0])})")
        elif (
            family
            and not family._slow
            and not self.terms.varies(parts[0].mass, *parts[0].arguments)
        ):
            self._predraw(t, parts[0], bound[0])
        elif family and not family._slow:
            self.terms.work += 0 if family.__name__ in self._alike else 80
            self._alike[family.__name__].append(f"(timer{t}, {self._law(parts[0], bound[0])})")
        else:
            self.say(f"draw_apart(s, timer{t}, [{', '.join(map(self._law, parts, bound))}])")
            self.terms.work += 60 * len(parts)

    def _predraw(self, t: int, part: Component, bound: Component) -> None:
        assert part.family
        self.terms.work += 4 if part.family.__name__ in self._predrawn else 44
        self._predrawn[part.family.__name__].append((t, part, bound))

    def _validity(self, parts: list[Component]) -> str | None:
        tests = [
            x
            for part in parts
            for x in (part.valid, part.mass >= LEAST_MASS)
            if self.terms.varies(x)
        ]
        if not tests:
            return None
        valid: Any = tests[0]
        for test in tests[1:]:
            valid = apply("logical_and", valid, test)
        return self.number(valid)

    def _law(self, part: Component, bound: Component, exact: bool = False) -> str:
        table = bound.table or (None if exact else shape_table(bound))
        if table:
            family = str(self.terms.store_table(*table_arrays(table)))
            arguments = part.arguments[:2]
        else:
            family, arguments = part.family.__name__, part.arguments  # type: ignore[union-attr]
        options = {"mass": part.mass, "weight": part.weight}
        given = "".join(
            f", {k}={self.number(x)}" for k, x in options.items() if not is_number(x, 1)
        )
        return f"Inversion({family}, [{', '.join(map(self.number, arguments))}]{given})"

    def write_race(self) -> None:
        self.say("\n# The next firing")
        urgent = (
            " | ".join(f"on{t}" for t, rule in enumerate(self.rules) if rule.immediate) or False
        )
        if self.by_rate:
            rates = ", ".join(f"{t}: rate{t}" for t in self.timed)
            self.say(f"moment = race_by_rate(s, running, {urgent}, {{{rates}}})")
            return
        for members in self._shared:
            enabled = " | ".join(f"on{t}" for t in members)
            if self._is_fleeting(members):
                self.say(f"shared = FleetingClock(s, {enabled})")
            else:
                self.say(f"shared = PlainClock(s, {self._new_clock()}, {enabled})")
            self.terms.step += [f"timer{t} = Timer({t}, shared, turn=on{t})" for t in members]
            self.terms.work += 18
        self._write_predrawn()
        for draws in self._alike.values():
            self.say("draw_alike(\n    s,\n" + "".join(f"    {each},\n" for each in draws) + ")")
        self.say(
            f"moment = race(s, running, {urgent}, [{', '.join(f'timer{t}' for t in self.timed)}])"
        )

    def write_winners(self) -> None:
        """Of the timed transitions that cannot tie."""
        for t in (t for t in self.timed if t not in self.tying):
            self.say(f"fires{t} = " + (f"moment.wins({t})" if self.by_rate else f"timer{t}.wins"))

    def _write_predrawn(self) -> None:
        first = 0
        for number, (family, members) in enumerate(self._predrawn.items()):
            numbers, transitions = np.zeros((len(members), STRIDE)), [t for t, _, _ in members]
            for row, (t, _, bound) in zip(numbers, members, strict=True):
                row.view(np.uint64)[0] = stream_key("transition", self.rules[t].transition.name)
                row[1 : 2 + len(bound.arguments)] = bound.mass, *bound.arguments
            truncated = not all(is_number(part.mass, 1) for _, part, _ in members)
            once = self.structure.enabled_once.issuperset(transitions)
            if once:
                self._drawn_at_start += transitions
            name, at = f"predrawn{number}", self.terms.store(numbers)
            self.definitions.append(
                f"{name} = Predrawn({family}, {transitions}, {first}, {at}, {truncated=}, {once=})"
            )
            self.terms.start.append(f"{name}.begin_runs(s)")
            self.say(f"{name}.start_clocks(s, [{', '.join(f'timer{t}' for t in transitions)}])")
            first += len(members)

    def write_saving(self) -> None:
        sharing = {t for members in self._shared for t in members}
        for t in () if self.by_rate else (t for t in self.timed if t not in sharing):
            restarted = f", {causes}" if (causes := self._restarts(t)) else ""
            self.say(f"timer{t}.save(moment, fires{t}{restarted})")
        for members in (each for each in self._shared if not self._is_fleeting(each)):
            lost = [f"fires{u}" for u in self._movers(members)]
            lost += [f"(on{t} & ({causes}))" for t in members if (causes := self._restarts(t))]
            self.say(f"timer{next(iter(members))}.save(moment, {' | '.join(lost)})")

    def _movers(self, members: dict[int, int]) -> list[int]:
        """Those whose firing ends a shared clock. It passes on only when the token moves."""
        places = set(members.values())
        return [
            u
            for u, rule in enumerate(self.rules)
            if u in members or places & set(dict(rule.changes))
        ]

    def _is_fleeting(self, members: dict[int, int]) -> bool:
        return len(self._movers(members)) == len(self.rules)

    def _restarts(self, t: int) -> str:
        """The lanes in which a firing discards this transition's clocks; empty if none can."""
        transition = self.rules[t].transition
        if transition.memory == "resample" and self.rules[t].rate is None:
            return "moment.fires"
        return " | ".join(f"fires{u}" for u in self.structure.restarted_by[t])
