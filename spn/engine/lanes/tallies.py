"""Sums over runs of each of `s.totals`.

A total has five rows of `s.tallies`: a shift, which is the lane's first value, the sums of the gaps
from it and of their squares, and the least and greatest values.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from spn.engine.compiler.flow import (
    counting,
    when,
)
from spn.engine.compiler.values import (
    Lanes,
    any_lane,
    call,
    greatest,
    least,
    to_float,
    where,
)
from spn.engine.lanes.state import State


def tally_runs(s: State, counted: Lanes, costs: int, counts: bool) -> None:
    """Add a batch's totals to each lane's tallies. Extremes are kept only where they are used."""
    areas, end = s.sizes["values"], s.sizes["totals"]
    with when(s.run == s.first_run, likely=False), counting(0, end) as row:
        s.tallies[5 * row] = s.tallies[5 * row + 3] = s.tallies[5 * row + 4] = s.totals[row]
    # A lane with no run repeats its first, which adds nothing to the sums.
    with when(any_lane(~counted), likely=False), counting(0, end) as row:
        s.totals[row] = where(counted, s.totals[row], s.tallies[5 * row])
    for first, last, lowest, highest in [
        (0, areas, False, counts),
        (areas, end - costs, False, True),
        (end - costs, end, True, True),
    ]:
        with counting(first, last) as row:
            _tally(s, row, lowest, highest)


def _tally(s: State, row: Any, lowest: bool, highest: bool) -> None:
    tally = replace(s.tallies, start=s.tallies.start + row * (5 * s.width))
    value = s.totals[row]
    gap, s.totals[row] = value - tally[0], 0.0
    tally[1], tally[2] = tally[1] + gap, call("fmuladd", gap, gap, tally[2])
    if lowest:
        tally[3] = least(value, tally[3])
    if highest:
        tally[4] = greatest(value, tally[4])


def join_tallies(s: State) -> None:
    """At the end of a block, gather each total's tallies in its first lane, about its shift.

    The lanes are taken in turn, so the rounding is the same on any processor.
    """
    runs = s.end_run - s.first_run
    with counting(0, s.sizes["totals"]) as row, counting(1, least(runs, s.width)) as lane:
        shift, total, squares, lowest, highest = (s.tallies.lanes_of(5 * row + n) for n in range(5))
        count = to_float((runs - lane + s.width - 1) >> s.width.bit_length() - 1)
        gap = shift[lane] - shift[0]
        total[0] += total[lane] + count * gap
        squares[0] += squares[lane] + gap * (2 * total[lane] + count * gap)
        lowest[0], highest[0] = least(lowest[lane], lowest[0]), greatest(highest[lane], highest[0])
