"""The values of places and measures at the points of the time grid, summed over runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from spn.engine.compiler.flow import (
    Variable,
    counting,
    each_lane,
    first_above,
    forget,
    lane_by_lane,
    when,
)
from spn.engine.compiler.values import (
    Lanes,
    any_lane,
    as_words,
    assemble,
    call,
    either,
    greatest,
    interleave,
    least,
    lift,
    to_float,
    to_word,
    where,
)
from spn.engine.lanes.choices import Moment
from spn.engine.lanes.state import ROW, State
from spn.net.instants import TOLERANCE

FLAGS, FLAG_BITS = 3, 17  # values of 0 or 1 that are summed in one word; a block has fewer runs
WHOLE = 2.0**52  # a whole number added to this is in the low bits of the float


def record_grid(s: State, moment: Moment, flags: Any, counts: Any, real: Any, shifts: int) -> None:
    """Add each lane's present values to the grid points that it passes.

    The arguments list rows of `s.values`: those that are 0 or 1, other counts, and the rest. Whole
    numbers are recorded as changes, so their cost does not follow the points. That would lose the
    precision of the rest, which are added to each point.
    """
    with when(any_lane(moment.time > s.edge)):
        forget(s.values)
        start, end = s.point, _next_point(s, moment.time)
        s.point, crossing = end, end > start
        if flags:
            _record_flags(s, crossing, start, flags)
        if counts or real:
            s.ends[0], s.ends[1] = _whole(start), _whole(end)
        if counts:
            _record_counts(s, crossing, counts, shifts)
        if real:
            columns = [s.values.lanes_of(row) for row in real]
            with each_lane(crossing) as lane, counting(*_ends(s, lane)) as point:
                _add_to_point(s, point, [column[lane] for column in columns])


def _next_point(s: State, time: Lanes) -> Lanes:
    """The first grid point that is not before each time. No point is passed before `s.edge`."""
    point = Variable(s.point)
    with when(s.even != 0, likely=True):
        steps = call("ceil", (time * (1 - TOLERANCE) - s.first_point) * s.density)
        within = greatest(least(steps, s.points - 1), s.point)
        edge = least(call("fmuladd", within, s.spacing, s.first_point), s.last_edge)
        beyond = time > s.last_edge
        point.value, s.edge = where(beyond, s.points, within), where(beyond, math.inf, edge)
    with when(s.even == 0, likely=False):
        grid, crossing = replace(s.numbers, start=s.grid), time > s.edge

        def search(moment: Lanes, start: Lanes) -> Lanes:
            return to_float(first_above(grid, to_word(s.points), moment, skipped=to_word(start)))

        point.set_where(crossing, lane_by_lane(crossing, search, time, s.point))
        edges = lane_by_lane(crossing, lambda at: grid[to_word(at)], point.value)
        s.edge = where(crossing, edges, s.edge)
    return point.value


def _ends(s: State, lane: Lanes) -> tuple[Lanes, Lanes]:
    return s.ends.lanes_of(0)[lane], s.ends.lanes_of(1)[lane]


def _whole(number: Lanes) -> Lanes:
    """`to_word`, for which few processors have a vector instruction."""
    return as_words(number + WHOLE) - as_words(lift(WHOLE))


def pack(flags: Sequence[Any]) -> Lanes:
    packed = lift(WHOLE)
    for field, flag in enumerate(flags):
        packed = call("fmuladd", flag, 2.0 ** (FLAG_BITS * field), packed)
    return as_words(packed)


def _record_flags(s: State, crossing: Lanes, start: Lanes, flags: Sequence[int]) -> None:
    """`s.packed` has the words that each lane last recorded. Their changes are added in pairs."""
    changes = []
    for word in range(s.sizes["packed"]):
        last, now = s.packed[word], pack([s.values[row] for row in flags[FLAGS * word :][:FLAGS]])
        s.packed[word] = new = where(crossing, now, last)
        changes.append(new - last)
    changed, pairs = either(changes) != 0, s.sizes["changes"] // 2

    def add(lane: Any) -> None:
        cells = replace(s.flags, width=2, start=s.ends.lanes_of(0)[lane])
        for pair in range(pairs):
            cells[pair] += replace(s.changes, width=2)[pair * s.width + lane]

    with when(any_lane(changed)):
        s.ends[0] = _whole(call("fmuladd", start, 2 * pairs, s.own_flags))
        forget(s.ends)
        for pair in range(pairs):
            replace(s.changes, width=2 * s.width)[pair] = interleave(*[*changes, 0][2 * pair :][:2])
        if pairs <= 2:  # adding some zeros costs less than a loop whose end is mispredicted
            for number in range(s.width):
                add(number)
        else:
            with each_lane(changed) as lane:
                add(lane)


def _record_counts(s: State, crossing: Lanes, counts: Sequence[int], shifts: int) -> None:
    """They are taken about their initial values, which are among the numbers from `shifts` on."""
    moved = crossing & either(
        s.values[row] != s.numbers[at] for at, row in enumerate(counts, shifts)
    )
    size = 2 * -(-len(counts) // ROW)
    for row in counts:
        s.most[row] = greatest(s.values[row], s.most[row])
    columns = [s.values.lanes_of(row) for row in counts]
    with each_lane(moved) as lane:
        opens, closes = _ends(s, lane)
        for first in range(0, len(counts), ROW):
            gaps = assemble([column[lane] for column in columns[first:][:ROW]], ROW)
            gaps -= replace(s.numbers, width=ROW, start=shifts + first)[0]
            for offset, values in enumerate((gaps, gaps * gaps), 2 * first // ROW):
                s.cells[opens * size + offset] += values
                s.cells[closes * size + offset] -= values


def _add_to_point(s: State, point: Lanes, values: Sequence[Lanes]) -> None:
    """Sums are taken about the first value to arrive, which replaces a nan."""
    for index, value in enumerate(values):
        cell = replace(s.measured, start=(point * len(values) + index) * 3)
        cell[0] = shift = where(cell[0] == cell[0], cell[0], value)
        cell[1] += value - shift
        cell[2] += (value - shift) * (value - shift)
