"""Fitted quantities over age. They have the accessors of a simulation's result, and so plot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from spn.analysis.graph import Floats
from spn.fitting.uncertainty import Band
from spn.net.net import Net
from spn.simulation.lookup import find

if TYPE_CHECKING:
    import pandas


class Curves:
    """A curve for each of `names` over `times`, with the uncertainty that the fit leaves in it."""

    def __init__(
        self, net: Net, times: Floats, names: Sequence[str], band: Band, quantity: str
    ) -> None:
        self.net, self.times, self.names = net, times, tuple(names)
        self._band, self._quantity = band, quantity
        self._rows = {name: row for row, name in enumerate(names)}

    def _row(self, name: Any) -> int:
        return find(self._rows, str(name) if isinstance(name, int) else name, "curve")

    def mean(self, name: Any) -> Floats:
        """The curve at the fitted parameters."""
        return self._band.value[self._row(name)].copy()

    def stderr(self, name: Any) -> Floats:
        return self._band.stderr[self._row(name)].copy()

    def interval(self, name: Any, level: float = 0.95) -> tuple[Floats, Floats]:
        """The lower and upper ends of a confidence interval at each time."""
        low, high = self._band.interval(level)
        return low[self._row(name)], high[self._row(name)]

    def to_frame(self, level: float = 0.95) -> pandas.DataFrame:
        """A row for each name and time: time, name, mean, stderr, low and high."""
        import pandas

        band, count = self._band, len(self.times)
        values = zip(
            ("mean", "stderr", "low", "high"), (*band[:2], *band.interval(level)), strict=True
        )
        columns = {
            "time": np.tile(self.times, len(self.names)),
            "name": np.repeat(self.names, count),
        }
        return pandas.DataFrame(columns | {key: each.ravel() for key, each in values})

    def __repr__(self) -> str:
        return f"<Curves of {', '.join(self.names)} at {len(self.times):,} times>"
