"""Routines compiled by numba, which optimises harder than `translator` and takes far longer.

Most of this file teaches numba the records and spans of `structs`. Primitives are shared with the
translator: they write into numba's function as they would into any other.
"""

from __future__ import annotations

import functools
import operator
import types as python_types
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, overload, register_model

from spn.engine.compiler import jit
from spn.engine.compiler.language import Mode, Routine
from spn.engine.compiler.modules import run_primitive
from spn.engine.compiler.native import machine_code_of
from spn.engine.compiler.references import Address, Location, Spanned, retyped
from spn.engine.compiler.structs import Number, Span
from spn.engine.compiler.values import WORD, Lanes, writing


@functools.cache
def _type_of(kind: Any) -> Any:
    if isinstance(kind, Number):
        return numba.from_dtype(kind.dtype)
    return _SpanType(kind) if isinstance(kind, Span) else _RecordType(kind)


class _RecordType(types.Record):
    """numba names a record by listing its fields, which is slow once records nest."""

    def __init__(self, struct: Any) -> None:
        members = [
            (name, {"type": _type_of(kind), "offset": offset})
            for name, (kind, offset) in struct.fields.items()
        ]
        super().__init__(members, struct.dtype.itemsize, aligned=True)
        self.name = struct.__qualname__

    @property
    def dtype(self) -> np.dtype:
        return np.dtype((np.void, self.size))

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.name, ()


class _SpanType(types.IterableType):
    def __init__(self, span: Span) -> None:
        self.span, self.item = span, _type_of(span.item)
        super().__init__(f"{span.storage.__name__}[{self.item}]")

    @property
    def iterator_type(self) -> _Cursor:
        return _Cursor(self.item)


class _Cursor(types.SimpleIteratorType):
    def __init__(self, item: Any) -> None:
        super().__init__(f"Cursor[{item}]", item)


register_model(_RecordType)(models.RecordModel)


@register_model(_SpanType)
class _SpanModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("start", types.voidptr), ("count", types.int64)])

    def load_from_data_pointer(self, builder: Any, pointer: Any, align: Any = None) -> Any:
        with writing(builder):
            items = Location(self.fe_type.span, Address(retyped(pointer))).load()
            parts = retyped(items.first.address.pointer(), cgutils.voidptr_t), items.count.value
        return cgutils.make_anonymous_struct(builder, parts, self.get_value_type())


@register_model(_Cursor)
class _CursorModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        members = [("at", types.EphemeralPointer(types.voidptr)), ("end", types.voidptr)]
        super().__init__(manager, kind, members)


def _item_pointer(context: Any, builder: Any, item: Any, start: Any, index: Any) -> Any:
    typed = builder.bitcast(start, context.get_data_type(item).as_pointer())
    return builder.gep(typed, [index], inbounds=True)


