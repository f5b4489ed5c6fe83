"""The queue that finds the earliest clock.

A timer's key is the bits of its due time, with its number in place of the last few. So the least
key names the winner, unless another is due at very nearly its time. Up to 512 keys are scanned, a
vector at a time. More are the leaves of a tournament, in which each node holds the least key below
it and node 1 is the root.

The least key is also kept apart, and most changes of a key leave it alone. The processor guesses
that, and starts on the next firing while this one's delays are still being drawn.
"""

from __future__ import annotations

from spn.engine.compiler.language import inlined, specialised
from spn.engine.compiler.primitives import bits_of, float_of, least, least_as_floats
from spn.engine.constants import NONE
from spn.engine.machine import Machine

MOST_SCANNED = 512
NEVER = 0x7FF << 52  # the bits of infinity


@inlined
def set_key(m: Machine, timer: int, key: int) -> None:
    queue, node = m.queue, m.first_leaf + timer
    queue[node] = key
    for _ in range(m.queue_depth):
        key = least(key, queue[node ^ 1])
        node >>= 1
        queue[node] = key


@inlined
def find_least(m: Machine) -> None:
    m.least_key = m.queue[1] if m.queue_depth else least_as_floats(m.queue)


@specialised()
def find_least_again(m: Machine) -> None:
    find_least(m)


@inlined
def set_due(m: Machine, timer: int, due: float) -> None:
    key, old = bits_of(due) & ~m.timer_bits | timer, m.queue[m.first_leaf + timer]
    if m.queue_depth and key == old:
        return
    set_key(m, timer, key)
    if key <= m.least_key:
        m.least_key = key
    elif old == m.least_key:
        m.least_key = NONE


@inlined
def earliest(m: Machine) -> tuple[int, float]:
    """A timer that is due first or very nearly, and a time that no timer is due before."""
    if m.least_key == NONE:
        find_least_again(m)
    return m.least_key & m.timer_bits, float_of(m.least_key & ~m.timer_bits)


@inlined
def take(m: Machine, timer: int) -> None:
    """Take a timer out of the queue. Its clock stays as it is."""
    set_key(m, timer, NEVER | timer)
    find_least(m)


@inlined
def may_be_due(m: Machine, limit: float) -> bool:
    """After `take`, whether another timer is due by the limit, or very nearly."""
    return m.least_key <= bits_of(limit) | m.timer_bits
