"""Statistics. `s.totals` has a run's areas under places and measures, its firings and its costs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from spn.engine import elementary
from spn.engine.flow import Variable, counting, each_lane, first_above, lane_by_lane, when
from spn.engine.generated.choices import Moment
from spn.engine.generated.state import ROW, State
from spn.engine.lanes import (
    FLOAT,
    Lanes,
    any_lane,
    assemble,
    call,
    greatest,
    least,
    lift,
    to_float,
    to_word,
    where,
)
from spn.engine.records import TOLERANCE


def add_areas(s: State, moment: Moment, tokens: Sequence[Lanes], measures: Sequence[Any]) -> None:
    for row, count in enumerate(tokens):
        s.totals[row] = call("fmuladd", count, moment.span, s.totals[row])
    for index, value in enumerate(measures):
        row, seen = len(tokens) + index, where(moment.lasts, value, math.nan)
        s.totals[row] += where(moment.lasts, value * moment.span, 0.0)
        s.values[row] = value
        s.least[index], s.most[row] = least(seen, s.least[index]), greatest(seen, s.most[row])


def add_firings(s: State, first_row: int, fired: Sequence[Lanes]) -> None:
    for row, mask in enumerate(fired, first_row):
        s.totals[row] = where(mask, s.totals[row] + 1, s.totals[row])


def add_cost(
    s: State, moment: Moment, row: int, paid: Any, rate: Any, discounted: int | None
) -> None:
    """`paid` falls due at the firing, and `rate` until then. Either may be None."""
    span, factor = moment.span, 1.0
    if discounted is not None:
        force = s.forces[discounted]
        factor = elementary.exp(-force * (s.now + span))  # type: ignore[assignment]
        if rate is not None:
            before, exponent = s.discounts[discounted], -force * span
            span = where(
                before > 0, span * before * elementary.mean_exp(exponent, factor / before), 0.0
            )
            s.discounts[discounted] = factor
    if rate is not None:
        s.totals[row] += where(moment.lasts & moment.running & (rate != 0), rate * span, 0.0)
    if paid is not None:
        s.totals[row] += where(paid != 0, paid * factor, 0.0)


def _next_point(s: State, time: Lanes) -> Lanes:
    """The first grid point that is not before each time."""
    point = Variable(s.point)
    with when(s.even != 0, likely=True):
        steps = call("ceil", (time * (1 - TOLERANCE) - s.first_point) * s.density)
        point.value = where(time > s.last_edge, s.points, least(greatest(steps, 0.0), s.points - 1))
    with when(s.even == 0, likely=False):
        grid, crossing = replace(s.numbers, start=s.grid), time > s.edge

        def search(moment: Lanes, start: Lanes) -> Lanes:
            return to_float(first_above(grid, to_word(s.points), moment, skipped=to_word(start)))

        with when(any_lane(crossing)):
            point.set_where(crossing, lane_by_lane(crossing, search, time, s.point))
            edges = lane_by_lane(crossing, lambda at: grid[to_word(at)], point.value)
            s.edge = where(crossing, edges, s.edge)
    return point.value


def grid_rows(binary: int, whole: int) -> list[tuple[int, bool]]:
    """The first column of each row of cells, and whether a row of squares follows it.

    Columns that are only 0 or 1 come first, and are their own squares.
    """
    return [(start, min(start + ROW, whole) > binary) for start in range(0, whole, ROW)]


def record_grid(s: State, moment: Moment, binary: Any, counts: Any, real: Any, shifts: int) -> None:
    """Add each lane's present values to the grid points that it passes.

    The arguments list rows of `s.values`. Whole numbers are added where they start and taken away
    where they end, less their initial values, which are among the numbers from `shifts` on. That
    would lose the precision of other numbers, so those are added to each point.
    """
    start, end, whole = s.point, _next_point(s, moment.time), [*binary, *counts]
    crossing, rows = end > start, grid_rows(len(binary), len(whole))
    size = sum(1 + squared for _, squared in rows)
    with when(any_lane(crossing)):
        s.point = greatest(end, start)
        for row in counts:
            s.most[row] = greatest(s.values[row], s.most[row])
        s.ends[0], s.ends[1] = to_word(start) * size, to_word(end) * size
        with each_lane(crossing) as lane:
            cells = []
            for first, squared in rows:
                values = assemble(
                    [s.values.lanes_of(row)[lane] for row in whole[first : first + ROW]], ROW
                )
                if squared:
                    values -= replace(s.numbers, width=ROW, start=shifts + first)[0]
                cells += [values, values * values][: 1 + squared]
            opens, closes = s.ends.lanes_of(0)[lane], s.ends.lanes_of(1)[lane]
            for offset, values in enumerate(cells):
                s.cells[opens + offset] += values
                s.cells[closes + offset] -= values
            if real:
                with counting(to_word(start[lane]), to_word(end[lane])) as point:
                    _add_to_point(s, point, [s.values.lanes_of(row)[lane] for row in real])


def _add_to_point(s: State, point: Lanes, values: Sequence[Lanes]) -> None:
    """Sums are taken about the first value to arrive, which replaces a nan."""
    for index, value in enumerate(values):
        cell = replace(s.measured, start=(point * len(values) + index) * 3)
        cell[0] = shift = where(cell[0] == cell[0], cell[0], value)
        cell[1] += value - shift
        cell[2] += (value - shift) * (value - shift)


def tally_runs(s: State, counted: Lanes) -> None:
    """Add a batch's totals to each lane's `Tally`."""
    count = s.sizes["totals"]
    with when(s.run == s.first_run, likely=False), counting(0, count) as row:
        s.tallies[5 * row] = s.tallies[5 * row + 3] = s.tallies[5 * row + 4] = s.totals[row]
    with counting(0, count) as row:
        tally = replace(s.tallies, start=s.tallies.start + row * (5 * s.width))
        value = where(counted, s.totals[row], tally[0])
        tally[1] += value - tally[0]
        tally[2] = call("fmuladd", value - tally[0], value - tally[0], tally[2])
        tally[3], tally[4] = least(value, tally[3]), greatest(value, tally[4])
        s.totals[row] = lift(0.0, FLOAT)
