"""Measures and costs. `s.totals` has a run's areas, its firings and its costs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from spn.engine.compiler import elementary
from spn.engine.compiler.values import (
    greatest,
    least,
    where,
)
from spn.engine.lanes.choices import Moment
from spn.engine.lanes.state import State


def add_measures(s: State, moment: Moment, places: int, measures: Sequence[Any]) -> None:
    """Their areas and extremes. The areas under places are added as tokens move."""
    for index, value in enumerate(measures):
        row, seen = places + index, where(moment.lasts, value, math.nan)
        s.totals[row] += where(moment.lasts, value * moment.span, 0.0)
        s.values[row] = value
        s.least[index], s.most[row] = least(seen, s.least[index]), greatest(seen, s.most[row])


def add_cost(
    s: State, moment: Moment, row: int, paid: Any, rate: Any, discounted: int | None
) -> None:
    """`paid` falls due now, at the firing, and `rate` ran until it. Either may be None."""
    span, factor = moment.span, 1.0
    if discounted is not None:
        log_discount = s.log_discounts[discounted]
        factor = elementary.exp(-log_discount * s.now)  # type: ignore[assignment]
        if rate is not None:
            before, exponent = s.discounts[discounted], -log_discount * span
            span = where(
                before > 0, span * before * elementary.mean_exp(exponent, factor / before), 0.0
            )
            s.discounts[discounted] = factor
    if rate is not None:
        s.totals[row] += where(moment.lasts & moment.running & (rate != 0), rate * span, 0.0)
    if paid is not None:
        s.totals[row] += where(paid != 0, paid * factor, 0.0)
