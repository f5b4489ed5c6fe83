"""Delays drawn ahead, a vector at a time, for transitions whose law is one fixed formula.

A stream is a counter, so any draw can be made early. A stock has two shelves: the first draw of
each of WIDTH runs, which is all that a short run takes, and the next WIDTH draws of this run.
"""

from __future__ import annotations

from spn.engine.formulas import invert_lanes
from spn.engine.jit import inlined, kernel
from spn.engine.lanes import WIDTH, Lanes, lane_numbers, spread, store, where
from spn.engine.records import LONGEST, Machine, Transition
from spn.engine.streams import STEP, run_key, uniforms_at


@kernel
def fill_shelf(transition: Transition, shelf: int, counters: Lanes) -> None:
    law = transition.laws[0]
    survival = uniforms_at(counters) * law.mass
    a, b, c, d = spread(law.a), spread(law.b), spread(law.c), spread(law.d)
    delays = invert_lanes(law.family, survival, a, b, c, d)
    delays = where(delays > 0.0, delays, 0.0)  # only rounding is below zero
    store(transition.stock, shelf, where(delays < LONGEST, delays, LONGEST))


@kernel
def stock_first_draws(m: Machine, transition: Transition) -> None:
    transition.first_run = m.run & -WIDTH
    keys = run_key(m.seed_key, lane_numbers() + transition.first_run)
    fill_shelf(transition, WIDTH, keys + (transition.key + STEP))


@kernel
def stock_next_draws(transition: Transition) -> None:
    counters = (lane_numbers() + (transition.taken + 1)) * STEP
    fill_shelf(transition, 0, counters + transition.stream)


@inlined
def take_from_stock(m: Machine, transition: Transition) -> float:
    taken = transition.taken
    if taken == 0:
        if transition.first_run != m.run & -WIDTH:
            stock_first_draws(m, transition)
        position = WIDTH + (m.run & (WIDTH - 1))
    else:
        position = (taken - 1) & (WIDTH - 1)
        if position == 0:
            stock_next_draws(transition)
    transition.taken = taken + 1
    return transition.stock[position]
