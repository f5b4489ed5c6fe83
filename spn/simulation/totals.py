"""A cost or a count of firings: its mean, and how it is spread over the runs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spn.net.arrays import of_probability
from spn.simulation.estimates import Estimate
from spn.simulation.histograms import Histogram, rank_of, ranks_around


@dataclass(frozen=True, repr=False, eq=False)
class Total(Estimate):
    """The `Estimate` that `Result.cost` and `Result.firings` give. It has quantiles too.

    >>> import spn
    >>> net = spn.Net()
    >>> repair = net.transition("repair", spn.Exponential(rate=0.5))
    >>> upkeep = net.cost("upkeep", per_firing={repair: 100})
    >>> spn.simulate(net, until=10, runs=20_000, seed=1).cost("upkeep").quantile(0.95)
    900.0
    """

    _histogram: Callable[[], Histogram] = field(compare=False, kw_only=True)

    @classmethod
    def of(cls, estimate: Estimate, histogram: Callable[[], Histogram]) -> Total:
        given = {each.name: getattr(estimate, each.name) for each in fields(Estimate)}
        return cls(**given, _histogram=histogram)

    @of_probability
    def quantile(self, probability: ArrayLike) -> Any:
        """The least value that this share of the runs did not pass, to within 1%.

        Args:
            probability: from 0 to 1, or a list of such.
        """
        return self._ranked(rank_of(probability, self.runs))

    def quantile_interval(self, probability: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
        """A confidence interval for a quantile. An end is infinite if the runs are too few."""
        low, high = ranks_around(probability, self.runs, level)
        return self._ranked(low), self._ranked(high)

    def _ranked(self, ranks: Any) -> Any:
        values = self._histogram().ranked(np.clip(ranks, 1, self.runs))
        values = np.where(ranks < 1, -np.inf, np.where(ranks > self.runs, np.inf, values))
        return values if values.ndim else float(values)
