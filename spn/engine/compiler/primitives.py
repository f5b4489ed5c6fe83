"""Machine operations that routines have no spelling for."""

from __future__ import annotations

import math
from typing import Any

from llvmlite import ir

from spn.engine.compiler import native, values
from spn.engine.compiler.flow import Variable, counting
from spn.engine.compiler.known import at_run_time
from spn.engine.compiler.language import primitive
from spn.engine.compiler.structs import Items
from spn.engine.compiler.values import BIT, FLOAT, WORD, Lanes, builder, declare

SCAN_WIDTH = 16  # the length of a span that is scanned must be a multiple of this


def _of_float(name: str, write: Any) -> Any:
    def function(x: float) -> float:
        return write(x)

    function.__name__ = name
    return primitive(function)


exp = _of_float("exp", lambda x: values.call("exp", x))
log = _of_float("log", lambda x: values.call("log", x))
ceil = _of_float("ceil", lambda x: values.call("ceil", x))
expm1 = _of_float("expm1", lambda x: declare("expm1", FLOAT, [x.value]))
log1p = _of_float("log1p", lambda x: declare("log1p", FLOAT, [x.value]))


@primitive
def power(base: float, exponent: float) -> float:
    return values.call("pow", base, exponent)


@primitive
def bits_of(number: float) -> int:
    """The bits of a float as an integer. For floats that are not negative, the order is kept."""
    return values.as_words(number)


@primitive
def float_of(bits: int) -> float:
    return values.as_floats(bits)


@primitive
def least(a: int, b: int) -> int:
    """Without a branch, for values whose order the processor cannot predict."""
    return values.least(a, b)


@primitive
def lowest_bit(bits: int) -> int:
    """The position of the lowest bit that is set."""
    return declare("llvm.cttz.i64", WORD, [bits.value, BIT(0)])


@primitive
def without_lowest_bit(bits: int) -> int:
    return bits & (bits - 1)


@primitive
def nth_bit(bits: int, n: int) -> int:
    """The position of the set bit that has this many below it."""
    if "+bmi2" in native.target()[2]:
        left = declare(
            "llvm.x86.bmi.pdep.64", WORD, [(values.lift(1, WORD) << n).value, bits.value]
        )
        return declare("llvm.cttz.i64", WORD, [left.value, BIT(0)])
    rest = Variable(bits)
    with counting(0, n):
        rest.value &= rest.value - 1
    return declare("llvm.cttz.i64", WORD, [rest.value.value, BIT(0)])


@primitive
def bit_count(bits: int) -> int:
    return declare("llvm.ctpop.i64", WORD, [bits.value])


@primitive
def prefetch(items: Items[Any], index: int, offset: int) -> None:
    """Start loading the cache line this many bytes into an item."""
    address, number = items.at(index).address.plus(offset), ir.IntType(32)
    declare("llvm.prefetch.p0", ir.VoidType(), [address.pointer(), number(0), number(3), number(1)])


@primitive
def copy_words(target: Items[int], source: Items[int]) -> None:
    pointers = [each.first.address.pointer() for each in (target, source)]
    size = at_run_time(source.count) * 8
    declare("llvm.memcpy.p0.p0.i64", ir.VoidType(), [*pointers, size.value, BIT(0)])


@primitive
def scratch(stack: Items[float]) -> Items[float]:
    """Room for passing values. Where every index will be known, it needs no memory."""
    return {} if stack.first.address.constants else stack


@primitive
def least_as_floats(items: Items[int]) -> int:
    """The least of some words that are the bits of floats, or infinity. It passes over nan."""
    rows, least = items.rows(SCAN_WIDTH), Variable(values.lift(math.inf, FLOAT, SCAN_WIDTH))

    def include(row: Any) -> None:
        least.value = values.least(values.as_floats(rows[row]), least.value)

    if isinstance(items.count, int):
        for row in range(items.count // SCAN_WIDTH):
            include(row)
    else:
        with counting(0, items.count >> SCAN_WIDTH.bit_length() - 1) as row:
            include(row)
    found = least.value
    while half := found.width // 2:
        orders = (values.shaped(ir.IntType(32), half)(list(range(n, n + half))) for n in (0, half))
        halves = (builder().shuffle_vector(found.value, found.value, order) for order in orders)
        found = values.least(*map(Lanes, halves))
    return values.as_words(found[0])
