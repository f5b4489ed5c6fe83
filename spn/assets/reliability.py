"""Reliability, wear and repair dates from a durability period, after Nowogońska."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import spn
from spn.net import limits
from spn.net.delays.arbitrary import as_distribution
from spn.net.errors import concerning, finite, unknown

if TYPE_CHECKING:
    import pandas


def durability(period: Any, law: str = "rayleigh") -> spn.Distribution:
    """The life of a part whose reliability falls to 1/e in `period`.

    `law` is "rayleigh" for a well-kept building, and "exponential" for a neglected one. The
    result's `survival` is the reliability, and it has a `hazard`.

    >>> import spn
    >>> round(spn.assets.durability(50).survival(25), 4)
    0.7788
    """
    if law not in ("rayleigh", "exponential"):
        raise unknown("law", law, ("rayleigh", "exponential"))
    if not isinstance(period, spn.Expression) and finite(period, "a durability period") <= 0:
        raise spn.Error(f"a durability period must be positive, not {period!r}")
    return spn.Rayleigh(scale=period) if law == "rayleigh" else spn.Exponential(rate=1 / period)


def technical_wear(life: Any, time: ArrayLike) -> Any:
    """The cumulative hazard of any law. It is 1 at the end of a durability period."""
    with np.errstate(divide="ignore"):
        return 0.0 - np.log(as_distribution(life).survival(time))


def repair_dates(life: Any, reliability: float, until: float) -> NDArray[np.float64]:
    """When a part falls to this reliability, if each repair makes it as good as new.

    >>> import spn
    >>> spn.assets.repair_dates(spn.assets.durability(50), 0.7, until=100).round(1)
    array([29.9, 59.7, 89.6])
    """
    if not 0 < finite(reliability, "reliability") < 1:
        raise spn.Error(f"reliability must lie between 0 and 1, such as 0.8, not {reliability!r}")
    period, horizon = as_distribution(life).quantile(1 - reliability), finite(until, "until")
    if not period * limits.GRID_POINTS > horizon:
        raise spn.Error(f"it would need repair every {period:g}; use a lower reliability")
    return period * np.arange(1, math.floor(horizon / period * (1 + 1e-12)) + 1, dtype=np.float64)


def repair_calendar(lives: Mapping[str, Any], reliability: float, until: float) -> pandas.DataFrame:
    """The `repair_dates` of each part in order of time: a row with `time` and `component`."""
    import pandas

    if not isinstance(lives, Mapping):
        raise spn.Error("lives must be a dict, such as {'roof': spn.assets.durability(50)}")
    rows = []
    for name, life in lives.items():
        with concerning(f"component {name!r}"):
            rows += [(time, name) for time in repair_dates(life, reliability, until)]
    return pandas.DataFrame(sorted(rows, key=lambda row: row[0]), columns=["time", "component"])
