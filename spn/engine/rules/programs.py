"""Evaluating expressions, and reporting what is wrong with their values."""

from __future__ import annotations

import math

from spn.engine.formulas import operate
from spn.engine.jit import inlined, kernel
from spn.engine.records import NEEDS_ROOM, NUMBER, TOKENS, Machine, Program


@kernel
def evaluate(m: Machine, program: Program) -> float:
    """Run a program and return its first value. Any others follow it on the stack."""
    stack, top = m.stack, 0
    for step in program:
        if step.code >= 0:
            top = operate(step.code, stack, top)
            continue
        if step.code == TOKENS:
            stack[top] = m.places[step.index].tokens
        elif step.code == NUMBER:
            stack[top] = step.number
        else:
            stack[top] = m.draws[step.index].value
        top += 1
    return stack[0]


@inlined
def halt(m: Machine, status: int, culprit: int, value: float, detail: int) -> None:
    """Make the loop return once this firing is over. The first fault is the one reported."""
    if m.status <= NEEDS_ROOM:
        m.status, m.culprit, m.value, m.detail = status, culprit, value, detail
    m.pause_at = 0


@inlined
def non_negative(m: Machine, value: float, fault: int, t: int) -> float:
    if 0 <= value < math.inf:
        return value
    halt(m, fault, t, value, 0)
    return 0.0
