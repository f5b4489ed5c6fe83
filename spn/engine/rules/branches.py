"""Drawing the branch of a `one_of`. The weights of the output arcs then look it up."""

from __future__ import annotations

from spn.engine.compiler.language import inlined, inlined_if_known
from spn.engine.machine import Machine
from spn.engine.rules.arithmetic import uniform
from spn.engine.rules.programs import halt, non_negative
from spn.engine.status import BAD_CHANCE, BAD_CHANCES
from spn.net.branches import SLACK

_BRANCH_STREAM = 0x3C6EF372FE94F82B  # sets it apart from the stream of the transition's delays


@inlined
def earlier_firings(m: Machine, t: int) -> int:
    """Of the transition that is firing. They count the draws of a stream that has one a firing."""
    return int(m.totals[m.first_firings + t]) - 1


@inlined_if_known
def read_chances(m: Machine, t: int) -> None:
    chances, total = m.transitions[t].chances, 0.0
    for branch in range(len(chances)):
        m.chances[branch] = non_negative(m, chances[branch], BAD_CHANCE, t)
        total += m.chances[branch]
    if not abs(total - 1) <= 2 * SLACK:
        halt(m, BAD_CHANCES, t, total, 0)


@inlined_if_known
def draw_branch(m: Machine, t: int) -> None:
    """Whatever rounding leaves over goes to the last branch that has a chance."""
    transition = m.transitions[t]
    read_chances(m, t)
    share, chosen = uniform(transition.key ^ _BRANCH_STREAM, m.run_key, earlier_firings(m, t)), 0
    for branch in range(len(transition.chances)):
        chosen += (branch - chosen) & -int((share >= 0) & (m.chances[branch] > 0))
        share -= m.chances[branch]
    m.branch = chosen
