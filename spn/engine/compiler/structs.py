"""C-like records for kernels, declared as annotated classes.

A record may point to arrays of other records, so a kernel reaches everything from one address.
Such a field is a span: how far its first item is from the field itself, and how many there are.
A block of records therefore means the same wherever it is copied to.
"""

from __future__ import annotations

import typing
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

Item = TypeVar("Item")


@dataclass(frozen=True)
class Number:
    """The type of a field that holds one number."""

    dtype: np.dtype
    structural: bool = True  # in a table, code for one net may take it as a constant
    fixed: bool = False  # it never changes, even outside a table


Int8 = Annotated[int, Number(np.dtype(np.int8))]
Int32 = Annotated[int, Number(np.dtype(np.int32))]
Opaque = Annotated[int, Number(np.dtype(np.int64), structural=False)]
Fixed = Annotated[int, Number(np.dtype(np.int64), fixed=True)]
_PLAIN = {
    int: Number(np.dtype(np.int64)),
    bool: Number(np.dtype(np.bool_)),
    float: Number(np.dtype(np.float64), structural=False),  # so parameters never change the code
}


class Items(Generic[Item]):
    """What kernels can do with a span. Its subclasses say where the items are."""

    if typing.TYPE_CHECKING:

        def __getitem__(self, index: int) -> Item: ...
        def __setitem__(self, index: int, item: Item) -> None: ...
        def __iter__(self) -> Iterator[Item]: ...
        def __len__(self) -> int: ...


class Array(Items[Item]):
    """A table, which never changes."""


class State(Items[Item]):
    """Items that each run starts afresh."""


class Kept(Items[Item]):
    """Items that outlast a run."""


class Buffer(Items[Item]):
    """Items whose number and address Python may change between two calls."""


@dataclass(frozen=True)
class Span:
    """The type of a field that points to items."""

    storage: type
    item: Any

    @property
    def dtype(self) -> np.dtype:
        part = np.int64 if self.storage is Buffer else np.int32
        return np.dtype([("start", part), ("count", part)], align=True)


class Field(NamedTuple):
    kind: Any  # a Number, a Span or a Struct
    offset: int


class Struct:
    dtype: ClassVar[np.dtype]
    fields: ClassVar[dict[str, Field]]

    def __init_subclass__(cls, size: int = 0) -> None:
        """A `size` in bytes pads the record, as to whole cache lines."""
        hints = typing.get_type_hints(cls, include_extras=True)
        kinds = {name: kind_of(hints[name]) for name in cls.__annotations__}
        parts: Any = {"names": list(kinds), "formats": [kind.dtype for kind in kinds.values()]}
        cls.dtype = np.dtype(parts | ({"itemsize": size} if size else {}), align=True)
        layout: Any = cls.dtype.fields
        cls.fields = {name: Field(kind, layout[name][1]) for name, kind in kinds.items()}


def kind_of(hint: Any) -> Any:
    """The Number, Span or Struct that an annotation stands for."""
    origin = typing.get_origin(hint)
    if origin is Annotated:
        return typing.get_args(hint)[1]
    if origin is not None:
        return Span(origin, kind_of(typing.get_args(hint)[0]))
    return _PLAIN.get(hint, hint)


def leaves(kind: Any, items: Any, offset: int = 0) -> Iterator[tuple[Any, Any, int]]:
    """The type, the column and the offset of each number or span in an array, however nested."""
    if isinstance(kind, (Number, Span)):
        yield kind, items, offset
        return
    for name, field in kind.fields.items():
        yield from leaves(field.kind, items[name], offset + field.offset)
