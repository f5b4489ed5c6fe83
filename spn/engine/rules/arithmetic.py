"""Primitives for the rules: operators, the formulas of distributions, draws and tallies."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from spn.engine import streams
from spn.engine.compiler import operators
from spn.engine.compiler.flow import Variable, counting, when
from spn.engine.compiler.known import at_run_time, truth
from spn.engine.compiler.language import Selector, primitive
from spn.engine.compiler.structs import Items
from spn.engine.compiler.values import (
    FLOAT,
    WORD,
    Lanes,
    builder,
    greatest,
    lane_numbers,
    least,
    lift,
)
from spn.engine.constants import LONGEST
from spn.engine.formulas import ARGUMENTS, FAMILY_CODES, inversion
from spn.engine.inverting import invert
from spn.net.expressions import Symbol, fold, postfix
from spn.net.operators import FIXED_ARITY, OPERATORS

ROW = 16  # delays that are drawn at once
TALLY_WIDTH = 4
TALLY_PARTS = ("shift", "total", "squares", "least", "most")


def _applied(name: str, *operands: Lanes) -> Lanes:
    """An operator on single floats."""
    if OPERATORS[name].special:
        return operators.call_special(name, *operands)
    conditions = 1 if name == "where" else len(operands) if name.startswith("logical") else 0
    function = operators.function_of(name)
    return at_run_time(function(*map(truth, operands[:conditions]), *operands[conditions:]), FLOAT)


def _case(code: Any, cases: Sequence[Any], write: Callable[[Any], None]) -> None:
    """Write the case that a code picks; or, if it is not known yet, all of them."""
    if not isinstance(code, Lanes):
        write(cases[code])
        return
    after = builder().append_basic_block()
    switch = builder().switch(code.value, after)
    for number, case in enumerate(cases):
        switch.add_case(WORD(number), block := builder().append_basic_block())
        builder().position_at_end(block)
        write(case)
        builder().branch(after)
    builder().position_at_end(after)


@primitive
def operate(code: Selector, stack: Items[float], top: Selector) -> int:
    """Apply an operator to the top of a stack, and return its new height."""
    if isinstance(stack, dict):
        each = FIXED_ARITY[code]
        operands = [at_run_time(stack[at], FLOAT) for at in range(top - each.arity, top)]
        stack[top - each.arity] = _applied(each.name, *operands)
        return top - each.arity + 1
    rows, height = stack.rows(), Variable(top)

    def write(each: Any) -> None:
        first = top - each.arity
        rows[first] = _applied(each.name, *(rows[first + at] for at in range(each.arity)))
        height.value = first + 1

    _case(code, FIXED_ARITY, write)
    return height.value


@primitive
def formula(family: int, s: float, a: float, b: float, c: float, d: float) -> float:
    """A family's value at the survival probability s."""
    values, found = dict(zip(("s", *ARGUMENTS), (s, a, b, c, d), strict=True)), Variable(s)

    def leaf(item: Any) -> Lanes:
        return values[item.name] if isinstance(item, Symbol) else lift(item)

    def write(each: Any) -> None:
        found.value = fold(postfix(inversion(each)), leaf, _applied)

    _case(family, list(FAMILY_CODES), write)
    return found.value


@primitive
def uniform(key: int, run_key: int, count: int) -> float:
    """The draw of a stream that comes after this many."""
    return streams.nth_uniforms(key, run_key, count)


@primitive
def list_run_keys(keys: Items[int], seed_key: int, first_run: int) -> None:
    keys.rows(ROW)[0] = streams.run_key(seed_key, lane_numbers(ROW) + first_run)


@primitive
def draw_across_runs(rows: Items[float], row: int, key: int, keys: Items[int], count: int) -> None:
    """Fill a row with one draw of each of the runs that have these keys."""
    rows.rows(ROW)[row] = streams.nth_uniforms(key + count * streams.STEP, keys.rows(ROW)[0], 0)


@primitive
def draw_along_run(rows: Items[float], row: int, key: int, run_key: int, count: int) -> None:
    """Fill a row with the next draws of one run."""
    first = key + count * streams.STEP
    rows.rows(ROW)[row] = streams.nth_uniforms(first, run_key, lane_numbers(ROW))


@primitive
def invert_row(
    rows: Items[float], row: int, family: int, mass: float, a: float, b: float, c: float, d: float
) -> None:
    """Turn a row of uniform draws into delays, for a family that has a quick formula."""
    vectors = rows.rows(ROW)

    def write(each: Any) -> None:
        if not each._slow:
            delays = invert(each, None, vectors[row] * mass, a, b, c, d)
            vectors[row] = least(greatest(delays, 0.0), LONGEST)  # only rounding is below zero

    _case(family, list(FAMILY_CODES), write)


@primitive
def tally(tallies: Items[float], totals: Items[float], first: bool) -> None:
    """Add a run's totals to sums that are taken about the first run's, to lose no digits."""
    rows, values = tallies.rows(TALLY_WIDTH), totals.rows(TALLY_WIDTH)
    with counting(0, at_run_time(totals.count) >> TALLY_WIDTH.bit_length() - 1) as group:
        value = values[group]
        shift, total, squares, lowest, highest = (group * len(TALLY_PARTS) + n for n in range(5))
        with when(first, likely=False):
            rows[shift] = rows[lowest] = rows[highest] = value
        gap = value - rows[shift]
        rows[total] += gap
        rows[squares] += gap * gap
        rows[lowest], rows[highest] = least(value, rows[lowest]), greatest(value, rows[highest])
