"""Memory, branches and loops for code written with `Lanes`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from llvmlite import ir

from spn.engine.compiler.values import (
    BIT,
    FLOAT,
    WORD,
    Lanes,
    bits_of_mask,
    builder,
    declare,
    lift,
    shaped,
    where,
)


@dataclass(frozen=True)
class Rows:
    """An array in memory whose entries are `width` items each, or single items."""

    pointer: Any
    width: int | None = None
    item: Any = FLOAT
    start: Any = 0  # in items

    def _address(self, row: Any) -> Any:
        items = builder().bitcast(self.pointer, self.item.as_pointer())
        offset = lift(self.start + row * (self.width or 1), WORD).value
        address = builder().gep(items, [offset], inbounds=True)
        return builder().bitcast(address, shaped(self.item, self.width).as_pointer())

    def __getitem__(self, row: Any) -> Lanes:
        return Lanes(builder().load(self._address(row), align=8))

    def __setitem__(self, row: Any, value: Any) -> None:
        builder().store(lift(value, self.item, self.width).value, self._address(row), align=8)

    def lanes_of(self, row: Any) -> Rows:
        """One row, as single items."""
        return replace(self, width=None, start=self.start + row * self.width)

    def in_vectors(self, count: int) -> Iterator[Rows]:
        """The first items, a few at a time, as row 0 of some vectors."""
        done = 0
        while done < count:
            width = min(4, 1 << (count - done).bit_length() - 1)
            yield replace(self, width=width, start=self.start + done)
            done += width


def constant_rows(numbers: Any, start: Any) -> Rows:
    """Floats that are part of the code."""
    values = ir.ArrayType(FLOAT, len(numbers))([float(number) for number in numbers])
    module = builder().module
    table = ir.GlobalVariable(module, values.type, module.get_unique_name("table"))
    table.initializer, table.global_constant, table.linkage = values, True, "internal"
    return Rows(table, start=start)


def _slot(kind: Any) -> Any:
    """Room on the stack. LLVM keeps it in a register only if it is made as the function starts."""
    here = builder().block
    builder().position_at_start(builder().function.entry_basic_block)
    slot = builder().alloca(kind)
    builder().position_at_end(here)
    return slot


def scratch(count: int, item: Any = FLOAT) -> Rows:
    """Room for some items, which lasts until the function returns."""
    room = _slot(ir.ArrayType(item, count))
    room.align = 64
    return Rows(room, item=item)


def forget(*memory: Rows) -> None:
    """Read this memory afresh from here on. LLVM would rather keep copies, and spill them."""
    pointers = [rows.pointer for rows in memory]
    kind = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
    builder().asm(kind, "", "r," * len(pointers) + "~{memory}", pointers, side_effect=True)


class Variable:
    """A value that can be changed inside a branch or a loop, and read after it."""

    def __init__(self, first: Lanes) -> None:
        self._shape = first.item, first.width
        self._slot = _slot(first.value.type)
        self.value = first

    @property
    def value(self) -> Lanes:
        return Lanes(builder().load(self._slot))

    @value.setter
    def value(self, new: Any) -> None:
        builder().store(lift(new, *self._shape).value, self._slot)

    def set_where(self, mask: Any, new: Any) -> None:
        self.value = where(mask, new, self.value)


class Stored(Variable):
    """The same for a row of memory."""

    def __init__(self, rows: Rows, row: int) -> None:
        self._rows, self._row = rows, row

    @property
    def value(self) -> Lanes:
        return self._rows[self._row]

    @value.setter
    def value(self, new: Any) -> None:
        self._rows[self._row] = new


def when(condition: Lanes, likely: bool | None = None) -> Any:
    """A block that runs only if a single bit is set."""
    return builder().if_then(condition.value, likely)


def guessed(usual: Lanes, if_usual: Sequence[Lanes], if_not: Sequence[Lanes]) -> list[Lanes]:
    """A choice by a branch. Unlike `where`, the processor can go on before it knows the bit."""
    chosen = [Variable(value) for value in if_usual]
    with when(~usual, likely=False):
        for variable, value in zip(chosen, if_not, strict=True):
            variable.value = value
    return [variable.value for variable in chosen]


@contextmanager
def loop() -> Iterator[Callable[[Lanes], None]]:
    """A block that repeats. It gives a function that leaves it unless a bit is set."""
    top, after = builder().append_basic_block("loop"), builder().append_basic_block("after")

    def go_on_if(condition: Lanes) -> None:
        rest = builder().append_basic_block("body")
        builder().cbranch(condition.value, rest, after)
        builder().position_at_end(rest)

    builder().branch(top)
    builder().position_at_end(top)
    yield go_on_if
    builder().branch(top)
    builder().position_at_end(after)


@contextmanager
def counting(start: Any, end: Any) -> Iterator[Lanes]:
    counter = Variable(lift(start, WORD))
    with loop() as go_on_if:
        go_on_if(counter.value < end)
        yield counter.value
        counter.value += 1


@contextmanager
def each_lane(mask: Lanes) -> Iterator[Lanes]:
    """A block that runs for the number of each lane of a mask."""
    left = Variable(bits_of_mask(mask))
    with loop() as go_on_if:
        go_on_if(left.value != 0)
        yield declare("llvm.cttz.i64", WORD, [left.value.value, BIT(1)])
        left.value &= left.value - 1


def lane_by_lane(mask: Lanes, function: Callable[..., Lanes], *operands: Any) -> Lanes:
    """A function of single floats, in the lanes of a mask; 0 in the others."""

    def in_memory(values: Any) -> Rows:
        rows = Rows(_slot(shaped(FLOAT, mask.width)), mask.width)
        rows[0] = values
        return rows

    results, arguments = in_memory(0.0), [in_memory(each).lanes_of(0) for each in operands]
    with each_lane(mask) as lane:
        results.lanes_of(0)[lane] = function(*(each[lane] for each in arguments))
    return results[0]


def first_above(keys: Rows, count: Any, value: Lanes, stride: int = 1, skipped: Any = 0) -> Lanes:
    """The position of the first of some sorted keys that is at least the value, or `count`."""
    low, high = Variable(lift(skipped, WORD)), Variable(lift(count, WORD))
    with loop() as go_on_if:
        go_on_if(low.value < high.value)
        middle = (low.value + high.value) >> 1
        below = keys[middle * stride] < value
        low.set_where(below, middle + 1)
        high.set_where(~below, middle)
    return low.value
