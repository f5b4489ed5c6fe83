"""The lists of transitions that wait at gates. `spn.engine.dependencies` says why."""

from __future__ import annotations

from spn.engine.compiler.language import inlined_if_known
from spn.engine.constants import NONE
from spn.engine.machine import Machine


@inlined_if_known
def join_gate(m: Machine, t: int) -> None:
    """Its other places allow it, so from now on it hears of changes in the shared ones."""
    transition = m.transitions[t]
    if m.positions[transition.member] == NONE:
        state = m.gate_states[transition.gate]
        m.positions[transition.member] = state.waiting
        m.waiting[m.gates[transition.gate].first_waiting + state.waiting] = t
        state.waiting += 1


@inlined_if_known
def leave_gate(m: Machine, t: int) -> None:
    transition = m.transitions[t]
    position = m.positions[transition.member]
    if position != NONE:
        state, first = m.gate_states[transition.gate], m.gates[transition.gate].first_waiting
        state.waiting -= 1
        last = m.waiting[first + state.waiting]
        m.waiting[first + position] = last
        m.positions[m.transitions[last].member] = position
        m.positions[transition.member] = NONE
