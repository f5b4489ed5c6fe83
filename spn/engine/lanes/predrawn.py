"""Pre-drawn delays, for transitions whose law is one quick formula with fixed parameters.

A formula is a long chain of operations, which is slow for one vector at a time. So the first delays
of many runs are drawn together. Later, when one lane must draw, the others draw too, for any
transition whose delay they have used. A stream is a counter, so drawing early changes no result.
"""

from __future__ import annotations

import inspect
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from spn.engine.compiler.flow import Rows, counting, loop, scratch, when
from spn.engine.compiler.values import WORD, Lanes, any_lane, either, lane_numbers, where
from spn.engine.inverting import Column, inversion_in_stages
from spn.engine.lanes.clocks import Clock, Timer, in_range
from spn.engine.lanes.draws import Inversion, first_of, picked, picked_uniform
from spn.engine.lanes.state import State
from spn.engine.streams import STEP, run_key, uniforms_at
from spn.net.delays.base import Family

RUNS = 128  # whose first delays are drawn together
STRIDE = 6  # numbers for each transition: its key, its mass and four arguments
_WIDTH = 16  # enough to keep the processor busy, and few enough to stay in its registers
_USED = -1.0


def _tabulate(column: Column, rows: Rows) -> Column:
    """Work out a value for each of the RUNS, in a loop of its own."""
    rows = replace(rows, width=_WIDTH)
    with counting(0, RUNS // _WIDTH) as row:
        rows[row] = column(row)
    return rows.__getitem__


@dataclass
class Predrawn:
    """The next delay of each of some transitions of one family, in `s.predrawn` from `first` on."""

    family: type[Family]
    transitions: Sequence[int]
    first: int
    at: int  # where their numbers are
    truncated: bool  # some law is truncated at zero
    once: bool  # none is newly enabled twice in a run, so the first delays are all that it needs

    def _numbers(self, s: State, member: Any) -> list[Any]:
        """The mass, and then the arguments."""
        count = len(inspect.signature(self.family._invert).parameters)
        mass, *arguments = (s.numbers[self.at + member * STRIDE + 1 + n] for n in range(count))
        return [mass if self.truncated else 1.0, *arguments]

    def begin_runs(self, s: State) -> None:
        position = (s.run - s.first_run) & (RUNS - 1)
        with when(position == 0):
            self._draw_first_delays(s)
        for row, t in enumerate(self.transitions, self.first):
            s.predrawn[row] = replace(s.firsts, start=s.firsts.start + position + row * RUNS)[0]
            if not self.once:
                s.streams[t] += STEP

    def _draw_first_delays(self, s: State) -> None:
        """In short loops, whose turns the processor can overlap."""
        seed, runs = s.seed_key, lane_numbers(_WIDTH) + s.run
        keys = _tabulate(lambda row: run_key(seed, runs + row * _WIDTH), scratch(RUNS, WORD))

        def stage(column: Column) -> Column:
            return _tabulate(column, scratch(RUNS))

        with counting(0, len(self.transitions)) as member:
            key = s.words[self.at + member * STRIDE] + STEP
            mass, *arguments = self._numbers(s, member)
            survival = stage(lambda row: uniforms_at(keys(row) + key) * mass)
            delays = inversion_in_stages(self.family, survival, arguments, stage)
            firsts = replace(s.firsts, start=s.firsts.start + (self.first + member) * RUNS)
            _tabulate(lambda row: in_range(delays(row)), firsts)

    def start_clocks(self, s: State, timers: Sequence[Timer]) -> None:
        for server in range(max(len(timer.clocks) for timer in timers)):
            turns: dict[Clock, dict[int, Any]] = defaultdict(dict)
            for row, timer in enumerate(timers, self.first):
                if server < len(timer.clocks):
                    turns[timer.clocks[server]][row] = timer.turn
            self._start(s, turns)

    def _start(self, s: State, turns: dict[Clock, dict[int, Any]]) -> None:
        """For each clock, `turns` has the rows that feed it and the lanes in which they do."""
        takers = {
            row: clock.newly_enabled & turn for clock in turns for row, turn in turns[clock].items()
        }

        def delay(clock: Clock) -> Lanes:
            return picked(list(turns[clock].values()), [s.predrawn[row] for row in turns[clock]])

        def lacks() -> Lanes:
            return any_lane(either(clock.newly_enabled & (delay(clock) < 0) for clock in turns))

        if not self.once:
            with when(lacks(), likely=False), loop() as go_on_if:
                self._draw(s, {row: mask & (s.predrawn[row] < 0) for row, mask in takers.items()})
                go_on_if(lacks())
        for clock in turns:
            clock.start(clock.newly_enabled, delay(clock))
        if not self.once:
            for row, mask in takers.items():
                s.predrawn[row] = where(mask, _USED, s.predrawn[row])

    def _draw(self, s: State, lacking: dict[int, Lanes]) -> None:
        """One draw in each lane: of a delay that it lacks now, or else of any that it has used."""
        count, busy = len(self.transitions), either(lacking.values())
        rows = range(self.first, self.first + count)
        picks, _ = first_of(
            [lacking.get(row, False) | (~busy & (s.predrawn[row] < 0)) for row in rows]
        )
        columns = zip(*(self._numbers(s, member) for member in range(count)), strict=True)
        mass, *arguments = (picked(picks, column) for column in columns)
        survival = picked_uniform(s, picks, self.transitions)
        delay = in_range(Inversion(self.family, arguments, mass).at(s, None, survival))
        for row, pick in zip(rows, picks, strict=True):
            s.predrawn[row] = where(pick, delay, s.predrawn[row])
