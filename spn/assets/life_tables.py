"""Service lives from tables, as Hansen, Haugbølle and Brandt (2003) review them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import spn
from spn.net.arrays import as_floats
from spn.net.errors import finite


class LifeTable:
    """The remaining value of a part against its age, with straight lines between the entries.

    >>> import spn
    >>> table = spn.assets.LifeTable({0: 100, 30: 79, 40: 66, 50: 50})
    >>> table.value(35), table.delay(58)
    (72.5, Deterministic(delay=45))
    """

    def __init__(self, values: Mapping[float, float]) -> None:
        if not hasattr(values, "items") or len(values) < 2:
            raise spn.Error(
                "a life table is a dict from two ages or more to the value that is left"
            )
        pairs = [
            (finite(age, "an age"), finite(x, f"the value at {age}")) for age, x in values.items()
        ]
        self._ages, self._values = np.transpose(sorted(pairs))
        if (rises := np.diff(self._values) > 0).any():
            raise spn.Error(f"the value rises after age {self._ages[rises.argmax()]:g}; correct it")

    def value(self, age: ArrayLike) -> Any:
        """At an age within the table."""
        found = np.interp(as_floats(age, "age"), self._ages, self._values, np.nan, np.nan)
        if np.isnan(found).any():
            raise spn.Error(f"the table has ages from {self._ages[0]:g} to {self._ages[-1]:g} only")
        return found if found.ndim else float(found)

    def age_at(self, value: float) -> float:
        """The first age at which no more than this is left."""
        most, least = self._values[[0, -1]]
        if not least <= finite(value, "value") <= most:
            raise spn.Error(f"the table has values from {most:g} to {least:g}, and not {value!r}")
        end = int(np.argmax(self._values <= value))
        span = [end, max(end - 1, 0)]
        return float(np.interp(value, self._values[span], self._ages[span]))

    def delay(self, value: float) -> spn.Distribution:
        """The life of a part that is replaced when this value is left."""
        return spn.Deterministic(self.age_at(value))


def life_range(low: Any, normal: Any, high: Any) -> spn.Distribution:
    """A table's low, normal and high lives, read as a triangular law."""
    return spn.Triangular(low=low, mode=normal, high=high)
