"""What a net might have done that none of its runs did.

It reads only the arcs and the counts of firings, so it serves every kernel and a saved result. It
errs towards "might": a transition that it calls dead cannot fire, and a place that it calls sure
has the same course in every run.
"""

from __future__ import annotations

import functools
import math
from collections import defaultdict, deque
from collections.abc import Mapping

from spn.engine.model import Model
from spn.net.branches import by_branch
from spn.net.delays.base import Distribution, Family, Immediate, Periodic
from spn.net.delays.families import Deterministic, Exponential
from spn.net.elements import Transition
from spn.net.expressions import Selector, Symbol, Value, is_number, symbols
from spn.net.symbols import Place, places_in
from spn.simulation.bounds import Box, Ends, bounds, draws

_MOST_PLACES = 200  # of an invariant or a stop condition, as the work grows with their square


class _Ends(dict[Symbol, Ends]):
    """Those of drawn parameters, as they are entered, and of any other symbol."""

    def __init__(self, until: float, most: Mapping[Place, float]) -> None:
        self._until, self._most = until, most

    def __missing__(self, symbol: Symbol) -> Ends:
        if isinstance(symbol, Place):  # in the law of a random amount
            return 0.0, self._most[symbol]
        return 0.0, symbol.count - 1.0 if isinstance(symbol, Selector) else self._until


