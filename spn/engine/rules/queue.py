"""The tournament that finds the earliest clock. Node 1 is the root, and the leaves are the timers.

A timer's key is the bits of its due time, with its number in place of the last few. Each node holds
the least key below it, so the root names the winner, unless another is due at very nearly its time.
"""

from __future__ import annotations

from spn.engine.compiler.language import called, inlined
from spn.engine.compiler.primitives import bits_of, float_of, least
from spn.engine.records import Machine

NEVER = 0x7FF << 52  # the bits of infinity


@inlined
def leaves_of(m: Machine) -> int:
    return len(m.queue) >> 1


@inlined
def climb(m: Machine, timer: int, key: int) -> None:
    queue, node = m.queue, leaves_of(m) + timer
    queue[node] = key
    for _ in range(m.queue_depth):
        key = least(key, queue[node ^ 1])
        node >>= 1
        queue[node] = key


@inlined
def set_due(m: Machine, timer: int, due: float) -> None:
    key = bits_of(due) & -leaves_of(m) | timer
    if key != m.queue[leaves_of(m) + timer]:
        climb(m, timer, key)


@inlined
def earliest(m: Machine) -> tuple[int, float]:
    """A timer that is due first or very nearly, and a time that no timer is due before."""
    return m.queue[1] & (leaves_of(m) - 1), float_of(m.queue[1] & -leaves_of(m))


@inlined
def last_key(m: Machine, time: float) -> int:
    """No timer that is due by this time has a greater key."""
    return bits_of(time) | (leaves_of(m) - 1)


@inlined
def take_if_alone(m: Machine, timer: int, limit: float) -> bool:
    """Take the winner out of the queue, unless another timer may be due by the limit."""
    climb(m, timer, NEVER | timer)
    if m.queue[1] > last_key(m, limit):
        return True
    put_back(m, timer)
    return False


@called
def put_back(m: Machine, timer: int) -> None:
    set_due(m, timer, m.clocks[timer].due)


@inlined
def list_close(m: Machine, limit: float) -> None:
    """Put in `m.close` the timers that may be due by the limit, level by level from the root."""
    queue, close, last = m.queue, m.close, last_key(m, limit)
    close[0], start, end = 1, 0, 1
    for _ in range(m.queue_depth):
        later = end
        for position in range(start, end):
            left = 2 * close[position]
            close[later] = left
            later += queue[left] <= last
            close[later] = left + 1
            later += queue[left + 1] <= last
        start, end = end, later
    for position in range(start, end):
        close[position - start] = close[position] - leaves_of(m)
    m.close_count = end - start
