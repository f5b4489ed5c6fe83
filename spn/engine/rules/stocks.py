"""Delays drawn ahead, a vector at a time, for transitions whose law is one fixed formula.

A stream is a counter, so any draw can be made early. A stock has two shelves: the first draw of
each of WIDTH runs, which is all that a short run takes, and the next WIDTH draws of this run.
"""

from __future__ import annotations

from typing import Any

from numba import types

from spn.engine.compiler.flow import Rows, Variable, when
from spn.engine.compiler.operators import invert
from spn.engine.compiler.values import Lanes, greatest, lane_numbers, least, writing
from spn.engine.formulas import FAMILY_CODES
from spn.engine.intrinsics import untyped_intrinsic
from spn.engine.jit import inlined, kernel
from spn.engine.records import LONGEST, Machine, Transition
from spn.engine.streams import STEP, run_key, uniforms_at

WIDTH = 16


def _write_draws(
    stock: Rows, shelf: Lanes, first: Lanes, key: Lanes, seed: Lanes, *law: Lanes
) -> None:
    code, mass, *arguments = law
    counters = Variable((lane_numbers(WIDTH) + first) * STEP)
    with when(shelf == 1):
        counters.value = run_key(seed, lane_numbers(WIDTH) + first)
    survival = uniforms_at(counters.value + (key + STEP)) * mass
    for family, number in FAMILY_CODES.items():
        if not family._slow:
            with when(code == number):
                delays = invert(family, None, survival, *arguments)
                stock[shelf] = least(greatest(delays, 0.0), LONGEST)  # only rounding is below zero


@untyped_intrinsic
def _draw(_: Any, stock: Any, numbers: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        items = (Lanes(builder.extract_value(values[1], i)) for i in range(len(numbers)))
        with writing(builder):
            _write_draws(Rows(builder.extract_value(values[0], 0), WIDTH), *items)
        return context.get_dummy_value()

    return types.none(stock, numbers), build


@kernel
def fill_shelf(m: Machine, transition: Transition, shelf: int, first: int, key: int) -> None:
    """`first` is the number of a draw on shelf 0, and of a run on shelf 1."""
    law = transition.laws[0]
    numbers = (shelf, first, key, m.seed_key, law.family, law.mass, law.a, law.b, law.c, law.d)
    _draw(transition.stock, numbers)


@inlined
def take_from_stock(m: Machine, transition: Transition) -> float:
    taken = transition.taken
    if taken == 0:
        if transition.first_run != m.run & -WIDTH:
            transition.first_run = m.run & -WIDTH
            fill_shelf(m, transition, 1, transition.first_run, transition.key)
        position = WIDTH + (m.run & (WIDTH - 1))
    else:
        position = (taken - 1) & (WIDTH - 1)
        if position == 0:
            fill_shelf(m, transition, 0, taken, transition.stream)
    transition.taken = taken + 1
    return transition.stock[position]
