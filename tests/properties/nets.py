"""Hypothesis strategies for whole nets.

A transition that can fire arbitrarily fast moves tokens only to later places. So every net is
valid, none loops in zero time, and none grows exponentially.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

from hypothesis import strategies as st

from tests.properties.terms import DURATIONS, HALF, Terms
from tests.reference import NOW, Cost, Law, Spec, Step


@dataclass(frozen=True)
class Shape:
    """What a net is mostly made of. Each shape leads to other code in a kernel."""

    places: int
    steps: tuple  # the least and the most
    until: int
    kinds: tuple = ("clock", "clock", "periodic", "clock", "immediate", "servers")
    rarity: int = 4  # a transition has each optional feature once in this many times
    hubs: int = 0  # places that nearly every transition depends on
    summed: int = 0  # places with constant arcs only, which expressions add up
    tokens: int = 1  # scales the marking and the number of servers
    extras: bool = False  # it has schedules, one_of, waiting times and their like


SHAPES = {
    "small": Shape(4, (2, 6), until=8),
    "hubs": Shape(8, (22, 30), until=3, rarity=8, hubs=2),
    "sums": Shape(16, (8, 14), until=4, summed=13),
    "wide": Shape(24, (40, 60), until=2, rarity=12, kinds=("clock",) * 8 + ("periodic", "servers")),
    "immediates": Shape(8, (30, 44), 3, ("immediate",) * 3 + ("clock",), rarity=10, hubs=1),
    "servers": Shape(3, (2, 5), until=4, kinds=("servers", "servers", "clock"), tokens=12),
    "extras": Shape(
        4,
        (3, 6),
        6,
        ("servers", "clock", "servers", "periodic", "immediate"),
        3,
        tokens=2,
        extras=True,
    ),
    "extras at hubs": Shape(12, (20, 24), until=2, rarity=6, hubs=2, summed=9, extras=True),
}


class Maker(Terms):
    def __init__(self, draw, shape, random):
        super().__init__(draw)
        self.shape, self.random = shape, random
        # The numbers are unpadded, so the order of names is not that of declaration.
        self.places = [f"p{shape.places - index}" for index in range(shape.places)]
        self.hubs = self.places[: shape.hubs]
        self.summed = self.places[shape.places - shape.summed :]
        self.names = [f"t{index}" for index in range(draw(st.integers(*shape.steps)))]
        self.elapsed = {}

    def rarely(self):
        return self.one_in(self.shape.rarity)

    def spec(self):
        parameters = self.make_parameters()
        tokens = {place: self.pick([2, 1, 0, 3, 4]) * self.shape.tokens for place in self.places}
        capacities = {
            place: tokens[place] + self.pick([2, 1, 0]) for place in self.places if self.rarely()
        }
        # The first transition keeps the net alive, whatever the others do.
        fed = [self.places[0], *(self.pick(self.places) for _ in range(1 + 2 * self.shape.hubs))]
        feed = dict.fromkeys(fed, self.shape.tokens) | dict.fromkeys(self.hubs, 4)
        steps = [Step("feed", self.clock_law(self.pick(DURATIONS)), outputs=feed)]
        steps += [self.step(name) for name in self.names]
        until = self.shape.until + self.pick([0, Fraction(3, 10), HALF])
        times = sorted({self.pick(range(10 * self.shape.until)) for _ in range(3)})
        return Spec(
            tokens,
            steps,
            until,
            [Fraction(time, 10) for time in times] + self.pick([[until], []]),
            capacities,
            parameters,
            {f"m{index}": self.amount() for index in range(self.pick([0, 1, 2, 3]))},
            {f"c{index}": self.cost() for index in range(self.pick([0, 1, 2]))},
            self.elapsed,
            self.stop(tokens) if self.one_in(4) else None,
        )

    def make_parameters(self):
        parameters = {}
        for name in ["z", "a"][: self.pick([0, 1, 2])]:
            parameters[name] = self.pick([1, HALF, 2, 0])
            if self.random and not self.one_in(3):
                centre = self.pick([1, *self.parameters])
                laws = [
                    Law("Normal", {"mean": centre, "sd": 1}),
                    Law("Uniform", {"low": -1, "high": 2}),
                    Law("Empirical", parts=(-1, 0, 2), weights=(1, 1, 2)),
                ]
                parameters[name] = self.pick([*laws, Law("Mixture", {}, laws, (1, 2, 3))])
            self.parameters.append(name)
        return parameters

    def stop(self, tokens):
        """A condition that is false at first."""
        places = self.summed or [self.pick(self.places)]
        change = ("-", ("sum", *places), sum(tokens[place] for place in places))
        return (">=", ("*", change, change), self.pick([9, 4, 25]))

    def cost(self):
        rates = [("/", ("minimum", ("*", name, name), 1), 4) for name in self.parameters]
        return Cost(
            {self.pick(["feed", *self.names]): self.pick([3, self.amount()]) for _ in range(2)},
            self.pick([0, 2, self.amount(), self.amount()]),
            self.pick([0, Fraction(3, 100), Fraction(-1, 10), *rates]),
        )

    def clock_law(self, duration):
        if not self.random:
            return self.fixed_law(duration)
        makers = [self.random_law, self.exponential_law, self.random_law, self.fixed_law]
        return self.pick(makers)(duration)

    def step(self, name):
        kind, duration = self.pick(self.shape.kinds), self.pick(DURATIONS)
        step = Step(name, Law("Immediate"), priority=self.pick([0, 0, 1, -1]))
        step.memory = self.pick(["enabling", "age"] * 3 + ["resample"])
        fast = kind == "immediate"
        if kind == "periodic":
            timing = {"period": self.stretched(duration), "offset": self.pick([0, 0, *DURATIONS])}
            step.law = Law("Periodic", timing)
        elif kind != "immediate":
            fast = self.add_clock(step, duration, kind == "servers")
        self.add_flow(step, fast)
        self.add_conditions(step)
        if self.rarely():
            step.restarts = tuple({self.pick(self.names): None for _ in range(2)})
        if self.one_in(2):
            step.weight = self.pick([3, HALF, 0, self.small() if self.rarely() else 2])
        return step

    def add_clock(self, step, duration, several):
        """Give the step its delay, servers and speed, and say whether its pace has no bound."""
        if several:
            step.servers = self.pick([2, 3 * self.shape.tokens, math.inf])
        if self.rarely():
            step.speed = self.pick([2, HALF, self.small(), ("+", HALF, self.small())])
        if self.one_in(12):
            step.law = Law("Deterministic", {"delay": self.pick([0, self.small()])})
            return True
        step.law = self.clock_law(duration)
        if self.rarely():
            self.elapsed[step.name] = duration / 2
        return step.servers == math.inf

    def arc_weight(self, place, least=0):
        if place not in self.summed and self.rarely():
            return ("+", self.small(), least)
        return self.pick([1, 1, 1, 2])

    def add_flow(self, step, fast):
        source = self.pick(self.places)
        if fast or not self.one_in(5):
            step.inputs[source] = self.arc_weight(source, least=int(fast))
        if self.rarely():
            other = self.pick(self.places)
            step.inputs.setdefault(other, self.arc_weight(other))
        targets = self.places[self.places.index(source) + 1 :] if fast else self.places
        for _ in range(self.pick([1, 1, 2, 1, 0]) if targets else 0):
            target = self.pick(targets)
            step.outputs[target] = self.arc_weight(target)
        if self.rarely() and (place := self.pick(self.places)) not in self.summed:
            value = self.pick([0, 2 * self.shape.tokens, self.small()])
            step.resets[place] = value if place in targets else 0

    def add_conditions(self, step):
        if self.rarely():
            place = self.pick(self.places)
            step.reads[place] = self.arc_weight(place)
        if self.rarely():
            place = self.pick(self.places)
            step.inhibitors[place] = self.pick([3 * self.shape.tokens, self.arc_weight(place, 1)])
        if self.rarely():
            step.guard = self.condition()
        for hub in self.hubs:
            self.lean_on(hub, step)

    def lean_on(self, hub, step):
        way = self.pick(["read", "take", "read", "inhibit", "borrow", "guard"])
        if way == "guard" and step.guard is None:
            step.guard = ("!=", ("%", hub, 3), 0)
        elif way == "inhibit":
            step.inhibitors[hub] = self.pick([6, 3])
        elif way in ("take", "borrow") and hub not in step.inputs:
            step.inputs[hub] = 1
            if way == "borrow":
                step.outputs[hub] = 1
        else:
            step.reads[hub] = self.pick([1, 1, 2])


class ExtraMaker(Maker):
    """Its nets also have what the lanes leave to event code."""

    def __init__(self, draw, shape, random):
        super().__init__(draw, shape, random)
        self.timetables = set()

    def spec(self):
        spec = super().spec()
        spec.parameters |= {"k": 2}
        for place in (place for place in self.places if self.rarely()):
            spec.tokens[place] = ("+", "k", spec.tokens[place] - 2)
            if place in spec.capacities:
                spec.capacities[place] = ("+", "k", spec.capacities[place] - 2)
        spec.waits = {f"w{index}": self.pick(self.places) for index in range(self.pick([1, 2, 0]))}
        spec.timetables = tuple(self.timetables)
        return spec

    def schedule(self, values):
        """Its changes often fall on the instants of fixed delays and of other schedules."""
        times = (0, *sorted({self.pick(DURATIONS) for _ in values[1:]}))
        period = self.pick([times[-1] + self.pick(DURATIONS), None])
        self.timetables.add((period, times))
        return ("schedule", period, times, *values[: len(times)])

    def count(self):
        plain = super().count()
        if not self.one_in(2):
            return plain
        values = [self.pick([1, 0, 2, 5, plain]) for _ in range(3)]
        return ("lookup", ("%", plain, 3), *values) if self.one_in(3) else self.schedule(values)

    def stop(self, tokens):
        stop = super().stop(tokens)
        return ("&", stop, self.schedule([0, 1])) if self.one_in(2) else stop

    def cost(self):
        cost = super().cost()
        amounts = [("*", NOW, self.amount()), ("sqrt", self.count())]
        if self.random:
            amounts += [Law("Normal", {"mean": ("+", NOW, self.small()), "sd": 1})]
            amounts += [self.random_law(1)]
        cost.per_firing[self.pick(["feed", *self.names])] = self.pick(amounts)
        return cost

    def fixed_law(self, duration):
        if not self.one_in(4):
            return super().fixed_law(duration)
        return Law("Deterministic", {"delay": ("+", duration, ("/", NOW, 4))})

    def step(self, name):
        step = super().step(name)
        step.drops = self.pick(["oldest", "newest", *["random"] * self.random])
        if step.servers == 2 and self.one_in(2):
            step.servers = "k"
        if self.rarely():
            step.weight = self.pick([("+", NOW, 1), NOW])
        if step.outputs and self.one_in(2):
            self.add_branches(step)
        return step

    def add_branches(self, step):
        """Without randomness, the marking says which has all the chance."""
        first = ("/", self.small(), 2) if self.random else ("%", self.count(), 2)
        if self.random and self.one_in(2):
            first = Fraction(1, 4)
        place, weight = step.outputs.popitem()
        other = self.pick([{}, {place: 3}, dict.fromkeys(step.outputs, 1)])
        step.branches = ((first, {place: weight}), (0, other), (("-", 1, first), other))


def maker(draw, shape, random):
    return (ExtraMaker if shape.extras else Maker)(draw, shape, random)


@st.composite
def timetables(draw, shape):
    """Nets with fixed delays and parameters, so that only conflicts are left to chance."""
    return maker(draw, SHAPES[shape], random=False).spec()


@st.composite
def certain_nets(draw, shape):
    """Nets that leave nothing to chance, as no two transitions share a priority."""
    spec = draw(timetables(shape))
    for index, step in enumerate(spec.steps):
        step.priority = step.priority * len(spec.steps) + index
    return spec


@st.composite
def random_nets(draw, shape):
    return maker(draw, SHAPES[shape], random=True).spec()
