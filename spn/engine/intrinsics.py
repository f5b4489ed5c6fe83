"""Single machine operations that numba has no spelling for."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

untyped_intrinsic: Any = intrinsic  # its result is called without the first argument


@untyped_intrinsic
def bits_of(_: Any, number: Any) -> Any:
    """The bits of a float as an integer. For floats that are not negative, the order is kept."""
    return types.int64(types.float64), lambda c, b, s, a: b.bitcast(a[0], ir.IntType(64))


@untyped_intrinsic
def float_of(_: Any, bits: Any) -> Any:
    return types.float64(types.int64), lambda c, b, s, a: b.bitcast(a[0], ir.DoubleType())


@untyped_intrinsic
def select(typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """A choice made without a branch, for conditions that the processor cannot predict."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    kind = typing.unify_pairs(types.unliteral(if_true), types.unliteral(if_false))
    return kind(types.boolean, kind, kind), build


@untyped_intrinsic
def prefetch(_: Any, item: Any, offset: Any) -> Any:
    """Start loading the cache line this many bytes into a record or an `Array`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start, number = arguments[0], ir.IntType(32)
        if not isinstance(item, types.Record):
            start = builder.extract_value(start, 0)
        address = builder.gep(builder.bitcast(start, cgutils.voidptr_t), [arguments[1]])
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, number(0), number(3), number(1)])
        return context.get_dummy_value()

    return types.none(item, types.int64), build
