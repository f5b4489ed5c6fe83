"""Routines as the functions of an LLVM module: general ones, or those for the tables of one net.

Code for each transition of a large net would take too long to compile. So a specialised routine is
first written for all its items at once, and `known.Split` breaks that class up wherever its members
would need different code. Each function takes the root record and its member's row of operands.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir

from spn.engine.compiler.known import Operands, Split, agreed, at_run_time, operands, settled
from spn.engine.compiler.language import Mode, Routine
from spn.engine.compiler.references import (
    BYTE,
    POINTER,
    Address,
    Constants,
    Location,
    Spanned,
    held_as,
    retyped,
)
from spn.engine.compiler.structs import Array, Number, Span, kind_of
from spn.engine.compiler.translator import MOST_UNROLLED, Translator
from spn.engine.compiler.values import WORD, Lanes, builder, writing

# Each takes some 50 microseconds to compile. Past them, the rarest classes share general code.
MOST_INSTRUCTIONS = 100_000


def run_primitive(routine: Routine, arguments: Sequence[Any]) -> Any:
    """Its numbers are passed as `Lanes`, but for a `Selector` that is known."""

    def given(kind: Any, value: Any) -> Any:
        if not isinstance(kind, Number):
            return value
        return settled(value) if kind.fixed else at_run_time(value, held_as(kind))

    return routine.function(*map(given, routine.parameters, arguments))


def _is_known(value: Any) -> bool:
    return (
        value.is_known(MOST_UNROLLED)
        if isinstance(value, Spanned)
        else not isinstance(value, Lanes)
    )


def _passed_as(kind: Any) -> list[Any]:
    if isinstance(kind, Number):
        return [held_as(kind)]
    return [POINTER, WORD] if isinstance(kind, Span) else [POINTER]


def _passed(kind: Any, value: Any) -> list[Any]:
    if isinstance(kind, Number):
        return [at_run_time(value, held_as(kind)).value]
    if isinstance(kind, Span):
        return [value.first.address.pointer(), at_run_time(value.count).value]
    return [value.address.pointer()]


def _received(kind: Any, values: Any) -> Any:
    if isinstance(kind, Number):
        return Lanes(next(values))
    if isinstance(kind, Span):
        first = Location(kind.item, Address(next(values)), kind.storage is Array)
        return Spanned(first, Lanes(next(values)))
    return Location(kind, Address(next(values)))


class General:
    """A module whose functions read the tables as they run."""

    def __init__(self, entries: Sequence[Any]) -> None:
        self.module = ir.Module()
        for entry in entries:
            self._function(entry)

    def _call(self, routine: Routine, arguments: list[Any]) -> Any:
        if routine.mode is Mode.PRIMITIVE:
            return run_primitive(routine, arguments)
        known = routine.mode is Mode.INLINED_IF_KNOWN and _is_known(arguments[1])
        if routine.mode is Mode.INLINED or known:
            return Translator(routine, self._call).run(arguments)
        values = itertools.chain(*map(_passed, routine.parameters, arguments))
        return Lanes(builder().call(self._function(routine), list(values)))

    def _type(self, routine: Routine, parameters: Sequence[Any]) -> Any:
        result = ir.VoidType() if routine.result is None else held_as(routine.result)
        return ir.FunctionType(result, parameters)

    def _declare(self, routine: Routine, name: str, parameters: Sequence[Any]) -> Any:
        function = ir.Function(self.module, self._type(routine, parameters), name)
        function.attributes.add("nounwind")
        if routine.mode is Mode.RARE:
            function.calling_convention = "preserve_allcc"  # so that its callers save nothing
            function.attributes.add("cold")
        return function

    def _function(self, routine: Routine) -> Any:
        if routine.name not in self.module.globals:
            parameters = list(itertools.chain(*map(_passed_as, routine.parameters)))
            self._define(routine, self._declare(routine, routine.name, parameters))
        return self.module.globals[routine.name]

    def _define(self, routine: Routine, function: Any) -> None:
        values = iter(function.args)
        with writing(ir.IRBuilder(function.append_basic_block())):
            self._write(routine, [_received(kind, values) for kind in routine.parameters])

    def _write(self, routine: Routine, arguments: list[Any]) -> None:
        result = Translator(routine, self._call).run(arguments)
        if routine.result is None:
            builder().ret_void()
        else:
            builder().ret(at_run_time(result, held_as(routine.result)).value)


@dataclass
class _Classes:
    """The functions of a specialised routine, and for each item its function and its row."""

    functions: list[Any]
    function_of: Any
    row_of: Any  # an offset into `rows`
    rows: Any
    dispatch: Any = None


class Specialised(General):
    """A module for one net. It is linked with the general one, which has the other routines."""

    def __init__(self, entry: Any, name: str, constants: Constants) -> None:
        super().__init__([])
        self._constants, self._written = constants, 0
        self._classes: dict[Routine, _Classes] = {}
        self._numbers = itertools.count()
        function = self._declare(entry, name, [POINTER])
        with writing(ir.IRBuilder(function.append_basic_block())):
            self._write(entry, [self._root(entry, function)])

    def _root(self, routine: Routine, function: Any) -> Location:
        return Location(routine.parameters[0], Address(function.args[0], 0, self._constants))

    def _define(self, routine: Routine, function: Any) -> None:
        """The general module defines it."""

    def _call(self, routine: Routine, arguments: list[Any]) -> Any:
        if routine.mode is not Mode.SPECIALISED:
            return super()._call(routine, arguments)
        if routine not in self._classes:
            self._classes[routine] = self._classify(routine, arguments[0])
        classes, root, index = self._classes[routine], arguments[0].address.base, 0
        if routine.over:
            index = arguments[1]
        number = None if isinstance(index, Lanes) else agreed(classes.function_of[index])
        if not isinstance(number, int):  # the class is known only when the code runs
            classes.dispatch = classes.dispatch or self._dispatch(routine, classes)
            return Lanes(builder().call(classes.dispatch, [root, at_run_time(index).value]))
        row = Address(classes.rows, agreed(classes.row_of[index])).pointer()
        return Lanes(builder().call(classes.functions[number], [root, row]))

    def _classify(self, routine: Routine, root: Location) -> _Classes:
        """Start with one class of all items, and split it wherever its members differ."""
        count = root.field(routine.over).load().count if routine.over else 1
        waiting = [(0, 0, np.arange(count))] if count else []
        done, unspecialised = [], []
        while waiting:
            members = heapq.heappop(waiting)[2]
            if self._written > MOST_INSTRUCTIONS and routine.over:
                unspecialised.append(members)
                continue
            try:
                done.append(self._specialise(routine, members, known=True))
            except Split as split:
                order = np.argsort(split.values, kind="stable")
                edges = np.flatnonzero(np.diff(split.values[order])) + 1
                for part in np.split(members[order], edges):
                    heapq.heappush(waiting, (-len(part), part[0], part))
        if unspecialised:
            done.append(self._specialise(routine, np.concatenate(unspecialised), known=False))
        function_of, row_of, rows = np.zeros(count, int), np.zeros(count, int), b""
        for number, (_, members, table) in enumerate(done):
            function_of[members] = number
            row_of[members] = len(rows) + table[0].nbytes * np.arange(len(members))
            rows += table.tobytes()
        return _Classes([each[0] for each in done], function_of, row_of, self._data(rows))

    def _specialise(self, routine: Routine, members: Any, known: bool) -> tuple[Any, Any, Any]:
        """A function for these members, the members, and their rows of operands."""
        function = self._internal(routine, POINTER)
        token = operands.set(found := Operands(function.args[1]))
        try:
            with writing(ir.IRBuilder(function.append_basic_block())):
                index = agreed(members) if known else at_run_time(members)
                self._write(
                    routine, [self._root(routine, function), index][: len(routine.parameters)]
                )
        except Split:
            del self.module.globals[function.name]
            raise
        finally:
            operands.reset(token)
            self._written += sum(len(block.instructions) for block in function.blocks)
        return function, members, np.array(found.columns, np.int64).reshape(-1, len(members)).T

    def _internal(self, routine: Routine, second: Any) -> Any:
        name = f"{routine.function.__name__}.{next(self._numbers)}"
        function = self._declare(routine, name, [POINTER, second])
        function.linkage = "internal"
        return function

    def _dispatch(self, routine: Routine, classes: _Classes) -> Any:
        """A function that finds an item's class and row when it runs."""
        function = self._internal(routine, WORD)
        root, index = function.args
        table = self._data(np.column_stack([classes.function_of, classes.row_of]).tobytes())
        entries = Spanned(Location(kind_of(int), Address(table), in_table=True), None)
        with writing(ir.IRBuilder(function.append_basic_block())):
            number, offset = (entries.at(2 * Lanes(index) + part).load() for part in (0, 1))
            row = Address(classes.rows).plus(offset).pointer()
            kind = ir.ArrayType(POINTER, len(classes.functions))
            targets = Address(self._constant(kind(classes.functions))).plus(number * 8)
            target = builder().load(targets.pointer(), typ=POINTER)
            target = retyped(target, self._type(routine, [POINTER, POINTER]).as_pointer())
            result = builder().call(target, [root, row], tail=True)
            builder().ret_void() if routine.result is None else builder().ret(result)
        return function

    def _data(self, content: bytes) -> Any:
        return self._constant(ir.ArrayType(BYTE, len(content))(bytearray(content)))

    def _constant(self, value: Any) -> Any:
        data = ir.GlobalVariable(self.module, value.type, f"data.{next(self._numbers)}")
        data.initializer, data.global_constant = value, True
        data.linkage, data.align = "internal", 64
        return ir.FormattedConstant(POINTER, data.get_reference())
