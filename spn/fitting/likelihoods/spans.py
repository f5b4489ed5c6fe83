"""Operations on spans of floats, for the loops of the exact likelihoods."""

from __future__ import annotations

from typing import Any, cast

from llvmlite import ir

from spn.engine.compiler.flow import Variable, counting
from spn.engine.compiler.language import primitive
from spn.engine.compiler.references import BYTE, Spanned
from spn.engine.compiler.structs import Items
from spn.engine.compiler.values import BIT, call, declare, greatest

WIDTH = 16  # sums that grow side by side: enough vectors that none waits for its last addition


@primitive
def row(matrix: Items[float], index: int, length: int) -> Items[float]:
    """A row of a matrix that is stored row after row."""
    return _part(matrix, index * length, length)


@primitive
def clear(items: Items[float], low: int, high: int) -> None:
    """Set to 0 the items from low to before high."""
    start, size = _part(items, low, 0).first.address.pointer(), greatest(high - low, 0) * 8
    declare("llvm.memset.p0.i64", ir.VoidType(), [start, BYTE(0), size.value, BIT(0)])


@primitive
def add_scaled(items: Items[float], factor: float, totals: Items[float]) -> None:
    """Add a multiple of each item to its total, four at a time while there are four."""
    source, target = cast(Spanned, items), cast(Spanned, totals)
    fours = target.count >> 2
    for width, start, end in [(4, 0, fours), (None, fours * 4, target.count)]:
        with counting(start, end) as index:
            sums = target.rows(width)
            sums[index] = sums[index] + source.rows(width)[index] * factor


@primitive
def convolve(
    totals: Items[float], at: int, entries: Items[float], low: int, high: int, kernel: Items[float]
) -> None:
    """Add to totals[c] each entries[i] * kernel[WIDTH + c - i], for i from low to before high.

    It does so for WIDTH values of c from `at`. `high` may not be above `at + WIDTH`.
    """
    vector = _part(totals, at, WIDTH).rows(WIDTH)
    sums = Variable(vector[0])
    with counting(low, high) as index:
        shifted = _part(kernel, WIDTH + at - index, WIDTH).rows(WIDTH)[0]
        entry = _part(entries, index, 1).first.load()
        sums.value = call("fmuladd", entry, shifted, sums.value)
    vector[0] = sums.value


def _part(items: Any, start: Any, count: Any) -> Any:
    return Spanned(items.at(start), count)
