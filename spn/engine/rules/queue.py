"""The tournament that finds the earliest clock. Node 1 is the root, and the leaves are the timers.

A timer's key is the bits of its due time, with its number in place of the last few. Each node holds
the least key below it, so the root names the winner, unless another is due at very nearly its time.
"""

from __future__ import annotations

from spn.engine.compiler.language import inlined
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
    old = m.queue[leaves_of(m) + timer]
    if key == old:
        return
    climb(m, timer, key)
    # The root has the answer, but by guessing these branches the processor starts on the next
    # firing while the new time is still being drawn.
    if key < m.least_key:
        m.least_key = key
    elif old == m.least_key:
        m.least_key = m.queue[1]


@inlined
def earliest(m: Machine) -> tuple[int, float]:
    """A timer that is due first or very nearly, and a time that no timer is due before."""
    return m.least_key & (leaves_of(m) - 1), float_of(m.least_key & -leaves_of(m))


@inlined
def take(m: Machine, timer: int) -> None:
    """Take a timer out of the queue. Its clock stays as it is."""
    climb(m, timer, NEVER | timer)
    m.least_key = m.queue[1]


@inlined
def may_be_due(m: Machine, limit: float) -> bool:
    """Whether a timer in the queue is due by the limit, or very nearly."""
    return m.least_key <= bits_of(limit) | (leaves_of(m) - 1)
