"""The tree that chooses among enabled immediates and tied clocks: by rank, then by weight.

Ranks put every immediate above every timed transition, and then follow priority. Weights are
added afresh at each change, so rounding never builds up.
"""

from __future__ import annotations

from spn.engine.intrinsics import select
from spn.engine.jit import inlined, kernel
from spn.engine.records import Machine
from spn.engine.streams import uniform


@kernel
def climb(m: Machine, node: int) -> None:
    """Bring everything above a node up to date."""
    choices = m.choices
    rank, weight = choices[node].rank, choices[node].weight
    while node > 1:
        other = choices[node ^ 1]
        weight = weight * (rank >= other.rank) + other.weight * (other.rank >= rank)
        node >>= 1
        rank = select(choices[node].shut, 0, max(rank, other.rank))
        choices[node].rank, choices[node].weight = rank, weight


@inlined
def offer(m: Machine, t: int, weight: float) -> None:
    """Put a transition in the tree, or take it out with weight 0."""
    transition = m.transitions[t]
    leaf = m.choices[transition.leaf]
    if weight > 0:
        weight = max(weight * 2.0**-32, 5e-324)  # so that no sum of weights overflows
    if weight != leaf.weight:
        transition.offered = weight > 0
        leaf.rank, leaf.weight = transition.rank * transition.offered, weight
        climb(m, transition.leaf)


@inlined
def shut_subtree(m: Machine, node: int, shut: bool) -> None:
    choices = m.choices
    choices[node].shut = shut
    if choices[2 * node].rank or choices[2 * node + 1].rank:
        climb(m, 2 * node)


@inlined
def choose(m: Machine) -> int:
    choices = m.choices
    leaves = len(choices) >> 1
    rank, share = choices[1].rank, choices[1].weight * uniform(m)
    node = 1
    while node < leaves:
        left, right = choices[2 * node], choices[2 * node + 1]
        before = left.weight * (left.rank == rank)
        go_right = (share >= before) & (right.rank == rank)
        share -= before * go_right
        node = 2 * node + go_right
    return m.leaves[node - leaves]


@inlined
def clear_choices(m: Machine) -> None:
    for node in m.choices:
        node.rank, node.weight = 0, 0.0
