"""The MEDIC method: the residual life of a part from its age and its observed class."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

import spn
from spn.net.delays.arbitrary import as_distribution
from spn.net.errors import finite, unknown
from spn.studies import END_OF_LIFE


class ResidualLife(NamedTuple):
    low: float
    middle: float
    high: float


class Medic:
    """Classes a, b, c and d, and the laws of the ages at which parts enter b, c and d.

    One quality q from 0 to 1 puts a part at the same quantile of each; q = 0 lasts longest.

    >>> import spn
    >>> medic = spn.assets.Medic([spn.Uniform(0, 20), spn.Uniform(10, 40), spn.Uniform(30, 70)])
    >>> [round(years, 6) for years in medic.residual_life(16, "b")]
    [22.0, 34.0, 46.0]
    """

    def __init__(self, passages: Sequence[Any], classes: Sequence[str] = "abcd") -> None:
        self.classes = tuple(map(str, classes))
        if not isinstance(passages, Sequence) or not 0 < len(passages) == len(self.classes) - 1:
            raise spn.Error("passages must be a list with one law for each class but the first")
        self._laws = list(map(as_distribution, passages))
        ages = [law.quantile(np.linspace(0.001, 0.999, 999)) for law in self._laws]
        for name, (earlier, later) in zip(self.classes[2:], pairwise(ages), strict=True):
            if (later < earlier).any():
                raise spn.Error(
                    f"some parts would enter {name!r} before the class ahead of it. Each law is of "
                    "the age on entering, and not of the stay; they must not cross."
                )

    def quality(self, age: float, observed: str) -> tuple[float, float]:
        """The least and the most q of a part that is in this class at this age."""
        if str(observed) not in self.classes:
            raise unknown("class", observed, self.classes)
        if finite(age, "age") < 0:
            raise spn.Error(f"age must not be negative, not {age!r}")
        rank = self.classes.index(str(observed))
        low, high = [0.0, *(law.survival(age) for law in self._laws), 1.0][rank : rank + 2]
        if low >= high:
            raise spn.Error(f"no part is in class {observed!r} at age {age:g}; check both")
        return low, high

    def _left(self, age: float, quality: Any) -> Any:
        return np.maximum(self._laws[-1].quantile(np.clip(1 - quality, 0, 1)) - age, 0)

    def residual_life(self, age: float, observed: str) -> ResidualLife:
        """The time until the last class, at the ends and the middle of the interval of q."""
        low, high = self.quality(age, observed)
        return ResidualLife(*self._left(age, np.array([high, (low + high) / 2, low])).tolist())

    def delay(self, age: float = 0, observed: str | None = None) -> spn.Distribution:
        """That time for a q anywhere in the interval. By default the part is new."""
        low, high = self.quality(age, self.classes[0] if observed is None else observed)
        return spn.Quantile(lambda share: self._left(age, high - share * (high - low)))

    def to_net(self, age: float = 0, observed: str | None = None) -> spn.Net:
        """A chain of the classes from now on, with the parameter "quality" drawn once a run."""
        now = self.classes[0] if observed is None else str(observed)
        net, span = spn.Net("MEDIC"), self.quality(age, now)
        quality = net.parameter("quality", spn.Uniform(*span))
        places = [net.place(name, tokens=int(name == now)) for name in self.classes]
        ages: list[spn.Value] = [
            age,
            *(spn.maximum(law.quantile(1 - quality), age) for law in self._laws),
        ]
        for (better, worse), (entry, exit_) in zip(pairwise(places), pairwise(ages), strict=True):
            stay = spn.Deterministic(spn.maximum(exit_ - entry, 0))
            net.transition(f"{better.name} to {worse.name}", stay, inputs=better, outputs=worse)
        net.measure(END_OF_LIFE, places[-1] >= 1)
        return net
