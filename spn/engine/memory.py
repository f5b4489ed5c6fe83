"""Records gathered in Python, and laid out in memory for a kernel.

While they are gathered, an `Array` field holds a range of positions in the pool of its item type.
Each worker gets its own copy of the pools, with those ranges turned into addresses.
"""

from __future__ import annotations

import gc
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spn.engine.compiler.structs import SPAN, Struct

Span = tuple[int, int]
EMPTY: Span = (0, 0)
_LINE = 128  # two workers never write to one cache line


class Pools:
    """A growing list of items for each type."""

    def __init__(self) -> None:
        self._chunks: dict[np.dtype, list[Any]] = defaultdict(list)
        self._sizes: dict[np.dtype, int] = defaultdict(int)
        self._structs: dict[np.dtype, type[Struct]] = {}

    def _dtype(self, kind: Any) -> np.dtype:
        if not issubclass(kind, Struct):
            return np.dtype(kind)
        self._structs[kind.dtype] = kind
        return kind.dtype

    def add(self, kind: Any, items: list[Any] | NDArray[Any]) -> Span:
        """Append numbers, or records given as an array or as tuples of all their fields."""
        if not len(items):
            return EMPTY
        dtype = self._dtype(kind)
        chunks, start = self._chunks[dtype], self._sizes[dtype]
        if isinstance(items, list) and chunks and isinstance(chunks[-1], list):
            chunks[-1] += items
        else:
            chunks.append(items.copy())
        self._sizes[dtype] += len(items)
        return start, start + len(items)

    def add_each(self, kind: Any, lists: Iterable[list[Any]]) -> NDArray[Any]:
        """Append many lists, and return a column of their spans."""
        lists = list(lists)
        start, _ = self.add(kind, [item for items in lists for item in items])
        sizes = np.array([len(items) for items in lists], dtype=np.int64)
        spans = np.empty(len(lists), SPAN)
        spans["end"] = start + np.cumsum(sizes)
        spans["start"] = spans["end"] - sizes
        return spans

    def add_columns(self, struct: type[Struct], count: int, **columns: Any) -> Span:
        """Append records given field by field. Fields left out are zero."""
        records = np.zeros(count, struct.dtype)
        for name, column in columns.items():
            records[name] = np.array(column, struct.dtype[name])
        return self.add(struct, records)

    def freeze(self) -> Image:
        arrays = {
            dtype: np.concatenate([np.asarray(chunk, dtype) for chunk in chunks], dtype=dtype)
            for dtype, chunks in self._chunks.items()
        }
        return Image(arrays, self._structs)


class Image:
    """Finished pools, from which any number of working copies can be made."""

    def __init__(
        self, arrays: dict[np.dtype, NDArray[Any]], structs: dict[np.dtype, type[Struct]]
    ) -> None:
        self._arrays, self._structs = arrays, structs

    def load(self) -> dict[np.dtype, NDArray[Any]]:
        copies = {dtype: allocate(dtype, len(array)) for dtype, array in self._arrays.items()}
        for dtype, array in self._arrays.items():
            copies[dtype].view(np.uint8)[:] = array.view(np.uint8)
        addresses = {dtype: copy.ctypes.data for dtype, copy in copies.items()}
        for dtype, struct in self._structs.items():
            for name, item in struct.item_dtypes.items():
                for edge in ("start", "end"):
                    column = copies[dtype][name][edge]
                    column *= item.itemsize
                    column += addresses.get(item, 0)
        return copies


class Holder:
    """One record for a kernel, with the NumPy arrays that its `Array` fields point to."""

    def __init__(self, struct: type[Struct]) -> None:
        self._record, self._dtypes = allocate(struct.dtype, 1), struct.item_dtypes
        self._arrays = {name: np.zeros(0, dtype) for name, dtype in self._dtypes.items()}
        self.address = self._record.ctypes.data

    def __getitem__(self, name: str) -> Any:
        return self._arrays[name] if name in self._arrays else self._record[name].item()

    def __setitem__(self, name: str, value: Any) -> None:
        if name in self._arrays:
            self._arrays[name] = np.ascontiguousarray(value, self._dtypes[name])
            value = span_of(self._arrays[name])
        self._record[name] = value

    def resize(self, name: str, size: int) -> None:
        """Keep the items that fit, and add zeros."""
        old, new = self._arrays[name][:size], allocate(self._dtypes[name], size)
        new[: len(old)] = old
        self[name] = new


@contextmanager
def collector_paused() -> Iterator[None]:
    """While a large net is laid out, Python would search it for cycles again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def allocate(dtype: Any, count: int) -> NDArray[Any]:
    """Zeroed items on cache lines of their own."""
    size = count * np.dtype(dtype).itemsize
    block = np.zeros(size + 2 * _LINE, np.uint8)
    start = -block.ctypes.data % _LINE
    return block[start : start + size].view(dtype)


def span_of(array: NDArray[Any]) -> Span:
    """The addresses by which a kernel sees an array. The caller keeps the array alive."""
    return array.ctypes.data, array.ctypes.data + array.nbytes
