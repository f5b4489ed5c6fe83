"""One thread's memory for a generated kernel, and the Python side of running it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from spn.engine.faults import LOOP_SAMPLE, Fault, endless_loop
from spn.engine.lanes.grid import FLAG_BITS, FLAGS
from spn.engine.lanes.state import CONTROLS, ROW, SETTINGS, row_starts
from spn.engine.lanes.writer import Program
from spn.engine.memory import allocate
from spn.engine.statistics import Block, Floats, moments
from spn.engine.status import FINISHED, RUNNING, STALLED
from spn.engine.streams import stream_key
from spn.engine.worker import Cancelled
from spn.net.errors import Error
from spn.net.instants import TOLERANCE

_WORK_A_CALL = 100_000_000  # operations between two chances for Ctrl-C: some hundredths of a second
_MOST_COPIED_FLAGS = 256  # words, so that all the copies stay in the fastest cache
_FLAG_SHIFTS = FLAG_BITS * np.arange(FLAGS)


def _settings(horizon: float, times: Floats) -> tuple[dict[str, float], bool]:
    """The SETTINGS, and whether the grid is even, apart from its last point."""
    spaced = times[:-1] if len(times) > 2 else times
    step = (spaced[-1] - spaced[0]) / max(len(spaced) - 1, 1) or 1.0
    gaps = np.abs(spaced - (spaced[0] + step * np.arange(len(spaced))))
    settings = {"horizon": horizon, "last_time": horizon * (1 + TOLERANCE)}
    settings |= {"points": len(times), "first_point": times[0], "density": 1 / max(step, 1e-290)}
    settings["spacing"] = step
    settings["last_edge"] = times[-1] * (1 + TOLERANCE)
    return settings, bool(step > 1e-290 and np.all(gaps <= spaced * TOLERANCE / 16))


def _zeros(shape: tuple[int, ...], dtype: Any = float) -> Any:
    return allocate(dtype, math.prod(shape)).reshape(shape)


class LaneWorker:
    def __init__(
        self,
        program: Program,
        kernel: Callable[..., None],
        width: int,
        horizon: float,
        times: Floats,
        seed: int,
    ) -> None:
        self.program, self.width, self.horizon, self.cancelled = program, width, horizon, False
        self._kernel, starts = kernel, row_starts(program.sizes)
        memory = _zeros((starts.pop(""), width))
        self._named = {
            name: memory[at:][: program.sizes.get(name, 1)] for name, at in starts.items()
        }
        self._rows("tails")[:] = -1
        controls = allocate(np.dtype([(name, np.int64) for name in CONTROLS]), 1)
        self._control, (settings, even) = controls[0], _settings(horizon, times)
        self._control["seed_key"] = np.uint64(stream_key("seed", seed)).view(np.int64)
        self._control["even"], self._control["grid"] = even, len(program.numbers)
        self._numbers = np.concatenate([program.numbers, times * (1 + TOLERANCE), [np.inf]])
        self._numbers[: len(SETTINGS)] = [settings[name] for name in SETTINGS]
        self._allocate_grid(len(times))
        arrays = controls, memory, self._numbers, self._flags, self._cells, self._measured
        self._addresses = [array.ctypes.data for array in arrays]

    def _allocate_grid(self, points: int) -> None:
        structure, marking = self.program.structure, self.program.model.marking
        # Lanes that add to one cell wait for one another, so on a small grid each has its own.
        changes = self.program.sizes["changes"]
        copies = self.width if points * changes <= _MOST_COPIED_FLAGS else 1
        self._flags = _zeros((copies, points + 1, changes), np.int64)
        self._rows("own_flags")[:] = np.arange(self.width) % copies * self._flags[0].size
        self._cells = _zeros((points + 1, -(-len(structure.counts) // ROW), 2, ROW))
        self._measured = _zeros((points, len(structure.real), 3))
        # The kernel records how the places differ from their initial marking.
        self._binary_places = [column for column in structure.binary if column < len(marking)]
        self._first_flags = np.zeros(changes, np.int64)
        for flag, place in enumerate(self._binary_places):
            self._first_flags[flag // FLAGS] += marking[place] << _FLAG_SHIFTS[flag % FLAGS]
        self._first_counts = np.array([marking[place] for place in structure.counts])

    def _rows(self, name: str) -> Floats:
        return self._named[name]

    def cancel(self) -> None:
        self.cancelled = True

    def progress(self) -> float:
        control = self._control
        done = int(control["run"] - control["first_run"])
        if control["status"] == FINISHED or done < 0:
            return 0.0
        lanes = self._rows("now")[0, : control["end_run"] - control["run"]]
        return done + (float(lanes.sum()) / self.horizon if self.horizon else 0.0)

    def run_block(self, first: int, count: int, each_run: bool = False) -> Block:
        control, stops = self._control, self.program.model.stop is not None
        control["first_run"], control["end_run"] = first, first + count
        control["run"], room = first - self.width, -(-count // self.width) * self.width
        columns = self.program.model.columns
        control["first_outcome"] = first_outcome = 0 if each_run else columns.first_cost
        size = len(columns) - first_outcome
        control["outcomes"] = room if size else 0
        self._stop_times = allocate(float, room * (1 + size if size else stops))
        self._flags[:] = self._cells[:] = self._rows("tallies")[:] = 0
        self._measured[:] = (np.nan, 0, 0)
        self._rows("least")[:], self._rows("most")[:] = np.inf, -np.inf
        while (status := self._advance(int(_WORK_A_CALL / self.program.work))) == RUNNING:
            pass
        if status != FINISHED:
            raise self._fault()
        batches = self._stop_times[room:].reshape(room // self.width, size, self.width)
        outcomes = batches.transpose(1, 0, 2).reshape(size, room)[:, :count]
        stop_times = self._stop_times[:count] if stops else None
        block = self._block(count, stop_times, outcomes[size - len(columns.costs) :])
        return block._replace(outcomes=outcomes) if each_run else block

    def _advance(self, steps: int) -> int:
        if self.cancelled:
            raise Cancelled
        self._control["steps"], self._control["status"] = steps, RUNNING
        self._kernel(*self._addresses, self._stop_times.ctypes.data)
        return int(self._control["status"])

    def _fault(self) -> Error:
        model, control = self.program.model, self._control
        lane = int(self._rows("faulty").argmax())
        time, run = float(self._rows("now")[0, lane]), int(control["run"]) + lane
        if control["status"] == STALLED:
            return self._loop_error(lane, time, run)
        names = model.columns.places
        values = dict(zip(names, self._rows("values")[:, lane].tolist(), strict=False))
        for parameter, row in zip(model.drawn, self.program.drawn, strict=True):
            values[parameter.name] = float(self._rows("held")[row, lane])
        status, culprit, detail = (int(control[name]) for name in ("status", "culprit", "detail"))
        value = float(self._rows("fault")[0, lane])
        return Fault(model, status, culprit, detail, value, time, run, names, values).error("")

    def _loop_error(self, lane: int, time: float, run: int) -> Error:
        model = self.program.model
        firings = self._rows("totals")[model.columns.first_firings : model.columns.first_cost, lane]
        before, self._rows("instant")[:] = firings.copy(), 0
        self._control["end_run"] = run + 1
        self._advance(LOOP_SAMPLE)
        over = self._rows("now")[0, lane] > time or self._control["status"] == FINISHED
        return endless_loop(model, before, (firings - before) * (not over), time, run)

    def _block(self, runs: int, stop_times: Floats | None, costs: Floats) -> Block:
        places = self.program.model.columns.first_measure
        fired, mean, squares, least, most = self._totals(runs)
        highest, lowest = self._rows("most").max(axis=1), np.zeros(self.program.sizes["values"])
        highest[self._binary_places] = 1
        if self.horizon:  # tokens are looked at only on the grid, and may have been more between
            averages = np.ceil(most[:places] / self.horizon - 1e-9)
            np.maximum(highest[:places], averages, out=highest[:places])
        if len(lowest) > places:
            lowest[places:] = self._rows("least").min(axis=1)
        grid = self._grid(runs)
        return Block(
            runs,
            fired,
            grid[0],
            grid[1],
            lowest,
            highest,
            mean,
            squares,
            least,
            most,
            stop_times,
            costs,
        )

    def _grid(self, runs: int) -> Floats:
        """The mean and the squared deviations of each column at each point."""
        structure, points = self.program.structure, len(self._measured)
        grid = np.empty((2, points, self.program.sizes["values"]))
        if structure.binary:
            changes = self._flags[:, :-1].sum(axis=0)
            fields = changes.cumsum(axis=0) + runs * self._first_flags
            fields = fields[..., None] >> _FLAG_SHIFTS & (1 << FLAG_BITS) - 1
            ones = fields.reshape(points, -1)[:, : len(structure.binary)]
            grid[:, :, structure.binary] = ones / runs, ones * (runs - ones) / runs
        if structure.counts:
            cells = self._cells[:-1].cumsum(axis=0).transpose(2, 0, 1, 3).reshape(2, points, -1)
            sums, squares = cells[..., : len(structure.counts)]
            grid[:, :, structure.counts] = moments(self._first_counts, sums, squares, runs)
        if structure.real:
            shifts, sums, squares = self._measured.transpose(2, 0, 1)
            grid[:, :, structure.real] = moments(shifts, sums, squares, runs)
        return grid

    def _totals(self, runs: int) -> tuple[int, Floats, Floats, Floats, Floats]:
        """The firings, and the moments and extremes of each total."""
        shift, sums, squares, least, most = self._rows("tallies")[:, 0].reshape(-1, 5).T
        columns = self.program.model.columns
        fired = round((sums + runs * shift)[columns.first_firings : columns.first_cost].sum())
        return fired, *moments(shift, sums, squares, runs), least.copy(), most.copy()
