"""Records and spans as the translator sees them: where they are, and what is known of them.

In code for one net, an address at a known offset from the root carries the net's `Constants`.
Reading a structural field of a table there gives its value at once, and writes no instruction.
"""

from __future__ import annotations

import ast
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from llvmlite import ir

from spn.engine.compiler.flow import Rows
from spn.engine.compiler.known import agreed, at_run_time, combined, never_changes, operands
from spn.engine.compiler.structs import Array, Buffer, Number, Span
from spn.engine.compiler.values import BIT, FLOAT, WORD, Lanes, builder

BYTE = ir.IntType(8)
POINTER = ir.PointerType()


class Constants:
    """The tables of one net, by offset from its root record."""

    def __init__(self, memory: Any, origin: int) -> None:
        self._memory, self._origin = memory, origin

    def read(self, dtype: np.dtype, offset: Any) -> Any:
        found = self._memory.view(dtype)[(self._origin + offset) // dtype.itemsize]
        return agreed(found if dtype == np.bool_ else found.astype(np.int64))


@dataclass(frozen=True, eq=False)
class Address:
    """A pointer and a known offset. With `constants`, the pointer is the root's."""

    base: Any
    offset: Any = 0
    constants: Constants | None = None

    def plus(self, size: Any) -> Address:
        if isinstance(size, Lanes):
            return Address(_step(self.base, size.value), self.offset)
        return Address(self.base, agreed(self.offset + size), self.constants)

    def pointer(self) -> Any:
        pointer, offset = self.base, self.offset
        if isinstance(offset, np.ndarray):
            operand, offset = operands.get().read(offset)
            pointer = _step(pointer, operand.value)
        return _step(pointer, WORD(offset)) if offset else pointer


def _step(pointer: Any, size: Any) -> Any:
    return builder().gep(pointer, [size], source_etype=BYTE)


@dataclass(frozen=True, eq=False)
class Location:
    """Something in memory: a number, a span or a record."""

    kind: Any
    address: Address
    in_table: bool = False
    name: str = ""  # numbers of different names never overlap

    def field(self, name: str) -> Location:
        kind, offset = self.kind.fields[name]
        label = f"{self.kind.__name__}.{name}"
        return Location(kind, self.address.plus(offset), self.in_table, label)

    def load(self) -> Any:
        """A number, a `Spanned`, or for a record the location itself."""
        if isinstance(self.kind, Number):
            return self._number(self.kind, self.address, self.in_table or self.kind.fixed)
        if not isinstance(self.kind, Span):
            return self
        part, moves = Number(self.kind.dtype["start"]), self.kind.storage is Buffer
        start = self._number(part, self.address, not moves)
        count = self._number(part, self.address.plus(part.dtype.itemsize), not moves)
        in_table = self.kind.storage is Array
        first = Location(self.kind.item, self.address.plus(start), in_table, f"{self.name}[]")
        return Spanned(first, count)

    def _number(self, kind: Number, address: Address, fixed: bool) -> Any:
        if fixed and kind.structural and address.constants:
            return address.constants.read(kind.dtype, address.offset)
        loaded = builder().load(address.pointer(), typ=_stored_as(kind))
        if fixed:
            never_changes(loaded)
        else:
            self._label(loaded)
        return at_run_time(Lanes(loaded), held_as(kind))

    def store(self, value: Any) -> None:
        stored, item = at_run_time(value, held_as(self.kind)).value, _stored_as(self.kind)
        if stored.type != item:
            stored = (builder().zext if stored.type == BIT else builder().trunc)(stored, item)
        self._label(builder().store(stored, self.address.pointer()))

    def _label(self, access: Any) -> None:
        """Tell LLVM what cannot overlap, so that it keeps values in registers across stores."""
        if self.name:
            module = builder().module
            labels = vars(module).setdefault("labels", {})
            if self.name not in labels:
                kind = module.add_metadata([self.name, module.add_metadata(["spn"]), WORD(0)])
                labels[self.name] = module.add_metadata([kind, kind, WORD(0)])
            access.set_metadata("tbaa", labels[self.name])


@dataclass(frozen=True, eq=False)
class Spanned:
    """The items of a span."""

    first: Location
    count: Any

    def at(self, index: Any) -> Location:
        size = combined(ast.Mult, index, self.first.kind.dtype.itemsize)
        return replace(self.first, address=self.first.address.plus(size))

    def rows(self, width: int | None = None) -> Rows:
        """Its floats or words, as vectors of this width."""
        pointer = retyped(self.first.address.pointer(), BYTE.as_pointer())
        return Rows(pointer, width, held_as(self.first.kind))

    def is_known(self, most: int) -> bool:
        """Whether it is a table whose items are known, and at most this many."""
        first = self.first
        return bool(first.in_table and first.address.constants and np.max(self.count) <= most)


def retyped(pointer: Any, kind: Any = POINTER) -> Any:
    """Pointers here have no type, which saves a cast at each use. numba's and `Rows`' have one."""
    cast = ir.CastInstr(builder().block, "bitcast", pointer, kind)
    builder()._insert(cast)
    return cast


def held_as(kind: Number) -> Any:
    return {"f": FLOAT, "b": BIT, "i": WORD}[kind.dtype.kind]


def _stored_as(kind: Number) -> Any:
    return FLOAT if kind.dtype.kind == "f" else ir.IntType(8 * kind.dtype.itemsize)
