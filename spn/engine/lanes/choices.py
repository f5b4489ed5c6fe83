"""When the next firing is in each lane, and which transition it is."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from spn.engine.compiler import elementary
from spn.engine.compiler.flow import Variable, when
from spn.engine.compiler.values import (
    BIT,
    FLOAT,
    WORD,
    Lanes,
    any_lane,
    either,
    greatest,
    joined,
    lane_numbers,
    least,
    lift,
    where,
)
from spn.engine.lanes.clocks import Clock, Timer
from spn.engine.lanes.draws import first_of, picked
from spn.engine.lanes.guards import holds
from spn.engine.lanes.state import State, refuse
from spn.engine.records import BAD_STOP, STALLED, TOLERANCE
from spn.engine.streams import STEP, uniforms_at
from spn.net.limits import FIRINGS_AN_INSTANT

AHEAD = 32


def begin(s: State, stop: Any = None) -> Lanes:
    """The lanes whose runs go on."""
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
    earliest = [due == first for _, _, due, _ in entries]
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


def _running_sums(weights: Sequence[Lanes]) -> list[Lanes]:
    """They never fall, and a weight of 0 repeats the last. A single run sums by halves."""
    if weights[0].width > 1 or len(weights) < 4:
        return list(itertools.accumulate(weights))
    first, second = (
        _running_sums(part) for part in (weights[: len(weights) // 2], weights[len(weights) // 2 :])
    )
    return first + [first[-1] + each for each in second]


def _passed(share: Lanes, sums: Sequence[Lanes], allowed: Any) -> list[Lanes]:
    """Which running sums pass a share of their total."""
    point = where(allowed, share, math.inf) * sums[-1]
    return [point < each for each in sums]


def _first(passed: Sequence[Lanes]) -> list[Lanes]:
    return [passed[0], *(here ^ before for before, here in itertools.pairwise(passed))]


def _work_and_share(s: State) -> tuple[Lanes, Lanes]:
    """An exponential and a uniform draw. A single run makes a vector of each at a time."""
    if s.width > 1:
        return -elementary.log_of_normal(_uniform(s, True), 0.0), _uniform(s, True)
    with when(s.unused[0] == 0):
        counters, ahead = (
            s.stream[0] + (lane_numbers(AHEAD) + 1) * STEP,
            replace(s.ahead, width=AHEAD),
        )
        ahead[0] = -elementary.log_of_normal(uniforms_at(counters), 0.0)
        ahead[1] = uniforms_at(counters + int(STEP) * AHEAD)
        s.stream, s.unused = s.stream + int(STEP) * 2 * AHEAD, AHEAD
    s.unused -= 1
    return s.ahead[s.unused[0]], s.ahead[s.unused[0] + AHEAD]


def by_rate(s: State, running: Lanes, urgent: Any, rates: Sequence[Lanes]) -> tuple[Any, ...]:
    """For a net with no clocks: the moment, and then the lanes in which each rate fires."""
    work, share = _work_and_share(s)
    sums = _running_sums(rates or [lift(0.0, FLOAT, s.width)])
    moment = Moment(s, running, where(urgent, s.now, s.now + work / sums[-1]))
    if s.width == 1 and urgent is False and rates:
        passed = [where(each[0], lift(1, WORD), 0) for each in _passed(share, sums, True)]
        moment.index = len(rates) - where(moment.fires[0], joined(operator.add, passed), 0)
    return moment, *_first(_passed(share, sums, moment.fires & ~lift(urgent, BIT)))[: len(rates)]


def choose(s: State, *ranks: Sequence[tuple[Lanes, Any]]) -> list[Lanes]:
    """Settle conflicts. Each rank, highest first, lists the lanes and weight of its members."""
    contested = [mask for rank in ranks if len(rank) > 1 for mask, _ in rank]
    share = _uniform(s, either(contested)) if contested else None
    fired, free = [], lift(True, BIT, s.width)
    for rank in ranks:
        if share is None or len(rank) == 1:
            fired.append(rank[0][0] & free)
        else:
            sums = _running_sums([where(mask, weight, 0.0) for mask, weight in rank])
            fired += _first(_passed(share, sums, free))
        free &= ~either(mask for mask, _ in rank)
    return fired


def scaled(weight: Lanes) -> Lanes:
    """No sum of these overflows. A clock of weight 0 loses a tie, but must fire when alone."""
    return greatest(weight * 2.0**-32, 1e-300)


def several(*masks: Lanes) -> Any:
    """The lanes that are in more than one of the masks."""
    once, twice = masks[0], lift(False, BIT, masks[0].width)
    for mask in masks[1:]:
        once, twice = once | mask, twice | (once & mask)
    return twice
