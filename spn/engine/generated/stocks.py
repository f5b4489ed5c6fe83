"""Delays drawn ahead, for transitions whose law is one quick formula with fixed parameters.

A formula is a long chain of operations, which is slow for one vector at a time. So the first draws
of several batches are made together. Later, when one lane must draw, the others draw too, for any
transition whose stock is empty. A stream is a counter, so drawing early changes no result.
"""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from spn.engine.flow import Rows, counting, when
from spn.engine.generated.clocks import Timer
from spn.engine.generated.draws import Law, first_of, picked, wind_in_rounds
from spn.engine.generated.state import State
from spn.engine.lanes import Lanes, any_lane, greatest, lane_numbers, where
from spn.engine.streams import STEP, run_key, uniforms_at
from spn.net.delays.base import Family

BATCHES = 4
STRIDE = 6  # numbers for each transition: its key, its mass and four arguments
_EMPTY = -1.0


class Stocks:
    """Those of one family. They are rows of `s.stocks` from `first`; their numbers are at `at`."""

    def __init__(
        self, family: type[Family], transitions: Sequence[int], first: int, at: int, cut: bool
    ) -> None:
        self.family, self.transitions, self.first, self.at, self.cut = (
            family,
            transitions,
            first,
            at,
            cut,
        )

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
                replace(s.firsts, width=wide)[self.first + member] = greatest(delays, 0.0)
        firsts: Rows = replace(s.firsts, start=s.firsts.start + lane)
        for row, t in enumerate(self.transitions, self.first):
            s.stocks[row] = firsts[BATCHES * row]
            s.streams[t] += STEP

    def wind(self, s: State, timers: Sequence[Timer]) -> None:
        def take(picks: Sequence[Lanes], taken: Lanes) -> Lanes:
            rows = range(self.first, self.first + len(timers))
            with when(any_lane(taken & (picked(picks, [s.stocks[row] for row in rows]) < 0))):
                self._restock(s, picks)
            stocks = [s.stocks[row] for row in rows]
            for row, pick, stock in zip(rows, picks, stocks, strict=True):
                s.stocks[row] = where(pick, _EMPTY, stock)
            return picked(picks, stocks)

        wind_in_rounds(timers, take)

    def _restock(self, s: State, wanted: Sequence[Lanes]) -> None:
        count = len(wanted)
        empty = [s.stocks[self.first + member] < 0 for member in range(count)]
        both = first_of([*(a & b for a, b in zip(wanted, empty, strict=True)), *empty])[0]
        picks = [both[member] | both[count + member] for member in range(count)]
        columns = zip(*(self._numbers(s, member) for member in range(count)), strict=True)
        law = self._law([picked(picks, column) for column in columns])
        counter = picked(picks, [s.streams[t] for t in self.transitions]) + STEP
        delay = greatest(law.at(s, None, uniforms_at(counter)), 0.0)
        for row, (t, pick) in enumerate(zip(self.transitions, picks, strict=True), self.first):
            s.streams[t] = where(pick, counter, s.streams[t])
            s.stocks[row] = where(pick, delay, s.stocks[row])
