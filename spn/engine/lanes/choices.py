"""When the next firing is in each lane, and which transition it is."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

from spn.engine.compiler.flow import Variable, when
from spn.engine.compiler.values import (
    BIT,
    FLOAT,
    Lanes,
    any_lane,
    either,
    greatest,
    joined,
    least,
    lift,
    where,
)
from spn.engine.constants import LEAST_WEIGHT, WEIGHT_SCALE
from spn.engine.lanes.clocks import Clock, Timer
from spn.engine.lanes.draws import first_of, picked
from spn.engine.lanes.guards import holds
from spn.engine.lanes.state import State, refuse
from spn.engine.status import BAD_STOP, STALLED
from spn.engine.streams import STEP, uniforms_at
from spn.net.instants import TOLERANCE
from spn.net.limits import FIRINGS_AN_INSTANT


def apply_stop(s: State, stop: Any = None) -> Lanes:
    """The lanes whose runs go on: they have neither ended, nor stopped, nor stalled."""
    refuse(s, s.instant > FIRINGS_AN_INSTANT, STALLED, 0)
    active = s.active != 0
    if stop is None:
        return active
    stopped = active & holds(s, active, lift(stop, FLOAT, s.width), BAD_STOP, 0)
    s.stopped_at = where(stopped, s.now, s.stopped_at)
    return active & ~stopped


class Moment:
    """The next firing. In a lane that has none by the horizon, `time` is infinite."""

    def __init__(self, s: State, running: Lanes, time: Lanes, error: Any = None) -> None:
        self.fires, self.running = running & (time <= s.last_time), running
        self.time, self.error = where(self.fires, time, math.inf), error
        self.index: Any = None  # the transition of a single run, where that is quick to find
        self.lasts = (s.active != 0) & (self.time > s.now)  # the present marking
        self.span = greatest(least(self.time, s.horizon) - s.now, 0.0)
        if error is not None:
            self.exact_span = where(self.fires, (time - s.now) + (error - s.now_error), 0.0)

    def fired(self, t: int, wins: Lanes) -> Lanes:
        """1 in the lanes in which a transition fires, and 0 in the others."""
        return where(wins, 1.0, 0.0)

    def arrive(self, s: State) -> None:
        s.instant = where(self.time > s.now, 1.0, s.instant + 1)
        s.now, s.active = where(self.fires, self.time, s.horizon), where(self.fires, 1.0, 0.0)
        if self.error is not None:
            s.now_error = where(self.fires, self.error, 0.0)


def race(s: State, running: Lanes, urgent: Any, timers: Sequence[Timer]) -> Moment:
    """Set `wins` on each clock. `urgent` is the lanes in which an immediate is enabled."""
    never = lift(math.inf, FLOAT, s.width)
    clocks = {clock: timer.ties for timer in timers for clock in timer.clocks}
    entries = [(ties, clock, *clock.due()) for clock, ties in clocks.items()]
    fixed, loose = (
        joined(least, [due for ties, _, due, _ in entries if ties == kind] or [never])
        for kind in (True, False)
    )
    at_once, first, tying = lift(urgent, BIT, s.width), loose, lift(False, BIT, s.width)
    if any(timer.ties for timer in timers):
        at_once |= fixed <= s.now * (1 + TOLERANCE)
        first, tying = least(fixed, loose), at_once | (fixed <= loose)
    earliest: list[Any] = [len(entries) == 1 or due == first for _, _, due, _ in entries]
    error = Variable(lift(picked(earliest, [each for *_, each in entries]), FLOAT, s.width))
    racing = running & ~at_once & ~tying & (first <= s.last_time)
    rivals = {
        clock: Variable(racing & mask)
        for (ties, clock, *_), mask in zip(entries, earliest, strict=True)
        if not ties
    }
    if len(rivals) > 1:
        _settle_close_race(rivals, error)
    for clock, wins in rivals.items():
        clock.wins = wins.value
    moment = Moment(
        s, running, where(at_once, s.now, first), where(at_once, s.now_error, error.value)
    )
    tying &= moment.fires & ~lift(urgent, BIT)
    for timer in (timer for timer in timers if timer.ties):
        free = tying
        for clock in timer.clocks:
            clock.wins = free & (clock.due()[0] <= moment.time * (1 + TOLERANCE))
            free &= ~clock.wins
    return moment


def _settle_close_race(rivals: dict[Clock, Variable], error: Variable) -> None:
    """Of clocks that round to one time, the one that lost least to rounding is truly first."""
    close = several(*(wins.value for wins in rivals.values()))
    with when(any_lane(close), likely=False):
        errors = [where(wins.value, clock.due()[1], math.inf) for clock, wins in rivals.items()]
        error.set_where(close, joined(least, errors))
        firsts = first_of([each == error.value for each in errors])[0]
        for wins, first in zip(rivals.values(), firsts, strict=True):
            wins.set_where(close, first)


def _uniform(s: State, used: Any) -> Lanes:
    counter = s.stream + STEP
    s.stream = where(used, counter, s.stream)
    return uniforms_at(counter)


def first_passed(passed: Sequence[Lanes]) -> list[Lanes]:
    """Given the lanes in which each running sum passes a point, those in which it is the first."""
    return [passed[0], *(here ^ before for before, here in itertools.pairwise(passed))]


def settle_immediates_and_ties(s: State, *ranks: Sequence[tuple[Lanes, Any]]) -> list[Lanes]:
    """By priority, then by weight. Each rank, highest first, lists (lanes, weight) pairs."""
    contested = [mask for rank in ranks if len(rank) > 1 for mask, _ in rank]
    share = _uniform(s, either(contested)) if contested else None
    fired, free = [], lift(True, BIT, s.width)
    for rank in ranks:
        if share is None or len(rank) == 1:
            fired.append(rank[0][0] & free)
        else:
            weights = (where(mask, _summable(weight), 0.0) for mask, weight in rank)
            sums = list(itertools.accumulate(weights))
            point = where(free, share, math.inf) * sums[-1]
            fired += first_passed([point < each for each in sums])
        free &= ~either(mask for mask, _ in rank)
    return fired


def _summable(weight: Lanes) -> Lanes:
    """No sum of these overflows. A clock of weight 0 loses a tie, but must fire when alone."""
    return greatest(weight, LEAST_WEIGHT) * WEIGHT_SCALE


def several(*masks: Lanes) -> Any:
    """The lanes that are in more than one of the masks."""
    once, twice = masks[0], lift(False, BIT, masks[0].width)
    for mask in masks[1:]:
        once, twice = once | mask, twice | (once & mask)
    return twice
