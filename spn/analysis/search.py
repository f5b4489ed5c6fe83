"""The compiled breadth-first search of markings. It takes the firing rules from the table kernel.

A marking is a row of words, with the same number of bits for each place. The search returns when
it runs out of bits or room, and expands that marking again once Python has made more.
"""

from __future__ import annotations

import numpy as np

from spn.engine.compiler.structs import Array, Int8, Int32, Struct, record_at
from spn.engine.intrinsics import prefetch
from spn.engine.jit import Entry, inlined, kernel
from spn.engine.records import EXPONENTIAL, IMMEDIATE, NONE, OVERFLOW, RUNNING, Machine
from spn.engine.rules.enabling import degree_within, tokens_after
from spn.engine.rules.loop import machine_at
from spn.engine.rules.observing import check_stop
from spn.engine.rules.programs import halt
from spn.engine.rules.scheduling import read_conditions, read_weight
from spn.engine.streams import scramble
from spn.net.limits import TOKENS

TANGIBLE, VANISHING, STOPPED = range(3)
NOTHING, MORE_BITS, MORE_MARKINGS, MORE_EDGES = range(4)
BATCH = 16  # successors whose slots are fetched together
_LOW_HALF = (1 << 32) - 1


class Search(Struct):
    machine: int
    bits: int
    words: int
    found: int
    indexed: int  # markings that are in `slots`
    expanded: int
    pause_at: int
    edges: int
    needs: int
    waiting: int  # successors in the batch
    rows: Array[int]
    kinds: Array[Int8]
    slots: Array[int]  # a hash table: half of the hash, and the marking's number plus one
    first_edge: Array[int]
    targets: Array[Int32]  # NONE for a clock that runs but cannot fire in this marking
    fired: Array[Int32]
    values: Array[float]  # a rate, an immediate's weight, or else a number of clocks
    offers: Array[float]  # each transition's value here; negative if it cannot fire
    batch: Array[int]
    hashes: Array[int]
    batch_edges: Array[int]


search_at = record_at(Search)


@inlined
def hash_of(rows: Array[int], start: int, words: int) -> int:
    mixed = np.uint64(0)
    for word in range(words):
        mixed = scramble(mixed ^ np.uint64(rows[start + word]))
    return np.int64(mixed >> np.uint64(1))  # type: ignore[return-value]


@inlined
def matches(s: Search, marking: int, rows: Array[int], start: int) -> bool:
    same = True
    for word in range(s.words):
        same &= s.rows[marking * s.words + word] == rows[start + word]
    return same


@inlined
def slot_of(s: Search, rows: Array[int], start: int, key: int) -> int:
    """The slot that holds a marking, or the empty one where it belongs."""
    slot = key & (len(s.slots) - 1)
    while s.slots[slot] != 0:
        entry = s.slots[slot]
        if entry >> 32 == key >> 32 and matches(s, (entry & _LOW_HALF) - 1, rows, start):
            break
        slot = (slot + 1) & (len(s.slots) - 1)
    return slot


@kernel
def index_markings(s: Search) -> None:
    for marking in range(s.indexed, s.found):
        key = hash_of(s.rows, marking * s.words, s.words)
        s.slots[slot_of(s, s.rows, marking * s.words, key)] = (key & ~_LOW_HALF) + marking + 1


@kernel
def look_up_batch(s: Search) -> None:
    for item in range(s.waiting):
        start, key = item * s.words, s.hashes[item]
        slot = slot_of(s, s.batch, start, key)
        if s.slots[slot] == 0:
            if s.found == len(s.kinds):
                s.needs = MORE_MARKINGS
                break
            for word in range(s.words):
                s.rows[s.found * s.words + word] = s.batch[start + word]
            s.found += 1
            s.slots[slot] = (key & ~_LOW_HALF) + s.found
        s.targets[s.batch_edges[item]] = (s.slots[slot] & _LOW_HALF) - 1
    s.waiting = 0


@inlined
def unpack_marking(s: Search, m: Machine) -> None:
    mask, position = (2 << (s.bits - 1)) - 1, s.expanded * s.words * 64
    for place in m.places:
        place.tokens = (s.rows[position >> 6] >> (position & 63)) & mask
        position += s.bits


@inlined
def change_place(s: Search, m: Machine, p: int, change: int) -> None:
    tokens, position = m.places[p].tokens + change, p * s.bits
    if tokens > TOKENS:
        halt(m, OVERFLOW, p, 0.0, 0)
    elif tokens >> (s.bits - 1) > 1:
        s.needs = MORE_BITS
    s.batch[s.waiting * s.words + (position >> 6)] += change << (position & 63)


@inlined
def add_successor(s: Search, m: Machine, t: int) -> None:
    start = s.waiting * s.words
    for word in range(s.words):
        s.batch[start + word] = s.rows[s.expanded * s.words + word]
    for change in m.transitions[t].changes:
        change_place(s, m, change.place, change.tokens)
    for arcs in m.transitions[t].variable_arcs:
        change_place(s, m, arcs.place, tokens_after(m, t, arcs) - m.places[arcs.place].tokens)
    key = hash_of(s.batch, start, s.words)
    prefetch(s.slots, 8 * (key & (len(s.slots) - 1)))
    s.hashes[s.waiting], s.batch_edges[s.waiting] = key, s.edges
    s.waiting += 1


@kernel
def read_offers(s: Search, m: Machine) -> int:
    """Find each transition's value, and return the highest rank of an immediate, or 0."""
    rank = 0
    for t in range(len(m.transitions)):
        transition = m.transitions[t]
        degree, pace = degree_within(m, transition.bounds, transition.servers), transition.pace
        if transition.conditional:
            degree, pace = read_conditions(m, t, degree)
        if transition.kind == EXPONENTIAL:
            s.offers[t] = degree * pace
        elif transition.kind != IMMEDIATE:
            s.offers[t] = degree if pace > 0 else -degree
        else:
            s.offers[t] = read_weight(m, t) if degree else 0.0
            rank = max(rank, transition.rank * (s.offers[t] > 0))
    return rank


@kernel
def add_edges(s: Search, m: Machine, rank: int) -> None:
    for t in range(len(m.transitions)):
        value, transition = s.offers[t], m.transitions[t]
        if value == 0:
            continue
        if value > 0 and (rank == 0 or transition.rank == rank):
            add_successor(s, m, t)
        elif transition.kind in (EXPONENTIAL, IMMEDIATE):
            continue
        s.targets[s.edges], s.fired[s.edges], s.values[s.edges] = NONE, t, abs(value)
        s.edges += 1
        if s.waiting == BATCH and not s.needs:
            look_up_batch(s)
        if s.needs:
            return
    look_up_batch(s)


@Entry
def expand(address: int) -> None:
    """Expand markings in order until none is left, something is needed or `pause_at` is met."""
    s = search_at(address)
    m = machine_at(s.machine)
    index_markings(s)
    while s.expanded < min(s.found, s.pause_at):
        s.edges, s.waiting = s.first_edge[s.expanded], 0
        if s.edges + len(m.transitions) > len(s.targets):
            s.needs = MORE_EDGES
            break
        unpack_marking(s, m)
        if len(m.stop):
            check_stop(m)
        s.kinds[s.expanded] = STOPPED
        if not m.stopped:
            rank = read_offers(s, m)
            s.kinds[s.expanded] = VANISHING if rank else TANGIBLE
            add_edges(s, m, rank)
        if s.needs or m.status != RUNNING:
            break
        s.expanded += 1
        s.first_edge[s.expanded] = s.edges
    s.indexed = s.found
