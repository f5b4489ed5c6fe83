"""Checks of the values that expressions give. Each looks only at the lanes that use the value."""

from __future__ import annotations

import math
from typing import Any

from spn.engine.compiler.values import Lanes, call, where
from spn.engine.lanes.state import State, refuse
from spn.engine.status import BAD_ARC, BAD_COST, DISCOUNT
from spn.net.limits import TOKENS


def non_negative(s: State, used: Lanes, value: Lanes, fault: int, t: int) -> Lanes:
    refuse(s, used & ~((value >= 0) & (value < math.inf)), fault, t, value)
    return value


def finite(s: State, used: Lanes, value: Any, fault: int, culprit: int, detail: int = 0) -> Any:
    refuse(s, used & ~(abs(value) < math.inf), fault, culprit, value, detail)
    return value


def holds(s: State, used: Lanes, value: Lanes, fault: int, t: int) -> Lanes:
    refuse(s, used & (value != value), fault, t, value)
    return value != 0


def arc_weight(s: State, used: Lanes, weight: Lanes, t: int, place: int) -> Lanes:
    whole = (weight >= 0) & (weight <= TOKENS) & (call("floor", weight) == weight)
    refuse(s, used & ~whole, BAD_ARC, t, weight, place)
    return weight


def log_discount(s: State, used: Lanes, rate: Lanes, cost: int) -> Lanes:
    """log(1 + rate), with no loss for a small rate."""
    refuse(s, used & ~((rate > -1) & (rate < math.inf)), BAD_COST, cost, rate, DISCOUNT)
    growth = 1 + rate
    return where(growth == 1, rate, call("log", growth) * (rate / (growth - 1)))
