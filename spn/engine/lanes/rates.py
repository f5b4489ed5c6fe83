"""The race in a net whose timed transitions are all exponential, which needs no clocks.

The wait is exponential at the total rate, and the winner is drawn in proportion to its rate
(Gillespie's direct method). Many runs put a run in each lane. A single run puts a group of
transitions in each lane instead.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from spn.engine.compiler import elementary
from spn.engine.compiler.flow import counting, forget, guessed, scratch, when
from spn.engine.compiler.values import (
    BIT,
    FLOAT,
    WORD,
    Lanes,
    any_lane,
    as_floats,
    assemble,
    call,
    count_lanes,
    lift,
    only,
    repeated,
    where,
    words,
)
from spn.engine.lanes.choices import Moment
from spn.engine.lanes.state import State
from spn.engine.streams import STEP, scramble

AHEAD = 128  # the most draws of each kind that are made together, over all lanes
_STEPS_AHEAD = 4  # for many runs, which may be short
_WIDTH = 16  # of the vectors in which they are made
_GROUPS = 4  # of the transitions of a single run
_MOST_IN_REGISTERS = 4  # running sums
LATTICE = 0xD1342543DE82EF95  # a multiplier that does well in the spectral test
_ONE = 1023 << 52  # the bits of 1.0


@dataclass
class Rate:
    """It is 0 unless each place in `least` has at least, and each in `most` at most, its tokens."""

    value: Any
    least: dict[int, int]
    most: dict[int, int]


_NO_TRANSITION, _NEVER = -1, Rate(0.0, {}, {})


def race_by_rate(s: State, running: Lanes, urgent: Any, rates: dict[int, Rate]) -> Moment:
    """`urgent` is the lanes in which an immediate is enabled. `rates` is by transition.

    The moment's `wins(t)` gives the lanes in which a transition fires.
    """
    kind = _MomentOfOneRun if s.width == 1 else _MomentOfManyRuns
    return kind(s, running, urgent, rates or {_NO_TRANSITION: _NEVER})


class _MomentOfManyRuns(Moment):
    def __init__(self, s: State, running: Lanes, urgent: Any, rates: dict[int, Rate]) -> None:
        work, share = _next_draws(s)
        self._rows = {t: row for row, t in enumerate(rates)}
        self._sums = replace(scratch(len(rates) * s.width), width=s.width)
        terms = (_of_many_runs(s, rate) for rate in rates.values())
        for row, total in enumerate(itertools.accumulate(terms)):
            self._sums[row] = total
        if len(rates) > _MOST_IN_REGISTERS:
            forget(self._sums, s.values)
        time = where(urgent, s.now, s.now + work / total)
        super().__init__(s, running, time)
        point = share * total
        self._point = where(self.fires & ~lift(urgent, BIT), point, math.inf)
        if urgent is False:
            # In most steps every lane fires, and then nothing need wait for the test of that.
            usual = ~any_lane(~(running & (time <= s.horizon)))
            self._point, self.span = guessed(usual, (point, time - s.now), (self._point, self.span))

    def wins(self, t: int) -> Lanes:
        """The running sums never fall, and a rate of 0 repeats the last exactly."""
        row = self._rows[t]
        passed = self._point < self._sums[row]
        return passed ^ (self._point < self._sums[row - 1]) if row else passed

    def fired(self, t: int, wins: Lanes) -> Lanes:
        """It is worked out when it is needed, since all the masks would not fit in registers."""
        return super().fired(t, self.wins(t) if t in self._rows else wins)


class _MomentOfOneRun(Moment):
    def __init__(self, s: State, running: Lanes, urgent: Any, rates: dict[int, Rate]) -> None:
        work, share = _next_draws(s)
        self._rows = {t: row for row, t in enumerate(rates)}
        groups = _GROUPS if len(rates) > _GROUPS else 1
        padding = -len(rates) % groups  # it comes first, so that no count can pass the last rate
        sums, total = _sums_in_groups(s, [*[_NEVER] * padding, *rates.values()], groups)
        point, nobody = share[0] * total, lift(len(rates), WORD)
        winner = count_lanes([each <= point for each in sums]) - padding
        super().__init__(s, running, where(urgent, s.now, s.now + work / total))
        if urgent is False:  # the next step need not wait for the time of this one
            [winner] = guessed(self.fires[0], [winner], [nobody])
            self.index = None if _NO_TRANSITION in rates else winner
        else:
            winner = where((self.fires & ~urgent)[0], winner, nobody)
        self._winner = lift(winner, WORD, 1)

    def wins(self, t: int) -> Lanes:
        return self._winner == self._rows[t]


def _of_many_runs(s: State, rate: Rate) -> Lanes:
    tests = [s.values[place] >= tokens for place, tokens in rate.least.items()]
    tests += [s.values[place] <= tokens for place, tokens in rate.most.items()]
    return _if_all(tests, lift(rate.value, FLOAT, s.width))


def _sums_in_groups(s: State, rates: Sequence[Rate], groups: int) -> tuple[list[Lanes], Lanes]:
    """The running sums of a single run's rates, a group in each lane, and their total."""
    size = len(rates) // groups
    within = _running_sums([_side_by_side(s, rates[first::size]) for first in range(size)])
    *before, total = itertools.accumulate(within[-1][lane] for lane in range(groups))
    offsets = assemble([0.0, *before], groups)
    return [offsets + each for each in within] if before else within, total