@intrinsic
def _load(_: Any, items: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = builder.extract_value(arguments[0], 0)
        pointer = _item_pointer(context, builder, items.item, start, arguments[1])
        return context.unpack_value(builder, items.item, pointer)

    return items.item(items, types.int64), build


@intrinsic
def _store(_: Any, items: Any, index: Any, item: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = builder.extract_value(arguments[0], 0)
        pointer = _item_pointer(context, builder, items.item, start, arguments[1])
        context.pack_value(builder, items.item, arguments[2], pointer)
        return context.get_dummy_value()

    return types.none(items, types.int64, items.item), build


@intrinsic
def _length(_: Any, items: Any) -> Any:
    return types.int64(items), lambda c, builder, s, values: builder.extract_value(values[0], 1)


_OVERLOAD = {"jit_options": {"forceinline": True, "_nrt": False}, "strict": False}


@overload(operator.getitem, **_OVERLOAD)
def _getitem(items: Any, index: Any) -> Any:
    return (lambda items, index: _load(items, index)) if isinstance(items, _SpanType) else None


@overload(operator.setitem, **_OVERLOAD)
def _setitem(items: Any, index: Any, item: Any) -> Any:
    if isinstance(items, _SpanType):
        return lambda items, index, item: _store(items, index, item)
    return None


@overload(len, **_OVERLOAD)
def _len(items: Any) -> Any:
    return (lambda items: _length(items)) if isinstance(items, _SpanType) else None


@lower_builtin("getiter", _SpanType)
def _iterate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    start, count = (builder.extract_value(arguments[0], part) for part in (0, 1))
    cursor = context.make_helper(builder, signature.return_type)
    cursor.at = cgutils.alloca_once_value(builder, start)
    end = _item_pointer(context, builder, signature.args[0].item, start, count)
    cursor.end = builder.bitcast(end, start.type)
    return cursor._getvalue()


@lower_builtin("iternext", _Cursor)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    item = signature.args[0].yield_type
    cursor = context.make_helper(builder, signature.args[0], arguments[0])
    at = builder.load(cursor.at)
    more = builder.icmp_unsigned("!=", at, cursor.end)
    result.set_valid(more)
    with builder.if_then(more):
        here, after = (_item_pointer(context, builder, item, at, WORD(i)) for i in (0, 1))
        result.yield_(context.unpack_value(builder, item, here))
        # Most of these loops make one or two turns. The empty assembly hides their length from
        # LLVM, which would otherwise spend longer setting up an unrolled loop than running it.
        hide = ir.FunctionType(at.type, [at.type])
        hidden = builder.asm(hide, "", "=r,0", [builder.bitcast(after, at.type)], False)
        builder.store(hidden, cursor.at)


def _intrinsic(routine: Routine) -> Any:
    """A primitive. One that gives a span gives the one that it was given."""

    def seen(builder: Any, kind: Any, value: Any) -> Any:
        if not isinstance(kind, _SpanType):
            return Lanes(value)
        start, count = (builder.extract_value(value, part) for part in (0, 1))
        return Spanned(Location(kind.span.item, Address(retyped(start))), Lanes(count))

    def typed(_: Any, *given: Any) -> Any:
        pairs = zip(routine.parameters, given, strict=True)
        kinds = [_type_of(kind) if isinstance(kind, Number) else each for kind, each in pairs]

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = cgutils.unpack_tuple(builder, arguments[0])
            cast = map(functools.partial(context.cast, builder), values, given, kinds)
            with writing(builder):
                found = run_primitive(
                    routine, list(map(functools.partial(seen, builder), kinds, cast))
                )
            if isinstance(routine.result, Span):
                return values[0]
            return context.get_dummy_value() if routine.result is None else found.value

        result = given[0] if isinstance(routine.result, Span) else types.none
        if isinstance(routine.result, Number):
            result = _type_of(routine.result)
        return result(types.StarArgTuple.from_types(given)), build

    return intrinsic(typed)


@functools.cache
def _for_numba(routine: Routine) -> Any:
    if routine.mode is Mode.PRIMITIVE:
        return _intrinsic(routine)
    function = routine.function
    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(scope.get(name), Routine):
            scope[name] = _for_numba(scope[name])
    copy = python_types.FunctionType(function.__code__, scope)
    return jit.callee(copy, inlined=routine.mode is Mode.INLINED or bool(routine.over))


def _entry(address: int) -> None:
    _routine(_root_at(address))  # type: ignore[name-defined]  # noqa: F821


def machine_code(routine: Any) -> bytes:
    """A routine of one record, under its own name, to be called as `jit.entry` says."""
    root = _type_of(routine.parameters[0])

    @intrinsic
    def root_at(_: Any, address: Any) -> Any:
        return root(types.int64), lambda c, b, s, a: b.inttoptr(a[0], c.get_value_type(root))

    scope = globals() | {"_routine": _for_numba(routine), "_root_at": root_at}
    entry = python_types.FunctionType(_entry.__code__, scope)
    return machine_code_of(jit.entry(entry, routine.name))
