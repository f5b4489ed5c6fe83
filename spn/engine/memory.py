"""Records gathered in Python, and laid out as one block of memory for a kernel.

While tables are gathered, a span holds a position in the pool of its type of item. The block has
the pools, the root record, the `State` spans and the `Kept` ones, in that order.
"""

from __future__ import annotations

import hashlib
import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spn.engine.compiler.references import Constants
from spn.engine.compiler.structs import Array, Buffer, Kept, Span, State, kind_of, leaves
from spn.net.errors import LimitError

Extent = tuple[int, int]  # the position of the first item, and how many there are
EMPTY: Extent = (0, 0)
EXTENT = Span(Array, None).dtype
_LINE = 64
_APART = 128  # two workers never write to one cache line


class Pools:
    """A growing table for each type of item."""

    def __init__(self) -> None:
        self._chunks: dict[Any, list[Any]] = defaultdict(list)
        self._sizes: dict[Any, int] = defaultdict(int)

    def add(self, hint: Any, items: list[Any] | NDArray[Any]) -> Extent:
        """Append numbers, or records given as tuples of all their fields or as an array to keep."""
        if not len(items):
            return EMPTY
        kind = kind_of(hint)
        chunks, start = self._chunks[kind], self._sizes[kind]
        if isinstance(items, list) and chunks and isinstance(chunks[-1], list):
            chunks[-1] += items
        else:
            chunks.append(items.copy() if isinstance(items, list) else items)
        self._sizes[kind] += len(items)
        return start, len(items)

    def add_each(self, hint: Any, lists: Sequence[Any], items: Any = None) -> NDArray[Any]:
        """Append many lists, and return a column of their extents.

        `items` is an array of the records of all of them, if the caller has made one.
        """
        if not any(lists):
            return np.zeros(len(lists), EXTENT)
        if items is None:
            items = list(itertools.chain.from_iterable(lists))
        start, _ = self.add(hint, items)
        extents = np.empty(len(lists), EXTENT)
        extents["count"] = counts = np.fromiter(map(len, lists), int, len(lists))
        extents["start"] = start + np.cumsum(counts) - counts
        return extents

    def arrays(self) -> dict[Any, NDArray[Any]]:
        return {
            kind: np.concatenate([np.asarray(x, kind.dtype) for x in chunks], dtype=kind.dtype)
            for kind, chunks in self._chunks.items()
        }


def records_of(struct: Any, count: int, **columns: Any) -> NDArray[Any]:
    """Records given field by field. Fields left out are zero."""
    records = np.zeros(count, struct.dtype)
    for name, column in columns.items():
        records[name] = np.asarray(column, struct.dtype[name])
    return records


@dataclass(frozen=True)
class Image:
    """A block as it is before any run, from which any number of working copies can be made."""

    root: Any
    memory: NDArray[np.uint8]
    origin: int  # of the root record
    buffers: Mapping[str, NDArray[Any]]  # that the copies share, and only read
    structure: str  # a digest of all that code for this net may take as constant

    @property
    def constants(self) -> Constants:
        return Constants(self.memory, self.origin)


