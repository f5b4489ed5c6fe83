"""Drawing delays and parameters by inversion, from the same streams as the table kernel."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from spn.engine.compiler.flow import Variable, counting, first_above, lane_by_lane, loop, when
from spn.engine.compiler.values import (
    FLOAT,
    Lanes,
    any_lane,
    as_floats,
    as_words,
    either,
    greatest,
    lift,
    polynomial,
    to_word,
    where,
)
from spn.engine.inverting import invert
from spn.engine.lanes.clocks import Timer, in_range
from spn.engine.lanes.state import State, refuse
from spn.engine.records import Segment
from spn.engine.rules.sampling import LEAST_TABLE_SURVIVAL
from spn.engine.status import BAD_ELAPSED
from spn.engine.streams import STEP, uniforms_at
from spn.net.delays.base import LEAST_MASS, Family
from spn.net.instants import TOLERANCE

_SEGMENT = Segment.dtype.itemsize // 8


@dataclass
class Inversion:
    """A `Component`, as a function from a survival probability to a value.

    `family` is a class, or where in the numbers the place of a table is.
    """

    family: type[Family] | int
    arguments: Sequence[Any]
    mass: Any = 1.0
    weight: Any = 1.0

    def at(self, s: State, mask: Any, survival: Lanes) -> Lanes:
        if not isinstance(self.family, int):
            return invert(self.family, mask, survival * self.mass, *self.arguments)
        look_up = functools.partial(_look_up, s, self.family)
        return self.arguments[0] + self.arguments[1] * lane_by_lane(
            mask, look_up, survival * self.mass
        )


def _look_up(s: State, table: int, survival: Lanes) -> Lanes:
    segments, guide = (
        replace(s.numbers, start=s.words[table]),
        replace(s.words, start=s.words[table + 1]),
    )
    cell = to_word(survival * s.numbers[table + 2])
    piece = first_above(segments, guide[cell + 1] + 1, survival, _SEGMENT, guide[cell] + 1) - 1
    start, scale, *coefficients = (segments[piece * _SEGMENT + field] for field in range(_SEGMENT))
    return polynomial(greatest(survival - start, 0.0) * scale, coefficients)


def picked_uniform(s: State, picks: Sequence[Lanes], streams: Sequence[int]) -> Lanes:
    """The next draw of the stream that each lane picks. The others do not move."""
    counter = picked(picks, [s.streams[stream] for stream in streams]) + STEP
    for stream, pick in zip(streams, picks, strict=True):
        s.streams[stream] = where(pick, counter, s.streams[stream])
    return uniforms_at(counter)


def start_fixed(timer: Timer, delay: Any) -> None:
    for clock in timer.clocks:
        clock.start(clock.newly_enabled, in_range(lift(delay)))


def start_in_rounds(timers: Sequence[Timer], draw: Callable[[list[Lanes], Lanes], Lanes]) -> None:
    """Each round starts one clock in each lane that still has one to start.

    `draw` is given the lanes that each timer has in the round, and all of them together.
    """
    waiting = {clock: Variable(clock.newly_enabled) for timer in timers for clock in timer.clocks}
    with loop() as go_on_if:
        go_on_if(any_lane(either(each.value for each in waiting.values())))
        masks, taken = first_of([each.value for each in waiting.values()])
        picks = dict(zip(waiting, masks, strict=True))
        delay = draw([either(picks[clock] for clock in timer.clocks) for timer in timers], taken)
        for clock, pick in picks.items():
            clock.start(pick, in_range(delay))
            waiting[clock].value &= ~pick


def picked(picks: Sequence[Lanes], values: Sequence[Any]) -> Any:
    """In each lane, the value that goes with its pick."""
    chosen = values[0]
    for pick, value in zip(picks[1:], values[1:], strict=True):
        chosen = where(pick, value, chosen)
    return chosen


def draw_alike(s: State, *members: tuple[Timer, Inversion]) -> None:
    """Start clocks of one family, with one evaluation of its formula for all of them."""
    timers, laws = zip(*members, strict=True)

    def draw(picks: list[Lanes], taken: Lanes) -> Lanes:
        columns = zip(*((law.mass, *law.arguments) for law in laws), strict=True)
        mass, *arguments = (picked(picks, column) for column in columns)
        survival = picked_uniform(s, picks, [timer.t for timer in timers])
        return Inversion(laws[0].family, arguments, mass).at(s, taken, survival)

    start_in_rounds(timers, draw)


def first_of(masks: Sequence[Lanes]) -> tuple[list[Lanes], Lanes]:
    """Each mask without those before it, and all of them together."""
    firsts, taken = [masks[0]], masks[0]
    for mask in masks[1:]:
        firsts.append(mask & ~taken)
        taken |= mask
    return firsts, taken


def draw_value(
    s: State, stream: int, mask: Lanes, laws: Sequence[Inversion], tails: Any = None
) -> Lanes:
    """One value of any distribution. `tails` says how much of each component is still possible."""
    tails = tails or [1.0] * len(laws)
    picks = [mask]
    if len(laws) > 1:
        weights = [law.weight * tail for law, tail in zip(laws, tails, strict=True)]
        share = picked_uniform(s, [mask], [stream]) * sum(weights)
        picks = first_of([mask & (share < sum(weights[: n + 1])) for n in range(len(laws))])[0]
    survival, value = picked_uniform(s, [mask], [stream]), Variable(lift(0.0, FLOAT, s.width))
    for law, pick, tail in zip(laws, picks, tails, strict=True):
        with when(any_lane(pick)):
            value.set_where(pick, law.at(s, pick, survival * tail))
    return value.value


def draw_apart(s: State, timer: Timer, laws: Sequence[Inversion]) -> None:
    start_in_rounds([timer], lambda _, mask: draw_value(s, timer.t, mask, laws))


def draw_after_elapsed(
    s: State, timer: Timer, laws: Sequence[Inversion], row: int, tail: int, varies: bool
) -> None:
    """The same, but the first clocks have already run for `s.ages[row]`.

    Each component's survival at that age is kept in `s.tails`, unless the law varies.
    """
    age, newly_enabled = s.ages[row], timer.newly_enabled
    aged = newly_enabled & (age > 0)
    with when(any_lane(aged if varies else aged & (s.tails[tail] < 0))):
        for offset, law in enumerate(laws):
            found = _survival(s, aged, law, age * (1 + TOLERANCE))
            s.tails[tail + offset] = where(aged, found, s.tails[tail + offset])
    tails = [where(aged, s.tails[tail + offset], 1.0) for offset in range(len(laws))]
    left = sum(law.weight * each for law, each in zip(laws, tails, strict=True))
    refuse(s, aged & (left == 0), BAD_ELAPSED, timer.t, age)
    start_in_rounds([timer], lambda _, mask: draw_value(s, timer.t, mask, laws, tails) - age)
    s.ages[row] = where(newly_enabled, 0.0, age)


def _survival(s: State, mask: Lanes, law: Inversion, time: Lanes) -> Lanes:
    """P(value > time), by bisection on the bits of the probability."""
    tabulated = isinstance(law.family, int)
    floor = lift(LEAST_TABLE_SURVIVAL if tabulated else LEAST_MASS / law.mass, FLOAT, s.width)
    low, high = Variable(as_words(floor) - 1), Variable(as_words(lift(1.0, FLOAT, s.width)))
    with counting(0, 63):
        middle = greatest(low.value + ((high.value - low.value) >> 1), as_words(floor))
        later = law.at(s, mask, as_floats(middle)) > time
        low.set_where(later, middle)
        high.set_where(~later, middle)
    found = as_floats(low.value)
    return where((found >= floor) & (found < math.inf), found, 0.0)
