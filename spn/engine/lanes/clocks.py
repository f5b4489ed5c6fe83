"""The clocks of timed transitions. Each is read at the start of a step and saved at its end."""

from __future__ import annotations

import math
from typing import Any

from spn.engine.compiler.flow import Stored, Variable
from spn.engine.compiler.values import Lanes, call, either, greatest, least, where
from spn.engine.constants import LONGEST
from spn.engine.lanes.state import State, spread
from spn.net.instants import TOLERANCE


def in_range(delay: Lanes) -> Lanes:
    """Only rounding is below zero. An endless delay must still be told from no clock."""
    return least(greatest(delay, 0.0), LONGEST)


class Clock:
    """Two rows of `s.clocks`: a time, which is infinite if there is no clock, and its rounding.

    It keeps its time in the `persistent` lanes, and must be started in the `newly_enabled` ones.
    """

    wins: Any  # the lanes in which it is the first to be due

    def __init__(self, s: State, number: int, enabled: Lanes, persistent: Any) -> None:
        self.s, self.row = s, 2 * number
        self.time = Variable(where(persistent, s.clocks[self.row], math.inf))
        self.error: Variable = Stored(s.clocks, self.row + 1)
        self.newly_enabled = enabled & (self.time.value == math.inf)

    def start(self, mask: Lanes, delay: Any) -> None:
        """The delay must be from 0 to LONGEST."""
        raise NotImplementedError

    def due(self) -> tuple[Lanes, Lanes]:
        return self.time.value, self.error.value

    def run_for(self, span: Lanes) -> None:
        """A due time needs no change as time passes."""

    def _after(self, delay: Lanes) -> tuple[Lanes, Lanes]:
        """Kahan's addition to the present time."""
        delay += self.s.now_error
        due = self.s.now + delay
        return due, delay - (due - self.s.now)


class PlainClock(Clock):
    """It is lost on disabling and its speed is fixed, so its time is when it is due."""

    def __init__(self, s: State, number: int, enabled: Lanes, speed: Any = None) -> None:
        super().__init__(s, number, enabled, enabled)
        self.speed = speed

    def start(self, mask: Lanes, delay: Any) -> None:
        due, error = self._after(
            delay if self.speed is None else least(delay / self.speed, LONGEST)
        )
        self.time.set_where(mask, due)
        self.error.set_where(mask, error)


class FleetingClock(PlainClock):
    """Every firing discards it, so it is never persistent and needs no rows."""

    def __init__(self, s: State, enabled: Lanes) -> None:
        self.s, self.newly_enabled, self.speed = s, enabled, None
        self.time, self.error = Variable(spread(s, math.inf)), Variable(spread(s, 0.0))


class PacedClock(Clock):
    """It can pause or change speed, so its time is the work that is left."""

    def __init__(self, s: State, number: int, enabled: Lanes, speed: Any, ages: bool) -> None:
        super().__init__(s, number, enabled, True if ages else enabled)
        self.speed = where(enabled, speed, 0.0)

    def start(self, mask: Lanes, delay: Any) -> None:
        self.time.set_where(mask, delay)
        self.error.set_where(mask, 0.0)

    def due(self) -> tuple[Lanes, Lanes]:
        work = greatest(self.time.value + self.error.value, 0.0)
        return self._after(least(work / self.speed, LONGEST))

    def run_for(self, span: Lanes) -> None:
        done, work = span * self.speed, self.time.value
        left = work - done
        self.time.value = left
        self.error.value += least((work - left) - done, LONGEST)


class Calendar(Clock):
    """Its time is its next tick. The second row holds its last tick, as ticks have no rounding."""

    def __init__(self, s: State, number: int, enabled: Lanes, period: Any, offset: Any) -> None:
        super().__init__(s, number, enabled, enabled)
        tick = greatest(call("ceil", (s.now * (1 - TOLERANCE) - offset) / period), 0.0)
        tick = where(offset + tick * period <= self.error.value * (1 + TOLERANCE), tick + 1, tick)
        self.time.set_where(self.newly_enabled, offset + tick * period)

    def due(self) -> tuple[Lanes, Any]:
        return self.time.value, 0.0


class Timer:
    """A timed transition, with a clock for each server. The oldest is first.

    Transitions that are never enabled together share a clock, which is each one's in its `turn`.
    """

    def __init__(self, t: int, *clocks: Clock, ties: bool = False, turn: Any = True) -> None:
        self.t, self.clocks, self.ties, self.turn = t, clocks, ties, turn

    @property
    def newly_enabled(self) -> Lanes:
        return either(clock.newly_enabled for clock in self.clocks) & self.turn

    @property
    def wins(self) -> Lanes:
        return either(clock.wins for clock in self.clocks) & self.turn

    def save(self, moment: Any, fired: Lanes, restarted: Any = False) -> None:
        """Drop the clock that fired, and move the newer ones up."""
        gone: Any = False
        for clock in self.clocks:
            clock.run_for(moment.exact_span)
        for clock, newer in zip(self.clocks, [*self.clocks[1:], None], strict=True):
            gone |= fired & clock.wins if len(self.clocks) > 1 else fired
            time = where(gone, newer.time.value if newer else math.inf, clock.time.value)
            if newer or isinstance(clock, Calendar):
                clock.error.set_where(gone, newer.error.value if newer else moment.time)
            clock.s.clocks[clock.row] = where(restarted, math.inf, time)
