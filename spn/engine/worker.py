"""One thread's copy of the tables, and the Python side of running a kernel on it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spn.engine import records
from spn.engine.builds import Kernel
from spn.engine.faults import LOOP_SAMPLE, Fault, endless_loop
from spn.engine.memory import Memory
from spn.engine.room import make_room
from spn.engine.statistics import Block, Floats, Statistics
from spn.engine.status import BAD_SERVERS, FINISHED, LONG_LINE, NEEDS_ROOM, RUNNING, STALLED
from spn.engine.streams import signed_key
from spn.engine.tables.building import Tables
from spn.net import limits
from spn.net.errors import Error, LimitError, RunError
from spn.net.instants import TOLERANCE

NO_LIMIT = 2**62


class Cancelled(Exception):
    """The job was given up while this worker was running."""


class Worker:
    def __init__(
        self, tables: Tables, kernel: Kernel, horizon: float, times: Floats, seed: int
    ) -> None:
        self.tables, self.horizon, self.cancelled = tables, horizon, False
        self._kernel, self._times, self._seed, model = kernel, times, seed, tables.model
        self.memory = Memory(tables.image)
        self.memory["seed_key"] = signed_key("seed", seed)
        if model.waiting_times:
            self._make_room()
        self._statistics = Statistics(self.memory, model.columns, model.marking, times)
        self._statistics.guide_until(horizon * (1 + TOLERANCE))
        self.end_at(horizon)

    @property
    def state(self) -> NDArray[np.uint8]:
        """The run under way, as one block. Any worker with the same tables and seed can go on
        from a copy of it."""
        return self.memory.block[self.memory.offset_of("run") :]

    @state.setter
    def state(self, state: NDArray[np.uint8]) -> None:
        memory, start = self.memory, self.memory.offset_of("run")
        if start + len(state) > len(memory.block):  # it has more servers
            memory.move(memory.block, start + len(state))
        memory.block[start:][: len(state)] = state

    def twin(self) -> Worker:
        """Another worker, in the middle of the same run."""
        other = Worker(self.tables, self._kernel, self.horizon, self._times, self._seed)
        other.begin(self.memory["run"], 1)
        other.state = self.state
        return other

    def enabled(self) -> list[int]:
        """The transitions that are enabled in the run under way."""
        memory = self.memory
        transitions = memory["transitions"]
        immediate = np.flatnonzero(transitions["kind"] == records.IMMEDIATE)
        word, bit = (transitions[name][immediate] for name in ("word", "bit"))
        is_open = memory["open"][word >> 6] >> (word & 63) & 1
        offered = (memory["offered"][word] & bit != 0) & (is_open != 0)
        return [*memory["timed"][memory["enabled"]].tolist(), *immediate[offered].tolist()]

    def cancel(self) -> None:
        """Make the kernel return. Call it from another thread, until that has happened."""
        self.cancelled = True
        self.memory["pause_at"] = 0

    def progress(self) -> float:
        """How many runs of the present block are done, counting part of one by its time."""
        memory = self.memory
        if memory["status"] == FINISHED:
            return 0.0
        part = memory["now"] / self.horizon if self.horizon else 0.0
        return float(memory["run"] - memory["first_run"] + part)

    def run_block(self, first: int, count: int, each_run: bool = False) -> Block:
        self.begin(first, count, each_run)
        self.advance(NO_LIMIT)
        return self._statistics.block(count)

    def totals_at(self, run: int, ends: Floats) -> Iterator[Floats]:
        """One run's totals so far at each of these times, from a copy that is finished there."""
        self.begin(run, 1)
        for end in ends:
            self.end_at(end, holds=True)
            self.advance(NO_LIMIT)
            held = self.state.copy()
            self.end_at(end)
            self.advance(NO_LIMIT)
            yield self.memory["totals"][: len(self.tables.model.columns)].copy()
            self.state = held

    def firings_a_run(self, runs: int, most: int) -> float:
        """An estimate from these runs, or from this many firings. It is 0 if they meet a fault."""
        self.begin(0, runs)
        try:
            self.advance(most)
        except Error:
            return 0.0
        done = runs if self.memory["status"] == FINISHED else self.progress()
        if self.tables.model.stop is not None:  # it may stop long before the horizon
            done = max(int(done), 1)
        return self.memory["fired"] / done if done else 0.0

    def logged(self, most: int = NO_LIMIT) -> Iterator[NDArray[Any]]:
        """The records of what fires next, a batch at a time. The tables must be traced."""
        memory, start = self.memory, self.memory["fired"]
        while memory["fired"] - start < most:
            pause = memory["fired"] + min(self._room_in_log(), start + most - memory["fired"])
            try:
                self.advance(pause)
            except RunError:
                if memory["status"] > STALLED:  # to name a loop, the log was overwritten
                    yield memory["log"][: memory["logged"]].copy()
                raise
            if memory["fired"] - start > limits.TRACE_EVENTS:
                if memory["fired"] - memory["fired_before_now"] > limits.TRACE_EVENTS // 2:
                    self._advance_unlogged(limits.FIRINGS_AN_INSTANT)
                raise LimitError(
                    f"a trace may have {limits.TRACE_EVENTS:,} events, and this one has that many "
                    f"by time {memory['now']:.6g}. Use a smaller until, or spn.simulate."
                )
            yield memory["log"][: memory["logged"]].copy()
            if memory["fired"] < pause or memory["status"] == FINISHED:
                return

    def force(self, kernel: Kernel, t: int) -> NDArray[Any]:
        """Fire a transition at the horizon with the kernel of `force`, and give its records."""
        self._room_in_log()
        self.memory["forced"], self.memory["status"] = t, RUNNING
        kernel(self.memory.address)
        if self.memory["status"] > STALLED:
            raise self.fault()
        self.advance(0)  # which starts any clocks that had no room
        return self.memory["log"][: self.memory["logged"]].copy()

    def begin(self, first: int, count: int, each_run: bool = False) -> None:
        memory = self.memory
        memory["run"] = memory["first_run"] = first
        memory["end_run"], memory["status"] = first + count, RUNNING
        memory["fired"], memory["started"] = 0, False
        self._statistics.begin(count, self.tables.model.stop is not None, each_run)

    def end_at(self, horizon: float, holds: bool = False) -> None:
        """With `holds`, the run stays open at the horizon. It may not pass the worker's own."""
        memory = self.memory
        memory["horizon"], memory["last_time"] = horizon, horizon * (1 + TOLERANCE)
        memory["holds"] = holds

    def advance(self, firings: int) -> None:
        """Run until the block is finished or held, or has had this many firings."""
        while (status := self._resume(firings)) == NEEDS_ROOM:
            self._make_room()
        if status == STALLED:
            raise self._loop_error()
        if status > STALLED:
            raise self.fault()

    def _resume(self, firings: int) -> int:
        self.memory["status"], self.memory["pause_at"] = RUNNING, firings
        if not self.cancelled:
            self._kernel(self.memory.address)
        if self.cancelled:
            raise Cancelled
        return int(self.memory["status"])

    def _room_in_log(self) -> int:
        """Empty the log, and say how many firings it can take."""
        each = self.tables.most_changes + 1
        firings = max(1, 16_384 // each)
        if len(self.memory["log"]) != firings * each:
            self.memory.resize("log", firings * each)
        self.memory["logged"] = 0
        return firings

    def _advance_unlogged(self, firings: int) -> None:
        memory, end = self.memory, self.memory["fired"] + firings
        while memory["fired"] < end and memory["status"] != FINISHED:
            pause = min(memory["fired"] + self._room_in_log(), end)
            self.advance(pause)
            if memory["fired"] < pause:
                return

    def _make_room(self) -> None:
        memory = self.memory
        for name, culprit, fault in [
            ("pools", "transition", BAD_SERVERS),
            ("lines", "place", LONG_LINE),
        ]:
            if (over := memory[name]["wanted"] > limits.CLOCKS).any():
                memory["status"], memory["culprit"] = fault, memory[name][culprit][over][0]
                memory["fault_time"] = memory["now"]
                raise self.fault()
        make_room(memory, len(self.tables.image.memory))

    def _firings(self) -> Floats:
        columns = self.tables.model.columns
        return np.array(self.memory["totals"][columns.first_firings : columns.first_cost])

    def _loop_error(self) -> Error:
        memory, before = self.memory, self._firings()
        time, run = memory["now"], memory["run"]
        memory["fired_before_now"], memory["end_run"] = memory["fired"], run + 1
        with contextlib.suppress(Error):
            self._advance_unlogged(LOOP_SAMPLE)
        counts = (self._firings() - before) * (memory["now"] == time)
        return endless_loop(self.tables.model, before, counts, time, run)

    def fault(self, where: str = "") -> Error:
        memory, model, names = self.memory, self.tables.model, self.tables.names
        values = dict(zip(names, memory["fault_tokens"].astype(float).tolist(), strict=True))
        values |= zip((x.name for x in model.drawn), memory["parameters"].tolist(), strict=True)
        report = [
            memory[name] for name in ("status", "culprit", "detail", "value", "fault_time", "run")
        ]
        return Fault(model, *report, places=names, values=values).error(where)  # type: ignore[misc]
