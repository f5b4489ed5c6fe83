"""What `spn.solve` returns. It has the accessors of a simulation's result."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from spn.analysis.graph import Floats
from spn.analysis.markov import Markov, distinct_forces
from spn.analysis.rewards import Rewards, force_of
from spn.analysis.scheduled import Scheduled
from spn.analysis.semi_markov import SemiMarkov
from spn.net.arrays import of_probability
from spn.net.elements import Cost, Transition
from spn.net.errors import Error, UnsupportedNetError
from spn.net.net import Net
from spn.simulation.estimates import tail_of
from spn.simulation.histograms import probabilities
from spn.simulation.lookup import find, find_quantity, frame_of, no_waiting_time

if TYPE_CHECKING:
    import pandas

Process = Markov | SemiMarkov


@dataclass(frozen=True)
class Exact:
    """An expected value, in the shape of an estimate that has no sampling error."""

    mean: float

    @property
    def stderr(self) -> float:
        return 0.0

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        tail_of(level)
        return self.mean, self.mean

    def quantile(self, probability: ArrayLike) -> NoReturn:
        """Refused: the solvers find the mean of a total, and not its law."""
        raise UnsupportedNetError("a solution has only the mean; for quantiles, use spn.simulate")

    def __float__(self) -> float:
        return self.mean


class Solution:
    """Exact values over time. A name is that of a place or a measure.

    Attributes:
        net, names, times, until, parameters: as in a simulation's result.
        method: "markov" or "semi-markov".
        states: the number of states that last.
        error: an estimate of the largest error in any probability.
    """

    def __init__(self, net: Net, process: Process, times: Floats, until: float) -> None:
        rewards = Rewards(process.chain)
        self.net, self.times, self.until, self.method = net, times, until, process.method
        self.names, self.parameters = (*net.places, *net.measures), dict(rewards.model.fixed)
        self.states, self._process, self._rewards = len(rewards.lasting), process, rewards
        costs = rewards.model.costs
        forces = distinct_forces([force_of(cost) for cost in costs])
        history = process.history(np.union1d(times, until), forces, rewards.observer())
        self.error, self._seen = float(history.error), history.seen
        self._rows = {name: 1 + 2 * index for index, name in enumerate(rewards.quantities)}
        usages = dict(zip(forces, history.usages, strict=True))
        self._time, self._firings = usages[0].time, rewards.firings(usages[0])
        self._costs = {cost.name: rewards.cost(cost, usages[force_of(cost)]) for cost in costs}

    def mean(self, name: Any) -> Floats:
        """The mean at each time of the grid. For a condition, this is its probability."""
        name = self._name(name)
        values = self._rewards.values(name)
        gaps = self._seen[: len(self.times), self._rows[name]]
        return np.clip(values[0] + gaps, values.min(), values.max())

    def std(self, name: Any) -> Floats:
        """The standard deviation between runs at each time."""
        row = self._rows[self._name(name)]
        gaps, squares = self._seen[: len(self.times), row : row + 2].T
        return np.sqrt(np.maximum(squares - gaps**2, 0))

    def stderr(self, name: Any) -> Floats:
        """Zero at each time, as there is no sampling error."""
        return np.zeros_like(self.mean(name))

    def interval(self, name: Any, level: float = 0.95) -> tuple[Floats, Floats]:
        """The mean, as both ends."""
        tail_of(level)
        return self.mean(name), self.mean(name)

    def time_average(self, name: Any) -> Exact:
        """The average from time 0 to `until`."""
        if self.until == 0:
            return Exact(float(self.mean(name)[0]))
        time = self._time[self._rewards.lasting]
        return Exact(float(self._rewards.values(self._name(name)) @ time / time.sum()))

    def firings(self, transition: Transition | str) -> Exact:
        """The expected number of firings up to `until`."""
        return Exact(find(self._firings, transition, "transition"))

    def cost(self, name: Cost | str) -> Exact:
        """A cost's expected discounted total up to `until`."""
        return Exact(find(self._costs, name, "cost"))

    def waiting_time(self, name: Any) -> NoReturn:
        """Refused: a marking does not say how long its tokens have waited."""
        raise no_waiting_time(name)

    @cached_property
    def first_passage(self) -> ExactPassage:
        """When the `stop` condition first holds."""
        if self._rewards.model.stop is None:
            raise Error("first-passage times need a stop condition: pass stop= to spn.solve")
        return ExactPassage(self)

    def to_frame(self, level: float = 0.95) -> pandas.DataFrame:
        """A row for each name and time: time, name, mean, std, stderr, low and high."""
        return frame_of(self, level)

    def __repr__(self) -> str:
        return (
            f"<Solution of {self.net.name!r}: {self.method}, {self.states:,} states until "
            f"{self.until:g}, error {self.error:.0e}>"
        )

    def _name(self, name: Any) -> str:
        return find_quantity(self.net, self._rows, name)


class ExactPassage:
    """The law of the time at which the stop condition first holds."""

    def __init__(self, solution: Solution) -> None:
        self._solution, self._stopped = solution, solution._rewards.stopped
        self._cdf = np.clip(solution._seen[:, 0], 0, 1)

    @property
    def probability(self) -> Exact:
        """The probability of meeting the condition by the horizon."""
        return Exact(float(self._cdf[-1]))

    def cdf(self) -> Floats:
        """The probability of having met the condition by each time of the grid."""
        return self._cdf[: len(self._solution.times)].copy()

    def cdf_interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        tail_of(level)
        return self.cdf(), self.cdf()

    def time(self) -> Exact:
        """The mean time, whatever the horizon. It is infinite if the condition may never hold."""
        chain = self._solution._process.chain
        if isinstance(self._solution._process, Scheduled):
            self._solution._process.endless()  # which says why it cannot be known
        labels, closed = chain.classes
        if (closed[labels] & ~self._stopped).any():
            return Exact(math.inf)
        chain = self._solution._process.endless()
        return Exact(float(chain.settling[0] @ chain.holds))

    def restricted_time(self) -> Exact:
        """The mean of the time or the horizon, whichever comes first."""
        return Exact(float(self._solution._time[~self._stopped].sum()))

    @of_probability
    def quantile(self, probability: ArrayLike) -> Any:
        """The time by which the condition has held with this probability.

        It is infinite if the horizon comes first.
        """
        shares = probabilities(probability)
        wanted = np.maximum(shares.ravel() * (1 - 1e-12), 1e-12)
        low, high = np.zeros(len(wanted)), np.full(len(wanted), self._solution.until)
        for _ in range(5):  # each narrows the search 64-fold
            tried = np.linspace(low, high, 65, axis=1)
            reached = self._cdf_at(tried) >= wanted[:, None]
            reached[:, -1] = True
            first, each = reached.argmax(axis=1), np.arange(len(wanted))
            low, high = tried[each, np.maximum(first - 1, 0)], tried[each, first]
        times = np.where(wanted <= self._cdf[-1], high, math.inf).reshape(shares.shape)
        return times if times.ndim else float(times)

    def quantile_interval(self, probability: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
        tail_of(level)
        return (self.quantile(probability),) * 2

    def _cdf_at(self, times: Floats) -> Floats:
        grid, positions = np.unique(times, return_inverse=True)
        observer = self._stopped[None, self._solution._rewards.lasting] * 1.0
        return self._solution._process.history(grid, np.zeros(1), observer).seen[positions, 0]

    def __repr__(self) -> str:
        return f"<ExactPassage: probability {self._cdf[-1]:.6g} by {self._solution.until:g}>"
