"""The compiled breadth-first search of markings. Its firing rules are those of the kernels.

A marking is a row of words, with the same number of bits for each place. The search returns when
it runs out of bits or room, and expands that marking again once Python has made more.
"""

from __future__ import annotations

from spn.engine.compiler.language import called, inlined, primitive
from spn.engine.compiler.primitives import prefetch
from spn.engine.compiler.structs import Buffer, Int8, Int32, Struct
from spn.engine.constants import NONE
from spn.engine.machine import Machine
from spn.engine.records import EXPONENTIAL, IMMEDIATE
from spn.engine.rules.branches import read_chances
from spn.engine.rules.enabling import are_met, enabling_degree, pace_of, tokens_after, weight_of
from spn.engine.rules.observing import check_stop
from spn.engine.rules.programs import halt
from spn.engine.status import OVERFLOW, RUNNING
from spn.engine.streams import scramble
from spn.net.limits import TOKENS

TANGIBLE, VANISHING, STOPPED = range(3)
NOTHING, MORE_BITS, MORE_MARKINGS, MORE_EDGES = range(4)
BATCH = 16  # successors whose slots are fetched together
_LOW_HALF = (1 << 32) - 1


class Search(Struct):
    bits: int
    words: int
    found: int
    indexed: int  # markings that are in `slots`
    expanded: int
    pause_at: int
    edges: int
    most_edges: int  # from one marking
    needs: int
    waiting: int  # successors in the batch
    rows: Buffer[int]
    kinds: Buffer[Int8]
    slots: Buffer[int]  # a hash table: half of the hash, and the marking's number plus one
    first_edge: Buffer[int]
    targets: Buffer[Int32]  # NONE for a clock that runs but cannot fire in this marking
    fired: Buffer[Int32]
    values: Buffer[float]  # a rate, an immediate's weight, or else a number of clocks
    offers: Buffer[float]  # each transition's value here; negative if it cannot fire
    batch: Buffer[int]
    hashes: Buffer[int]
    batch_edges: Buffer[int]


@primitive
def mixed(key: int, word: int) -> int:
    return scramble(key ^ word) >> 1


@inlined
def hash_of(rows: Buffer[int], start: int, words: int) -> int:
    key = 0
    for word in range(words):
        key = mixed(key, rows[start + word])
    return key


@inlined
def matches(s: Search, marking: int, rows: Buffer[int], start: int) -> bool:
    same = True
    for word in range(s.words):
        same &= s.rows[marking * s.words + word] == rows[start + word]
    return same


@inlined
def slot_of(s: Search, rows: Buffer[int], start: int, key: int) -> int:
    """The slot that holds a marking, or the empty one where it belongs."""
    slot = key & (len(s.slots) - 1)
    while s.slots[slot] != 0:
        entry = s.slots[slot]
        if entry >> 32 == key >> 32 and matches(s, (entry & _LOW_HALF) - 1, rows, start):
            break
        slot = (slot + 1) & (len(s.slots) - 1)
    return slot


@called
def index_markings(s: Search) -> None:
    for marking in range(s.indexed, s.found):
        key = hash_of(s.rows, marking * s.words, s.words)
        s.slots[slot_of(s, s.rows, marking * s.words, key)] = (key & ~_LOW_HALF) + marking + 1


@called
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
    tokens, rows, bits = m.tokens, s.rows, s.bits
    for p in range(len(tokens)):
        tokens[p] = (rows[position >> 6] >> (position & 63)) & mask
        position += bits


@inlined
def change_place(s: Search, m: Machine, p: int, change: int) -> None:
    tokens, position = m.tokens[p] + change, p * s.bits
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
    transition = m.transitions[t]
    for change in transition.changes:
        change_place(s, m, change.place, change.tokens)
    if transition.eventful:
        for reset in transition.resets:
            change_place(s, m, reset.place, reset.tokens - m.tokens[reset.place])
        for arcs in transition.variable_arcs:
            change_place(s, m, arcs.place, tokens_after(m, t, arcs) - m.tokens[arcs.place])
    key = hash_of(s.batch, start, s.words)
    prefetch(s.slots, key & (len(s.slots) - 1), 0)
    s.hashes[s.waiting], s.batch_edges[s.waiting] = key, s.edges
    s.waiting += 1


@inlined
def offer_of(m: Machine, t: int) -> float:
    transition = m.transitions[t]
    degree = enabling_degree(m, t) if are_met(m, transition.bounds) else 0
    if degree == 0:
        return 0.0
    if transition.kind == IMMEDIATE:
        return weight_of(m, t)
    pace = pace_of(m, t)
    if transition.kind == EXPONENTIAL:
        return degree * pace
    return float(degree if pace > 0 else -degree)


@inlined
def rank_of(m: Machine, t: int) -> int:
    """Of an immediate: a number that is greater for a higher priority. Otherwise 0."""
    transition = m.transitions[t]
    if transition.kind != IMMEDIATE:
        return 0
    return len(m.words) + 1 - m.words[transition.word].end


@called
def read_offers(s: Search, m: Machine) -> int:
    """Find each transition's value, and return the highest rank of those that can fire."""
    rank, offers = 0, s.offers
    for t in range(len(m.transitions)):
        offers[t] = value = offer_of(m, t)
        if m.transitions[t].kind == IMMEDIATE and value > 0:
            rank = max(rank, rank_of(m, t))
    return rank


@inlined
def add_edge(s: Search, t: int, value: float) -> None:
    s.targets[s.edges], s.fired[s.edges], s.values[s.edges] = NONE, t, value
    s.edges += 1
    if s.waiting == BATCH and not s.needs:
        look_up_batch(s)


@called
def add_branches(s: Search, m: Machine, t: int, value: float) -> None:
    """An edge for each that has a chance. They share a rate or a weight, but not a count."""
    transition = m.transitions[t]
    shared = transition.kind == EXPONENTIAL or transition.kind == IMMEDIATE
    read_chances(m, t)
    for branch in range(len(transition.chances)):
        if m.chances[branch] > 0 and not s.needs:
            m.branch = branch
            add_successor(s, m, t)
            add_edge(s, t, value * m.chances[branch] if shared else value)


@called
def add_edges(s: Search, m: Machine, rank: int) -> None:
    for t in range(len(m.transitions)):
        value, transition = s.offers[t], m.transitions[t]
        if value == 0:
            continue
        if value < 0 or (rank != 0 and rank_of(m, t) != rank):
            if transition.kind != EXPONENTIAL and transition.kind != IMMEDIATE:
                add_edge(s, t, abs(value))
        elif transition.eventful and len(transition.chances):
            add_branches(s, m, t, value)
        else:
            add_successor(s, m, t)
            add_edge(s, t, value)
        if s.needs:
            return
    look_up_batch(s)


@called
def expand(s: Search, m: Machine) -> None:
    """Expand markings in order until none is left, something is needed or `pause_at` is met."""
    index_markings(s)
    while s.expanded < min(s.found, s.pause_at):
        s.edges, s.waiting = s.first_edge[s.expanded], 0
        if s.edges + s.most_edges > len(s.targets):
            s.needs = MORE_EDGES
            break
        unpack_marking(s, m)
        if len(m.stop.program):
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
