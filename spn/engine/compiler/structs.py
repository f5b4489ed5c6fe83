"""C-like records for kernels, declared as annotated classes.

Each class gives a NumPy dtype for Python and a numba type for kernels. A record may hold arrays
of other records, so a kernel reaches everything from one pointer. Passing NumPy arrays between
small functions instead costs seven words and a reference count each.
"""

from __future__ import annotations

import operator
import typing
from collections.abc import Callable, Iterator
from typing import Annotated, Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, overload, register_model

Int8 = Annotated[int, "int8"]
Int32 = Annotated[int, "int32"]
Word = Annotated[int, "uint64"]
Item = TypeVar("Item")
SPAN = np.dtype([("start", np.int64), ("end", np.int64)])


class Array(Protocol, Generic[Item]):
    """A field that points to items stored elsewhere. In NumPy it is a pair of addresses."""

    def __getitem__(self, index: int) -> Item: ...
    def __setitem__(self, index: int, item: Item) -> None: ...
    def __iter__(self) -> Iterator[Item]: ...
    def __len__(self) -> int: ...


class Struct:
    dtype: ClassVar[np.dtype]
    numba_type: ClassVar[Any]
    item_dtypes: ClassVar[dict[str, np.dtype]]  # of its Array fields

    def __init_subclass__(cls) -> None:
        hints = typing.get_type_hints(cls, include_extras=True)
        fields = {name: hints[name] for name in cls.__annotations__}
        described = {name: _describe(hint) for name, hint in fields.items()}
        cls.dtype = np.dtype([(name, dtype) for name, (dtype, _) in described.items()], align=True)
        offsets: Any = cls.dtype.fields
        members = [
            (name, {"type": kind, "offset": offsets[name][1]})
            for name, (_, kind) in described.items()
        ]
        cls.numba_type = _Record(cls.__qualname__, members, cls.dtype.itemsize)
        cls.item_dtypes = {
            name: _describe(typing.get_args(hint)[0])[0]
            for name, hint in fields.items()
            if typing.get_origin(hint) is Array
        }


def _describe(hint: Any) -> tuple[np.dtype, Any]:
    if typing.get_origin(hint) is Array:
        return SPAN, _ArrayType(_describe(typing.get_args(hint)[0])[1])
    if isinstance(hint, type) and issubclass(hint, Struct):
        return hint.dtype, hint.numba_type
    plain = {int: "int64", float: "float64", bool: "bool_"}
    name = plain.get(hint) or typing.get_args(hint)[1]
    return np.dtype(name), getattr(types, name)


class _Record(types.Record):
    """numba names a record by listing its fields, which is slow once records nest."""

    def __init__(self, name: str, members: list[Any], size: int) -> None:
        super().__init__(members, size, aligned=True)
        self.name = name

    @property
    def dtype(self) -> np.dtype:
        return np.dtype((np.void, self.size))

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.name, ()


class _ArrayType(types.IterableType):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Array[{item}]")

    @property
    def iterator_type(self) -> _Cursor:
        return _Cursor(self.item)


class _Cursor(types.SimpleIteratorType):
    def __init__(self, item: Any) -> None:
        super().__init__(f"Cursor[{item}]", item)


register_model(_Record)(models.RecordModel)


@register_model(_ArrayType)
class _ArrayModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("start", types.voidptr), ("end", types.voidptr)])


@register_model(_Cursor)
class _CursorModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        members = [("at", types.EphemeralPointer(types.voidptr)), ("end", types.voidptr)]
        super().__init__(manager, kind, members)


def _item_pointer(context: Any, builder: Any, item: Any, start: Any, index: Any) -> Any:
    typed = builder.bitcast(start, context.get_data_type(item).as_pointer())
    return builder.gep(typed, [index], inbounds=True)


def _indexed(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    start = builder.extract_value(arguments[0], 0)
    return _item_pointer(context, builder, signature.args[0].item, start, index)


@intrinsic
def _load(_: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _indexed(context, builder, signature, arguments)
        return context.unpack_value(builder, array.item, pointer)

    return array.item(array, index), build


@intrinsic
def _store(_: Any, array: Any, index: Any, item: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _indexed(context, builder, signature, arguments)
        context.pack_value(builder, array.item, arguments[2], pointer)
        return context.get_dummy_value()

    return types.none(array, index, array.item), build


@intrinsic
def _length(_: Any, array: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        start, end = (
            builder.ptrtoint(builder.extract_value(arguments[0], i), word) for i in (0, 1)
        )
        size = context.get_abi_sizeof(context.get_data_type(array.item))
        return builder.sdiv(builder.sub(end, start), word(size), flags=["exact"])

    return types.int64(array), build


_OVERLOAD = {"jit_options": {"forceinline": True, "_nrt": False}, "strict": False}


@overload(operator.getitem, **_OVERLOAD)
def _getitem(array: Any, index: Any) -> Any:
    return (lambda array, index: _load(array, index)) if isinstance(array, _ArrayType) else None


@overload(operator.setitem, **_OVERLOAD)
def _setitem(array: Any, index: Any, item: Any) -> Any:
    if isinstance(array, _ArrayType):
        return lambda array, index, item: _store(array, index, item)
    return None


@overload(len, **_OVERLOAD)
def _len(array: Any) -> Any:
    return (lambda array: _length(array)) if isinstance(array, _ArrayType) else None


@lower_builtin("getiter", _ArrayType)
def _iterate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cursor = context.make_helper(builder, signature.return_type)
    cursor.at = cgutils.alloca_once_value(builder, builder.extract_value(arguments[0], 0))
    cursor.end = builder.extract_value(arguments[0], 1)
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
        here, after = (_item_pointer(context, builder, item, at, ir.IntType(64)(i)) for i in (0, 1))
        result.yield_(context.unpack_value(builder, item, here))
        # Most of these loops make one or two turns. The empty assembly hides their length from
        # LLVM, which would otherwise spend longer setting up an unrolled loop than running it.
        hide = ir.FunctionType(at.type, [at.type])
        hidden = builder.asm(hide, "", "=r,0", [builder.bitcast(after, at.type)], False)
        builder.store(hidden, cursor.at)


Record = TypeVar("Record", bound=Struct)


def record_at(struct: type[Record]) -> Callable[[int], Record]:
    """A kernel function that gives the record at an address."""

    @intrinsic
    def cast(_: Any, address: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(struct.numba_type))

        return struct.numba_type(types.int64), build

    return typing.cast(Any, cast)
