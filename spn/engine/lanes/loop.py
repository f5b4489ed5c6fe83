"""The loop over batches and steps. It can return between any two steps, and go on later."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from spn.engine.compiler.flow import Variable, counting, loop, when
from spn.engine.compiler.values import Lanes, any_lane, lane_numbers, where
from spn.engine.lanes.grid import FLAGS, pack
from spn.engine.lanes.state import State
from spn.engine.lanes.tallies import join_tallies, tally_runs
from spn.engine.status import FINISHED
from spn.engine.streams import run_key

Part = Callable[[State], None]


def start_runs(
    s: State, tokens: Sequence[Any], binary: Sequence[int], keys: dict[int, Any], chooses: bool
) -> Lanes:
    """Put a new run in each lane, and return the lanes that have one.

    `keys` are those of the streams that it uses. `chooses` says that it may pick among transitions.
    """
    runs = lane_numbers(s.width) + s.run
    active, key = runs < s.end_run, run_key(s.seed_key, runs)
    s.now = s.instant = 0.0
    if s.sizes["clocks"]:
        s.now_error = 0.0
    s.drawn = 0
    if chooses:
        s.stream = key
    s.active, s.stopped_at = where(active, 1.0, 0.0), math.inf
    s.point, s.edge = where(active, 0.0, s.points), where(active, -1.0, math.inf)
    for row, count in enumerate(tokens):
        s.values[row] = count
    for row, name_key in keys.items():
        s.streams[row] = key + name_key
    for row in range(0, s.sizes["clocks"], 2):
        s.clocks[row] = math.inf
    for row in range(s.sizes["packed"]):
        s.packed[row] = pack([tokens[place] for place in binary[FLAGS * row :][:FLAGS]])
    for row in range(s.sizes["discounts"]):
        s.discounts[row] = 1.0
    return active


def finish_runs(s: State, costs: int, counts: bool, stops: bool) -> None:
    with when(s.outcomes != 0, likely=bool(costs)):  # they follow the stop times, a batch at a time
        size = s.sizes["totals"] - s.first_outcome
        start = s.outcomes + (s.run - s.first_run) * size
        with counting(0, size) as row:
            replace(s.stop_times, width=s.width, start=start)[row] = s.totals[s.first_outcome + row]
    tally_runs(s, lane_numbers(s.width) + s.run < s.end_run, costs, counts)
    if stops:
        replace(s.stop_times, width=s.width, start=s.run - s.first_run)[0] = s.stopped_at


def run_batches(s: State, start: Part, step: Part, count: Part, finish: Part) -> None:
    """Python begins a block with no active lane, and `run` one batch before the first."""
    steps = Variable(s.steps)
    with loop() as go_on_if:
        with when(~any_lane(s.active != 0)):
            with when(s.run >= s.first_run):
                count(s)
                finish(s)
            s.run += s.width
            with when(s.run >= s.end_run, likely=False):
                join_tallies(s)
                s.leave(FINISHED)
            start(s)
        step(s)
        steps.value -= 1
        go_on_if(steps.value > 0)