class Unseen:
    """`fired` and `varied` name transitions and places. `most` is the most tokens that were seen.

    Attributes:
        live: the transitions that fired or might have.
        random: those of them, and the places, whose course may differ between runs.
        repeats: for each that only might have, about how often one run would fire it.
    """

    def __init__(
        self,
        model: Model,
        until: float,
        fired: set[str],
        varied: set[object],
        most: Mapping[Place, float],
    ) -> None:
        self._model, self._until, self._most = model, until, most
        self._start = dict(zip(model.places, map(float, model.marking), strict=True))
        self._waits: dict[object, Ends] = {}
        self._brought: dict[Place, float] = defaultdict(float)  # by what never fired, in one run
        self._limits: dict[Place, float] = {}
        self._ends = _Ends(until, most)
        for parameter, law in model.drawn.items():
            self._ends[parameter] = draws(law, self._ends.__getitem__, False)[::2]
        self._changes = {t: self._changes_of(t) for t in model.transitions}
        self.givers: dict[Place, dict[Transition, float]] = defaultdict(dict)
        self.takers: dict[Place, dict[Transition, float]] = defaultdict(dict)
        self._every_giver: dict[Place, list[Transition]] = defaultdict(list)
        for t, changes in self._changes.items():
            for place in (place for place, (_, most) in changes.items() if most > 0):
                self._every_giver[place].append(t)
        self.live: set[Transition] = set()
        self.random: set[object] = {*varied, *model.drawn}
        self.repeats: dict[Transition, float] = {}
        for t in model.transitions:
            if t.name in fired:
                self._enliven(t)
        # Places that only a branch that no run took would have filled.
        self._strays = {
            place: self._changes[t].get(place, (0, 0))[1]
            for t in self.live
            for place, weight in (t.outputs if t.branches else ())
            if by_branch(weight) and place not in varied
        }
        self._brought.update(self._strays)
        self._seen = {place: self._reach(place, most[place]) for place in model.places}
        self._spread()
        self._count_repeats()

    def seen(self, symbol: Symbol) -> Ends:
        """The values that the runs gave it."""
        return self._seen[symbol] if isinstance(symbol, Place) else self._ends[symbol]

    def near(self, symbol: Symbol) -> Ends:
        """Those, and what one more run could bring by firing what none did."""
        if not isinstance(symbol, Place):
            return self._ends[symbol]
        least, most = self._seen[symbol]
        brought = self._brought[symbol]
        wanted = most + brought if least == most else max(most, brought)
        return self._reach(
            symbol, max(most, min(wanted, self._limit(symbol))) if wanted > most else most
        )

    def far(self, times: float) -> Box:
        """Up to this many times as many tokens, where the net allows them."""

        def box(symbol: Symbol) -> Ends:
            if not isinstance(symbol, Place):
                return self._ends[symbol]
            most = self.near(symbol)[1]
            return self._reach(symbol, max(most, min(times * max(most, 1), self._limit(symbol))))

        return box

    def start(self, symbol: Symbol) -> Ends:
        return (self._start[symbol],) * 2 if isinstance(symbol, Place) else self._ends[symbol]

    def varies(self, *values: Value) -> bool:
        return any(symbol in self.random for value in values for symbol in symbols(value))

    def touches(self, value: Value) -> bool:
        """Whether a transition that never fired, or a branch never taken, might have changed it."""
        return bool(self._unseen_movers(value)) or any(x in self._strays for x in places_in(value))

    def conserves(self, weights: Mapping[Place, float]) -> bool:
        """Whether no firing changes this weighted sum of tokens."""
        for t in {t for place in weights for t in (*self.givers[place], *self.takers[place])}:
            parts = [(weights[p], *ends) for p, ends in self._changes[t].items() if p in weights]
            total, size = sum(w * n for w, n, _ in parts), sum(abs(w * n) for w, n, _ in parts)
            if any(least != most for _, least, most in parts) or abs(total) > 1e-12 * size:
                return False
        return True

    @functools.cached_property
    def stopping(self) -> set[Place]:
        """The places in which a token ends the run."""
        stop = self._model.stop
        if stop is None or len(places := places_in(stop)) > _MOST_PLACES:
            return set()

        def ends_it(marked: Place) -> bool:
            least, most = bounds(stop, lambda x: (1, math.inf) if x is marked else self._any(x))
            return least > 0 or most < 0

        return set(filter(ends_it, places))

    def detour(self, value: Value | None = None) -> float:
        """The longest usual delay among transitions that no run enabled; or those that move it."""
        movers = self.repeats if value is None else self._unseen_movers(value)
        waits = (self._wait(t)[1] for t in movers if not self._enabled(t, self.seen))
        return max((min(wait, self._until) for wait in waits if wait < math.inf), default=0.0)

    def _unseen_movers(self, value: Value) -> set[Transition]:
        movers = (t for p in places_in(value) for t in (*self.givers[p], *self.takers[p]))
        return {t for t in movers if t in self.repeats}

    def _any(self, symbol: Symbol) -> Ends:
        return (0.0, math.inf) if isinstance(symbol, Place) else self._ends[symbol]

    def _reach(self, place: Place, most: float) -> Ends:
        start = self._start[place]
        return 0.0 if self.takers[place] else start, max(most, start) if self.givers[
            place
        ] else start

    def _changes_of(self, t: Transition) -> dict[Place, Ends]:
        def tokens(weight: Value) -> Ends:
            if isinstance(weight, float):
                return weight, weight
            least, most = bounds(
                weight,
                lambda x: (0, max(self._most[x], 1)) if isinstance(x, Place) else self._ends[x],
            )
            return max(least, 0), most if most < math.inf else 1.0

        changes = {place: (-tokens(n)[1], -tokens(n)[0]) for place, n in t.inputs}
        changes |= {place: (-math.inf, tokens(n)[1]) for place, n in t.resets}
        for place, n in t.outputs:
            (least, most), (low, high) = changes.get(place, (0.0, 0.0)), tokens(n)
            changes[place] = least + low, most + high
        return {place: ends for place, ends in changes.items() if ends != (0, 0)}

    def _enliven(self, t: Transition) -> None:
        self.live.add(t)
        for place, (least, most) in self._changes[t].items():
            if most > 0:
                self.givers[place][t] = most
            if least < 0:
                self.takers[place][t] = -least

    def _spread(self) -> None:
        """Chance passes from a transition to the places that it changes, then to their readers."""
        transitions, readers = self._model.transitions, defaultdict(list)
        named, reads = {t.name: t for t in transitions}, {}
        for t in transitions:
            arcs = (
                *t.inputs,
                *t.reads,
                *t.inhibitors,
                *(x for x in t.outputs if self._model.capacities.get(x.place)),
            )
            reads[t] = {*(arc.place for arc in arcs), *(x for v in t._values() for x in symbols(v))}
            for symbol in reads[t]:
                readers[symbol].append(t)
        pending, done, restarted = deque(transitions), set(), set()
        while pending:
            t = pending.popleft()
            chancy = (
                t in self.random
                or t in restarted
                or _draws(t)
                or not self.random.isdisjoint(reads[t])
            )
            if t in done or not chancy or not (t in self.live or self._might_fire(t)):
                continue
            if t not in self.live:
                self.repeats[t] = 1.0
            opened = [
                place
                for place, (least, most) in self._changes[t].items()
                if place not in self.random
                or (most > 0 and not self.givers[place])
                or (least < 0 and not self.takers[place])
            ]
            self._enliven(t)
            done.add(t)
            self.random.update(self._changes[t], [t])
            restarted.update(others := [named[name] for name in t.restarts])
            pending.extend([*others, *(reader for place in opened for reader in readers[place])])

    def _might_fire(self, t: Transition) -> bool:
        def box(symbol: Symbol) -> Ends:
            if not isinstance(symbol, Place):
                return self._ends[symbol]
            capacity = self._model.capacities.get(symbol, math.inf)
            return self._reach(symbol, 0 if symbol in self.stopping else capacity)

        if not self._enabled(t, box) or bounds(t.speed, box)[1] <= 0:
            return False
        if any(
            isinstance(n, float) and n > 1 and n > self._limit(p) for p, n in (*t.inputs, *t.reads)
        ):
            return False
        if isinstance(t.delay, Immediate):
            return bounds(t.weight, box)[1] > 0
        if isinstance(t.delay, Exponential):
            return bounds(t.delay.parameters["rate"], box)[1] > 0
        plain = is_number(t.speed, 1) and t.name not in self._model.elapsed
        return not plain or bool(places_in(*t.delay._values())) or self._wait(t)[0] <= self._until

    def _enabled(self, t: Transition, box: Box) -> bool:
        """Whether some marking in the box may enable it."""
        return (
            all(box(place)[1] >= bounds(n, box)[0] for place, n in (*t.inputs, *t.reads))
            and all(box(place)[0] < bounds(n, box)[1] for place, n in t.inhibitors)
            and (t.guard is None or bounds(t.guard, box) != (0, 0))
        )

    def _wait(self, t: Transition) -> Ends:
        """Its least delay, and a usual one."""
        given = {name: bounds(x, self.near) for name, x in t.delay.parameters.items()}
        if isinstance(t.delay, Periodic):
            return given["offset"][0] or given["period"][0], given["period"][0]
        if isinstance(t.delay, Exponential):
            return 0.0, 1 / rate if (rate := given["rate"][1]) > 0 else math.inf
        if isinstance(t.delay, Deterministic):
            return given["delay"][0], given["delay"][1]
        if not isinstance(t.delay, Distribution):
            return 0, 0
        # The copies of a component have equal laws, which are slow to ask.
        key = (type(t.delay), *given.values()) if isinstance(t.delay, Family) else t.delay
        if key not in self._waits:
            self._waits[key] = draws(t.delay, self.near, True)[:2]
        return self._waits[key]

    def _count_repeats(self) -> None:
        """In the order of cause and effect: as often as the time and its tokens allow."""
        fed = {
            p
            for t in self.live - self.repeats.keys()
            for p, (_, n) in self._changes[t].items()
            if n > 0
        }
        for t in self.repeats:
            taken = [(p, -most) for p, (_, most) in self._changes[t].items() if most < 0]
            # If the runs enabled it and it takes tokens, each firing is a rare event of its own.
            if not (taken and self._enabled(t, self.seen)):
                supplies = [
                    max(self._start[p], self._brought[p]) / n for p, n in taken if p not in fed
                ]
                if (count := min(supplies, default=math.inf)) > 1 and (wait := self._wait(t)[1]):
                    count = min(count, self._until / wait * float(t.servers))
                self.repeats[t] = count if 1 < count < math.inf else 1.0
            for place, (_, most) in self._changes[t].items():
                self._brought[place] = max(self._brought[place], most * self.repeats[t])

    def _limit(self, place: Place) -> float:
        """The most tokens that its capacity, its inhibitor arcs or an invariant allow."""
        if place not in self._limits:
            held = [self._start[place]]
            for t in self._every_giver[place]:
                bars = [n for p, n in t.inhibitors if p is place and isinstance(n, float)]
                bars += [1.0 for p, _ in t.resets if p is place]
                held.append(min(bars, default=math.inf) - 1 + self._changes[t][place][1])
            capacity = self._model.capacities.get(place, math.inf)
            self._limits[place] = min(capacity, max(held), self._tokens_around(place))
        return self._limits[place]

    def _tokens_around(self, place: Place) -> float:
        """Those of a set of places, with it among them, whose sum no firing raises."""
        inside, pending = {place}, list(self._every_giver[place])
        while pending and len(inside) <= _MOST_PLACES:
            changes = self._changes[t := pending.pop()]
            if sum(most for p, (_, most) in changes.items() if p in inside) > 0:
                sources = [p for p, (_, most) in changes.items() if most < 0 and p not in inside]
                if not sources:
                    return math.inf
                inside.add(source := min(sources, key=lambda p: len(self._every_giver[p])))
                pending += [t, *self._every_giver[source]]
        return math.inf if pending else sum(self._start[p] for p in inside)


def _draws(t: Transition) -> bool:
    """Whether chance enters through it. Ties at equal weights show in the runs themselves."""
    fixed = isinstance(t.delay, (Immediate, Periodic, Deterministic))
    others = bool(t.branches) or t.drops == "random"
    return not fixed or not is_number(t.weight, 1) or t.memory == "resample" or others
