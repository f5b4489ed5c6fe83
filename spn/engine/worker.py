"""One thread's copy of the tables, and the Python side of running the kernel on it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spn.engine import records
from spn.engine.faults import LOOP_SAMPLE, Fault, endless_loop
from spn.engine.memory import allocate, span_of
from spn.engine.rules.loop import advance
from spn.engine.streams import stream_key
from spn.engine.tables import Tables
from spn.net import limits
from spn.net.errors import Error

Floats = NDArray[np.float64]
NO_LIMIT = 2**62


class Cancelled(Exception):
    """The job was given up while this worker was running."""


class Block(NamedTuple):
    """What a block of runs gave. Columns of the grid are the model's places, then its measures."""

    runs: int
    firings: int
    grid_mean: Floats
    grid_squares: Floats  # sums of squared deviations from the mean
    grid_least: Floats  # for each column, over all times
    grid_most: Floats
    mean: Floats  # of the area under each column, each transition's firings, and each cost
    squares: Floats
    least: Floats
    most: Floats
    stop_times: Floats | None
    outcomes: Floats | None = None  # on request, what `mean` is the mean of: a column for each run


class Worker:
    def __init__(self, tables: Tables, seed: int) -> None:
        self.tables, self.cancelled = tables, False
        self._memory = tables.image.load()
        self._machine = self._records(records.Machine)[0]
        self.address = self._records(records.Machine).ctypes.data
        self._places = self._records(records.Place)
        self._transitions = self._records(records.Transition)
        self._pools: dict[int, NDArray[Any]] = {}
        self._machine["seed_key"] = stream_key("seed", seed)
        self._allocate_statistics()

    def _records(self, struct: Any) -> NDArray[Any]:
        return self._memory.get(struct.dtype, np.zeros(0, struct.dtype))

    def _allocate_statistics(self) -> None:
        model, points, places = self.tables.model, self.tables.points, len(self._places)
        measures = len(model.measures)
        self._cells = allocate(float, 2 * (points + 1) * places).reshape(points + 1, places, 2)
        self._measured = allocate(float, 3 * measures * points).reshape(3, measures, points)
        count = places + measures + len(model.transitions) + len(model.costs)
        self._tallies = allocate(float, 5 * count).reshape(count, 5)
        self._shown = np.r_[: len(model.places), places:count]
        self._machine["cells"] = span_of(self._cells)
        self._machine["tallies"] = span_of(self._tallies)
        self._measures = self._records(records.Watcher)[:measures]
        for name, rows in zip(("shifts", "totals", "squares"), self._measured, strict=True):
            for index, row in enumerate(rows):
                self._measures[name][index] = span_of(row)

    @property
    def status(self) -> int:
        return int(self._machine["status"])

    def cancel(self) -> None:
        """Make the kernel return. Call it from another thread, until that has happened."""
        self.cancelled = True
        self._machine["pause_at"] = 0

    def progress(self) -> float:
        """How many runs of the present block are done, counting part of one by its time."""
        machine = self._machine
        if machine["status"] == records.FINISHED:
            return 0.0
        part = machine["now"] / self.tables.horizon if self.tables.horizon else 0.0
        return float(machine["run"] - machine["first_run"] + part)

    def run_block(self, first: int, count: int, each_run: bool = False) -> Block:
        outcomes = allocate(float, each_run * count * len(self._tallies))
        self._machine["outcomes"] = span_of(outcomes) if each_run else (0, 0)
        stop_times = None
        if self.tables.model.stop is not None:
            stop_times = allocate(float, count)
            self._machine["stop_times"] = span_of(stop_times)
        self._begin(first, count)
        self._advance(NO_LIMIT)
        kept = outcomes.reshape(count, -1).T[self._shown] if each_run else None
        return self._block(count, stop_times)._replace(outcomes=kept)

    def totals_at(self, run: int, ends: Floats) -> Iterator[Floats]:
        """One run's totals so far, at each of these times. It ends there and is taken up again."""
        machine = self._machine
        self._begin(run, 1)
        for end in ends:
            machine["horizon"], machine["last_time"] = end, end * (1 + records.TOLERANCE)
            machine["run"] = run
            self._advance(NO_LIMIT)
            yield self._tallies[self._shown, 0]

    def firings_a_run(self, runs: int, most: int) -> float:
        """An estimate from these runs, or from this many firings. It is 0 if they meet a fault."""
        stop_times = allocate(float, runs)
        self._machine["stop_times"] = span_of(stop_times)
        self._begin(0, runs)
        try:
            self._advance(most)
        except Error:
            return 0.0
        done = runs if self.status == records.FINISHED else self.progress()
        if self.tables.model.stop is not None:  # it may stop long before the horizon
            done = max(int(done), 1)
        return float(self._machine["fired"]) / done if done else 0.0

    def trace(self, run: int, count: int = 1) -> Iterator[NDArray[Any]]:
        """The records of these runs, a batch at a time."""
        firings = max(1, 65_536 // (self.tables.most_changes + 1))
        log = allocate(records.Record.dtype, firings * (self.tables.most_changes + 1))
        machine = self._machine
        machine["log"] = span_of(log)
        self._places["watched"] = True
        self._begin(run, count)
        while machine["status"] != records.FINISHED:
            machine["logged"] = 0
            self._advance(machine["fired"] + firings)
            if machine["fired"] > limits.TRACE_EVENTS:
                if machine["fired"] - machine["fired_before_now"] > limits.TRACE_EVENTS // 2:
                    machine["log"] = (0, 0)
                    self._advance(machine["fired"] + limits.FIRINGS_AN_INSTANT)
                raise Error(
                    f"a trace may have {limits.TRACE_EVENTS:,} events, and this one has that many "
                    f"by time {machine['now']:.6g}. Use a smaller until, or spn.simulate."
                )
            yield log[: machine["logged"]].copy()

    def _begin(self, first: int, count: int) -> None:
        machine = self._machine
        machine["run"] = machine["first_run"] = first
        machine["end_run"] = first + count
        machine["fired"], machine["started"], machine["status"] = 0, False, records.RUNNING
        self._cells[:] = self._measured[:] = self._tallies[:] = 0
        self._places["most"] = self._places["initial"]
        self._measures["least"], self._measures["most"] = np.inf, -np.inf

    def _advance(self, firings: int) -> None:
        """Run until the block is finished or has had this many firings."""
        while (status := self._resume(firings)) == records.NEEDS_ROOM:
            self._make_room()
        if status == records.STALLED:
            raise self._loop_error()
        if status > records.STALLED:
            raise self.fault()

    def _resume(self, firings: int) -> int:
        self._machine["status"], self._machine["pause_at"] = records.RUNNING, firings
        if not self.cancelled:
            advance(self.address)
        if self.cancelled:
            raise Cancelled
        return self.status

    def _make_room(self) -> None:
        transitions, dtype = self._transitions, records.Server.dtype
        sizes = (transitions["pool"]["end"] - transitions["pool"]["start"]) // dtype.itemsize
        # Doubling every pool that is half full keeps these returns to Python few in a large net.
        several = transitions["kind"] == records.SERVERS
        for t in np.flatnonzero(several & (2 * transitions["wanted"] >= sizes)).tolist():
            wanted = transitions["wanted"][t]
            if wanted > limits.CLOCKS:
                self._machine["status"], self._machine["culprit"] = records.BAD_SERVERS, t
                raise self.fault()
            size = min(max(4 * wanted, 8), transitions["servers"][t], limits.CLOCKS)
            if size > sizes[t]:
                pool = allocate(dtype, size)
                pool[: sizes[t]] = self._pools.get(t, pool[:0])
                self._pools[t], transitions["pool"][t] = pool, span_of(pool)

    def _loop_error(self) -> Error:
        machine = self._machine
        time, run = float(machine["now"]), int(machine["run"])
        before = self._transitions["firings"].copy()
        machine["fired_before_now"], machine["end_run"], machine["log"] = (
            machine["fired"],
            run + 1,
            (0, 0),
        )
        with contextlib.suppress(Error):
            self._advance(machine["fired"] + LOOP_SAMPLE)
        counts = (self._transitions["firings"] - before) * (machine["now"] == time)
        return endless_loop(self.tables.model, before, counts, time, run)

    def fault(self, where: str = "") -> Error:
        machine, model, names = self._machine, self.tables.model, self.tables.names
        values = dict(zip(names, self._places["tokens"].astype(float).tolist(), strict=True))
        for parameter, draw in zip(model.drawn, self._records(records.Draw), strict=True):
            values[parameter.name] = float(draw["value"])
        fields = ("status", "culprit", "detail", "value", "now", "run")
        report: Any = [machine[name].item() for name in fields]
        return Fault(model, *report, places=names, values=values).error(where)  # type: ignore[misc]

    def _block(self, runs: int, stop_times: Floats | None) -> Block:
        shown = len(self.tables.model.places)
        places = self._places[:shown]
        counted = np.cumsum(self._cells[:-1, :shown], axis=0)
        shift, total, squares, least, most = self._tallies[self._shown].T
        grids = (
            moments(places["initial"], counted[..., 0], counted[..., 1], runs),
            moments(*self._measured.transpose(0, 2, 1), runs),  # type: ignore[call-arg]
        )
        return Block(
            runs,
            int(self._machine["fired"]),
            np.hstack([mean for mean, _ in grids]),
            np.hstack([spread for _, spread in grids]),
            np.append(np.zeros(shown), self._measures["least"]),
            np.append(places["most"], self._measures["most"]),
            *moments(shift, total, squares, runs),
            least,
            most,
            stop_times,
        )


def moments(shift: Any, total: Floats, squares: Floats, runs: int) -> tuple[Floats, Floats]:
    """The mean and the sum of squared deviations, from sums taken about a shift."""
    return shift + total / runs, np.maximum(squares - total * total / runs, 0)
