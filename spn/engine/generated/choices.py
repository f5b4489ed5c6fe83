"""When the next firing is in each lane, and which transition it is."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

from spn.engine import elementary
from spn.engine.generated.clocks import Timer
from spn.engine.generated.guards import holds
from spn.engine.generated.state import State, refuse
from spn.engine.lanes import BIT, FLOAT, Lanes, either, greatest, least, lift, where
from spn.engine.records import BAD_STOP, STALLED, TOLERANCE
from spn.engine.streams import STEP, uniforms_at
from spn.net.limits import FIRINGS_AN_INSTANT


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
    entries = [(timer.ties, clock, *clock.due()) for timer in timers for clock in timer.clocks]
    fixed, loose = (
        functools.reduce(least, [due for ties, _, due, _ in entries if ties == kind] or [never])
        for kind in (True, False)
    )
    at_once, first, tying = lift(urgent, BIT, s.width), loose, lift(False, BIT, s.width)
    if any(timer.ties for timer in timers):
        at_once |= fixed <= s.now * (1 + TOLERANCE)
        first, tying = least(fixed, loose), at_once | (fixed <= loose)
    # Of clocks that round to one time, the one that lost least to rounding is truly first.
    errors = [where(due == first, error, math.inf) for _, _, due, error in entries]
    error = functools.reduce(least, errors)
    moment = Moment(s, running, where(at_once, s.now, first), where(at_once, s.now_error, error))
    free = moment.fires & ~at_once & ~tying
    for (ties, clock, _, _), its_error in zip(entries, errors, strict=True):
        if not ties:
            clock.wins = free & (its_error == least(error, 1e300))
            free &= ~clock.wins
    tying &= moment.fires & ~lift(urgent, BIT)
    for timer in (timer for timer in timers if timer.ties):
        free = tying
        for clock in timer.clocks:
            clock.wins = free & (clock.due()[0] <= moment.time * (1 + TOLERANCE))
            free &= ~clock.wins
    return moment


def _uniform(s: State, used: Any) -> Lanes:
    counter = s.stream + STEP
    s.stream = where(used, counter, s.stream)
    return uniforms_at(counter)


def _by_weight(share: Lanes, sums: Sequence[Lanes], allowed: Any) -> list[Lanes]:
    """The entry at which running sums of weights pass a share of their total."""
    point = where(allowed, share * sums[-1], math.inf)
    passed = [point < each for each in sums]
    return [passed[0], *(here ^ before for before, here in itertools.pairwise(passed))]


def by_rate(s: State, running: Lanes, urgent: Any, rates: Sequence[Lanes]) -> tuple[Any, ...]:
    """For a net with no clocks: the moment, and then the lanes in which each rate fires."""
    sums = list(itertools.accumulate(rates)) or [lift(0.0, FLOAT, s.width)]
    wait = -elementary.log_of_normal(_uniform(s, True), 0.0) / sums[-1]
    moment = Moment(s, running, where(urgent, s.now, s.now + wait))
    fired = _by_weight(_uniform(s, True), sums, moment.fires & ~lift(urgent, BIT))
    return moment, *fired[: len(rates)]


def choose(s: State, *ranks: Sequence[tuple[Lanes, Any]]) -> list[Lanes]:
    """Settle conflicts. Each rank, highest first, lists the lanes and weight of its members."""
    contested = [mask for rank in ranks if len(rank) > 1 for mask, _ in rank]
    share = _uniform(s, either(contested)) if contested else None
    fired, free = [], lift(True, BIT, s.width)
    for rank in ranks:
        if share is None or len(rank) == 1:
            fired.append(rank[0][0] & free)
        else:
            sums = itertools.accumulate(where(mask, weight, 0.0) for mask, weight in rank)
            fired += _by_weight(share, list(sums), free)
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