def _if_all(tests: Sequence[Lanes], value: Lanes) -> Lanes:
    return where(functools.reduce(operator.and_, tests), value, 0.0) if tests else value


def _side_by_side(s: State, rates: Sequence[Rate]) -> Lanes:
    """Some rates of a single run, one in each lane."""
    tests, width = [], len(rates)
    for compare, bounds, always in [
        (operator.ge, [rate.least for rate in rates], 0.0),
        (operator.le, [rate.most for rate in rates], math.inf),
    ]:
        for arcs in itertools.zip_longest(*(each.items() for each in bounds)):
            tokens = [_tokens(s, arc[0]) if arc else 0.0 for arc in arcs]
            limits = [arc[1] if arc else always for arc in arcs]
            tests.append(compare(assemble(tokens, width), assemble(limits, width)))
    values = assemble([lift(rate.value, FLOAT, 1)[0] for rate in rates], width)
    if width == 1 and tests:
        return functools.reduce(lambda value, test: only(test, value), tests, values)
    return _if_all(tests, values)


def _tokens(s: State, place: int) -> Lanes:
    """The fence keeps reads apart. One that spanned two recent writes would wait for the cache."""
    return call("arithmetic.fence", s.values[place][0])


def _running_sums(terms: Sequence[Lanes]) -> list[Lanes]:
    """By halves, so that few additions wait for one another."""
    if len(terms) < 4:
        return list(itertools.accumulate(terms))
    first, second = _running_sums(terms[: len(terms) // 2]), _running_sums(terms[len(terms) // 2 :])
    return first + [first[-1] + each for each in second]


def _next_draws(s: State) -> tuple[Lanes, Lanes]:
    """An exponential and a uniform draw. Those of several steps are made together."""
    steps = AHEAD if s.width == 1 else _STEPS_AHEAD
    with when((s.drawn & (steps - 1)) == 0):
        _draw_ahead(s, steps)
    row = s.drawn & (steps - 1)
    s.drawn += 1
    return s.ahead[row], s.ahead[row + steps]


def _draw_ahead(s: State, steps: int) -> None:
    """In short loops, whose turns the processor can overlap."""
    ahead, turns = replace(s.ahead, width=_WIDTH), steps * s.width // _WIDTH
    together = _WIDTH // s.width
    offsets = words([(item // s.width + 1) * int(STEP) for item in range(_WIDTH)])
    first = repeated(s.stream, together) + offsets
    with counting(0, turns) as turn:
        ahead[turn], ahead[turn + turns] = uniform_pairs(first + turn * (together * int(STEP)))
    ahead = replace(ahead, width=2 * _WIDTH)
    with counting(0, turns // 2) as turn:
        ahead[turn] = -elementary.log_of_normal(ahead[turn], 0.0)
    s.stream += steps * int(STEP)


def uniform_pairs(counters: Lanes) -> tuple[Lanes, Lanes]:
    """Two independent uniform draws from one number of a stream, for little more than one costs.

    The second comes from the first by a multiplication. The 2**64 possible pairs then form a
    lattice, which covers the square more evenly than as many random points would.
    """
    word = scramble(counters)
    first, second = (
        as_floats((each >> 12) | _ONE) - (1 - 2.0**-53) for each in (word, word * LATTICE)
    )
    return first, second