def lay_out(root: Any, pools: Pools, fields: Mapping[str, Any]) -> Image:
    """`fields` has the items of each `State`, `Kept` and `Buffer` span, and any other value.

    If the root has a span `state`, it is given all the `State` spans, and `initial_state` a copy.
    """
    spans = {name: x.kind for name, x in root.fields.items() if isinstance(x.kind, Span)}
    items = {
        name: np.asarray(fields[name], span.item.dtype)
        for name, span in spans.items()
        if span.storage is not Array and name in fields
    }
    record = records_of(root, 1, **{k: [x] for k, x in fields.items() if k not in items})
    state, kept = ([k for k in items if spans[k].storage is each] for each in (State, Kept))
    state_bytes = sum(_padded(items[name].nbytes) for name in state)
    tables = pools.arrays()
    parts = {**tables, "initial_state": np.zeros(state_bytes, np.uint8), root: record}
    parts |= {name: items[name] for name in (*state, *kept)}
    sizes = (_padded(part.nbytes) for part in parts.values())
    starts = dict(zip([*parts, None], itertools.accumulate(sizes, initial=0), strict=True))
    if starts[None] >= 2**31:
        raise LimitError(
            "the net needs more than 2 GiB of tables; give it fewer arcs or transitions"
        )

    def point(name: str, start: int, count: int) -> None:
        record[name] = (start - starts[root] - root.fields[name].offset, count)

    for name in (*state, *kept):
        point(name, starts[name], len(items[name]))
    if state:
        point("state", starts[state[0]], state_bytes // 8)
        point("initial_state", starts["initial_state"], state_bytes // 8)
    for kind, records in (*tables.items(), (root, record)):
        _resolve(kind, records, starts)
    memory = np.zeros(starts[None], np.uint8)
    for name, part in parts.items():
        memory[starts[name] :][: part.nbytes] = part.view(np.uint8)
    if state:
        memory[starts["initial_state"] :][:state_bytes] = memory[starts[state[0]] :][:state_bytes]
    buffers = {name: each for name, each in items.items() if spans[name].storage is Buffer}
    return Image(root, memory, starts[root], buffers, _structure(tables, root, record))


def _padded(size: int) -> int:
    return -(-size // _LINE) * _LINE


def _resolve(kind: Any, records: NDArray[Any], starts: Mapping[Any, int]) -> None:
    """Turn positions in pools into distances from the fields that hold them."""
    own = starts[kind] + np.arange(len(records)) * kind.dtype.itemsize
    for leaf, column, offset in leaves(kind, records):
        if isinstance(leaf, Span) and leaf.storage is Array:
            first = (
                starts.get(leaf.item, 0) + column["start"].astype(int) * leaf.item.dtype.itemsize
            )
            column["start"] = first - own - offset


def _structure(tables: Mapping[Any, NDArray[Any]], root: Any, record: NDArray[Any]) -> str:
    digest = hashlib.blake2b(digest_size=16)
    for kind, records in (*tables.items(), (root, record)):
        digest.update(f"{getattr(kind, '__name__', kind.dtype)} {len(records)}".encode())
        for leaf, column, _ in leaves(kind, records):
            if isinstance(leaf, Span) or (leaf.structural and (leaf.fixed or kind is not root)):
                digest.update(column.tobytes())
    return digest.hexdigest()


class Memory:
    """A working copy of an image. Its root's fields are read and written by name."""

    def __init__(self, image: Image) -> None:
        self._image, self._buffers = image, dict(image.buffers)
        self.move(image.memory, len(image.memory))

    @classmethod
    def of(cls, root: Any) -> Memory:
        """A record whose spans are all buffers."""
        return cls(lay_out(root, Pools(), {}))

    def move(self, content: NDArray[np.uint8], size: int) -> None:
        """Take a new block of this size, which starts with this content."""
        self.block = allocate(np.uint8, size)
        self.block[: len(content)] = content
        dtype = self._image.root.dtype
        self.root = self.block[self._image.origin :][: dtype.itemsize].view(dtype)[0]
        self.address = self.block.ctypes.data + self._image.origin
        for name, items in self._buffers.items():
            self[name] = items

    def offset_of(self, name: str) -> int:
        return int(self._image.origin + self._image.root.fields[name].offset)

    def __getitem__(self, name: str) -> Any:
        kind = self._image.root.fields[name].kind
        if not isinstance(kind, Span):
            return self.root[name].item()
        if kind.storage is Buffer:
            return self._buffers.get(name, np.zeros(0, kind.item.dtype))
        (start, count), dtype = self.root[name].item(), kind.item.dtype
        return self.block[self.offset_of(name) + start :][: count * dtype.itemsize].view(dtype)

    def __setitem__(self, name: str, value: Any) -> None:
        kind, offset = self._image.root.fields[name]
        if isinstance(kind, Span):
            items = self._buffers[name] = np.ascontiguousarray(value, kind.item.dtype)
            value = (items.ctypes.data - self.address - offset, items.size)
        self.root[name] = value

    def resize(self, name: str, size: int) -> None:
        """Give a buffer this many items: those that fit, and then zeros."""
        old = self[name][:size]
        new = allocate(old.dtype, size)
        new[: len(old)] = old
        self[name] = new


def allocate(dtype: Any, count: int) -> NDArray[Any]:
    """Zeroed items on cache lines of their own."""
    size = count * np.dtype(dtype).itemsize
    block = np.zeros(size + 2 * _APART, np.uint8)
    start = -block.ctypes.data % _APART
    return block[start : start + size].view(dtype)


def power_of_two(least: int) -> int:
    return 1 << max(least - 1, 0).bit_length()
