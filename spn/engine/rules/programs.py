"""Evaluating expressions, and reporting what is wrong with their values."""

from __future__ import annotations

import math

from spn.engine.compiler.language import inlined, inlined_if_known, rare
from spn.engine.compiler.primitives import copy_words, power, scratch
from spn.engine.compiler.structs import Array
from spn.engine.constants import LARGEST
from spn.engine.machine import Machine
from spn.engine.records import (
    BRANCH,
    DRAWN,
    LISTED,
    NOW,
    NUMBER,
    POWERS,
    STEP,
    TOKENS,
    WHOLE,
    Instruction,
    Quantity,
)
from spn.engine.rules.arithmetic import operate
from spn.engine.status import NEEDS_ROOM


@inlined
def listed_power(m: Machine, step: Instruction, exponent: float) -> float:
    """A number to a whole power, as in `wear ** repairs`."""
    if 0 <= exponent < POWERS and exponent == int(exponent):
        return m.listed[step.index + int(exponent)]
    return power(step.number, exponent)


@inlined
def listed_value(m: Machine, step: Instruction, index: float) -> float:
    """A lookup among numbers."""
    if 0 <= index < step.number and index == int(index):
        return m.listed[step.index + int(index)]
    return math.nan


@inlined_if_known
def run_program(m: Machine, program: Array[Instruction]) -> float:
    stack, top = scratch(m.stack), 0
    for step in program:
        if step.code >= 0:
            top = operate(step.code, stack, top)
            continue
        if step.code == TOKENS:
            stack[top] = float(m.tokens[step.index])
        elif step.code == NUMBER:
            stack[top] = step.number
        elif step.code == WHOLE:
            stack[top] = float(step.index)
        elif step.code == DRAWN:
            stack[top] = m.parameters[step.index]
        elif step.code == STEP:
            stack[top] = float(m.steps[step.index].index)
        elif step.code == BRANCH:
            stack[top] = float(m.branch)
        elif step.code == NOW:
            stack[top] = m.now
        elif step.code == LISTED:
            top -= 1
            stack[top] = listed_value(m, step, stack[top])
        else:
            top -= 1
            stack[top] = listed_power(m, step, stack[top])
        top += 1
    return stack[0]


@inlined
def evaluate(m: Machine, quantity: Quantity) -> float:
    if len(quantity.program):
        return run_program(m, quantity.program)
    return quantity.number


@inlined
def non_negative(m: Machine, quantity: Quantity, fault: int, t: int) -> float:
    """Its value, or a fault. A plain number has been checked already."""
    if len(quantity.program) == 0:
        return quantity.number
    value = run_program(m, quantity.program)
    if 0 <= value <= LARGEST:
        return value
    halt(m, fault, t, value, 0)
    return 0.0


@rare
def halt(m: Machine, status: int, culprit: int, value: float, detail: int) -> None:
    """Make the loop return once this firing is over. The first fault is the one reported."""
    if m.status <= NEEDS_ROOM:
        m.status, m.culprit, m.value, m.detail = status, culprit, value, detail
        m.fault_time = m.now
        copy_words(m.fault_tokens, m.tokens)
    m.pause_at = 0
