"""Delays drawn ahead, for transitions whose law is one quick formula with fixed parameters.

A formula is a long chain of operations, which is slow for one vector at a time. So the first draws
of several batches are made together. Later, when one lane must draw, the others draw too, for any
transition whose stock is empty. A stream is a counter, so drawing early changes no result.
"""

from __future__ import annotations

import inspect
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from spn.engine.compiler.flow import Rows, counting, loop, when
from spn.engine.compiler.values import Lanes, any_lane, either, lane_numbers, where
from spn.engine.lanes.clocks import Clock, Timer, in_range
from spn.engine.lanes.draws import Law, first_of, picked, picked_uniform
from spn.engine.lanes.state import State
from spn.engine.streams import STEP, run_key, uniforms_at
from spn.net.delays.base import Family

BATCHES = 4
STRIDE = 6  # numbers for each transition: its key, its mass and four arguments
_EMPTY = -1.0


@dataclass
class Stocks:
    """Those of one family. They are rows of `s.stocks` from `first`; their numbers are at `at`."""

    family: type[Family]
    transitions: Sequence[int]
    first: int
    at: int
    cut: bool  # some law is truncated at zero

    def _law(self, numbers: Sequence[Any]) -> Law:
        return Law(self.family, numbers[1:], numbers[0] if self.cut else 1.0)

    def _numbers(self, s: State, member: Any) -> list[Lanes]:
        count = len(inspect.signature(self.family._invert).parameters)
        return [s.numbers[self.at + member * STRIDE + 1 + offset] for offset in range(count)]

    def start(self, s: State) -> None:
        wide = BATCHES * s.width
        lane = (s.run - s.first_run) & (wide - 1)
        with when(lane == 0):
            keys = run_key(s.seed_key, lane_numbers(wide) + s.run) + STEP
            with counting(0, len(self.transitions)) as member:
                survival = uniforms_at(keys + s.words[self.at + member * STRIDE])
                delays = self._law(self._numbers(s, member)).at(s, None, survival)
                replace(s.firsts, width=wide)[self.first + member] = in_range(delays)
        firsts: Rows = replace(s.firsts, start=s.firsts.start + lane)
        for row, t in enumerate(self.transitions, self.first):
            s.stocks[row] = firsts[BATCHES * row]
            s.streams[t] += STEP

    def wind(self, s: State, timers: Sequence[Timer]) -> None:
        for server in range(max(len(timer.clocks) for timer in timers)):
            turns: dict[Clock, dict[int, Any]] = defaultdict(dict)
            for row, timer in enumerate(timers, self.first):
                if server < len(timer.clocks):
                    turns[timer.clocks[server]][row] = timer.turn
            self._wind(s, turns)

    def _wind(self, s: State, turns: dict[Clock, dict[int, Any]]) -> None:
        """For each clock, `turns` has the stocks that feed it and the lanes in which they do."""
        needs = {row: clock.needs & turn for clock in turns for row, turn in turns[clock].items()}

        def delay(clock: Clock) -> Lanes:
            return picked(list(turns[clock].values()), [s.stocks[row] for row in turns[clock]])

        def lacks() -> Lanes:
            return any_lane(either(clock.needs & (delay(clock) < 0) for clock in turns))

        with when(lacks(), likely=False), loop() as go_on_if:
            self._restock(s, {row: mask & (s.stocks[row] < 0) for row, mask in needs.items()})
            go_on_if(lacks())
        for clock in turns:
            clock.wind(clock.needs, delay(clock))
        for row, mask in needs.items():
            s.stocks[row] = where(mask, _EMPTY, s.stocks[row])

    def _restock(self, s: State, lacking: dict[int, Lanes]) -> None:
        """One draw in each lane: for a stock that it lacks, or else for any empty one."""
        count, busy = len(self.transitions), either(lacking.values())
        rows = range(self.first, self.first + count)
        picks = first_of([lacking.get(row, False) | (~busy & (s.stocks[row] < 0)) for row in rows])[
            0
        ]
        columns = zip(*(self._numbers(s, member) for member in range(count)), strict=True)
        law = self._law([picked(picks, column) for column in columns])
        delay = in_range(law.at(s, None, picked_uniform(s, picks, self.transitions)))
        for row, pick in zip(rows, picks, strict=True):
            s.stocks[row] = where(pick, delay, s.stocks[row])
