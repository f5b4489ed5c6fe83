"""The coordinates in which parameters are searched. A step of 1 is a large change in each."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy import special

from spn.analysis.graph import Floats


@dataclass(frozen=True)
class Axis:
    kind: Literal["log", "logit", "linear"]
    low: float  # values, not positions
    high: float
    unit: float = 1.0
    limits: tuple[float, float] = (-math.inf, math.inf)  # beyond which no interval may go

    def position(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.kind == "linear":
            return value / self.unit
        return math.log(value if self.kind == "log" else value / (1 - value))

    def value(self, position: Any) -> Any:
        if self.kind == "linear":
            return position * self.unit
        return np.exp(position) if self.kind == "log" else special.expit(position)

    def slope(self, position: float) -> float:
        value = self.value(position)
        return {"linear": self.unit, "log": value, "logit": value * (1 - value)}[self.kind]

    def within(self, low: float | None, high: float | None) -> Axis:
        """With a user's bounds, as far as this kind of axis can reach them."""
        least, most = {"linear": (-math.inf, math.inf), "log": (0, math.inf), "logit": (0, 1)}[
            self.kind
        ]
        return replace(
            self,
            low=self.low if low is None or low <= least else low,
            high=self.high if high is None or high >= most else high,
            limits=(self.limits[0] if low is None else low, math.inf if high is None else high),
        )


class Space:
    def __init__(self, axes: Mapping[str, Axis], held: Mapping[str, float]) -> None:
        self.axes, self.held, self.names = dict(axes), dict(held), list(axes)
        self.low = self.position({name: axis.low for name, axis in axes.items()})
        self.high = self.position({name: axis.high for name, axis in axes.items()})

    def __len__(self) -> int:
        return len(self.names)

    def position(self, values: Mapping[str, float]) -> Floats:
        return np.array([axis.position(values[name]) for name, axis in self.axes.items()])

    def values(self, position: Floats) -> dict[str, float]:
        """Of every parameter, fitted or not."""
        pairs = zip(self.axes.items(), position.tolist(), strict=True)
        return self.held | {name: float(axis.value(x)) for (name, axis), x in pairs}

    def holding(self, index: int, position: float) -> Space:
        held = copy.copy(self)
        held.low, held.high = self.low.copy(), self.high.copy()
        held.low[index] = held.high[index] = position
        return held

    def clip(self, position: Floats) -> Floats:
        return np.clip(position, self.low, self.high)

    def room(self, position: Floats, step: Floats) -> float:
        """How many such steps lead to a bound."""
        gaps = np.where(step > 0, self.high, self.low) - position
        return float((gaps[step != 0] / step[step != 0]).min())

    def on_bound(self, position: Floats) -> Any:
        return np.minimum(position - self.low, self.high - position) < 1e-6
