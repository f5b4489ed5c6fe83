"""The memory of a generated kernel, as its code sees it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from typing import Any

from spn.engine.compiler.flow import Rows, when
from spn.engine.compiler.values import FLOAT, WORD, Lanes, any_lane, builder, lift, where

ROW = 8  # the columns of the grid that are added at once
CONTROLS = (
    "status",
    "steps",
    "run",
    "first_run",
    "end_run",
    "seed_key",
    "culprit",
    "detail",
    "even",
    "grid",
    "outcomes",
    "first_outcome",
    "drawn",
)
# The first of the numbers. The net's own follow, and then the grid.
SETTINGS = (
    "horizon",
    "last_time",
    "points",
    "first_point",
    "spacing",
    "density",
    "last_edge",
)
SINGLE_ROWS = (
    "now",
    "now_error",
    "active",
    "stopped_at",
    "instant",
    "point",
    "edge",
    "own_flags",
    "stream",
    "faulty",
    "fault",
)
_WORD_ROWS = ("stream", "streams", "ends", "packed", "changes")


def row_starts(sizes: Mapping[str, int]) -> dict[str, int]:
    """The first row of each name; under "", the number of rows."""
    sizes = dict.fromkeys(SINGLE_ROWS, 1) | dict(sizes)
    # A single run reads several rows as one vector, which should not straddle two cache lines.
    room = (size if name in SINGLE_ROWS else -(-size // 4) * 4 for name, size in sizes.items())
    first = -len(SINGLE_ROWS) % 4
    return dict(zip([*sizes, ""], itertools.accumulate(room, initial=first), strict=True))


class State:
    """Each name of `sizes` is that many rows, with an item for each lane.

    A name of SINGLE_ROWS or CONTROLS is read and assigned as an attribute; one of SETTINGS is read.
    """

    def __init__(self, pointers: Any, width: int, sizes: Mapping[str, int]) -> None:
        controls, rows, numbers, flags, cells, measured, stop_times = pointers
        fields: dict[str, Any] = {"width": width, "sizes": sizes, "_single": {}}
        fields["_exit"] = builder().append_basic_block("exit")
        for name, start in row_starts(sizes).items():
            named = Rows(rows, width, WORD if name in _WORD_ROWS else FLOAT, start * width)
            (fields["_single"] if name in SINGLE_ROWS else fields)[name] = named
        fields["_single"] |= {
            name: Rows(controls, None, WORD, i) for i, name in enumerate(CONTROLS)
        }
        fields["_single"] |= {name: Rows(numbers, start=i) for i, name in enumerate(SETTINGS)}
        fields |= {
            "numbers": Rows(numbers),
            "words": Rows(numbers, item=WORD),
            "cells": Rows(cells, ROW),
        }
        vars(self).update(
            fields,
            flags=Rows(flags, item=WORD),
            measured=Rows(measured),
            stop_times=Rows(stop_times),
        )

    def __getattr__(self, name: str) -> Any:
        return self._single[name][0]

    def __setattr__(self, name: str, value: Any) -> None:
        self._single[name][0] = value

    def leave(self, status: int) -> None:
        self.status = status
        builder().branch(self._exit)

    def write_exit(self, last: Callable[[State], None]) -> None:
        builder().position_at_end(self._exit)
        last(self)
        builder().ret_void()


def spread(s: State, number: Any) -> Lanes:
    return lift(number, FLOAT, s.width)


def refuse(
    s: State, bad: Lanes, status: int, culprit: int, value: Any = 0.0, detail: int = 0
) -> None:
    """Return to Python with a fault, if any lane has it."""
    with when(any_lane(bad), likely=False):
        s.faulty, s.fault, s.culprit, s.detail = where(bad, 1.0, 0.0), value, culprit, detail
        s.leave(status)
