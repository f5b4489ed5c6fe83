"""What a simulation returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from spn.net.elements import Cost, Transition
from spn.net.errors import Error
from spn.net.expressions import is_condition
from spn.net.net import Net
from spn.simulation.estimates import Estimate, Range, interval, standard_deviation
from spn.simulation.lookup import find, find_quantity, frame_of
from spn.simulation.passage import FirstPassage
from spn.simulation.summary import Summary

if TYPE_CHECKING:
    import pandas

    from spn.simulation.jobs import Simulation

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Precision:
    """For each name, the half-width of its 95% interval, and the one that was wanted."""

    half_widths: dict[str, float]
    targets: dict[str, float]

    @property
    def met(self) -> bool:
        return all(self.half_widths[name] <= target for name, target in self.targets.items())


class Result:
    """Estimates from many runs of a net. A name is that of a place or a measure.

    Attributes:
        net: the net that was run.
        names: its places and then its measures, in order of declaration.
        times: the grid.
        until, runs, seed: the arguments; `seed` is the one chosen, if none was given.
        parameters: the value of each fixed parameter.
        kernel: the kernel that ran.
        total_firings: the firings of all runs together.
        seconds: the time that the runs took, without compiling.
        precision: how near it came to the half-widths asked for, if any were.
    """

    def __init__(self, net: Net, job: Simulation, summary: Summary, seconds: float) -> None:
        self.net, self.until, self.times, self.seed = net, job.horizon, job.times, job.seed
        self.kernel, self.seconds = job.kernel, seconds
        self.precision: Precision | None = None
        self._model = model = job.model
        self.runs, self.total_firings = summary.runs, summary.firings
        self.names = (*net.places, *net.measures)
        self.parameters = dict(model.fixed)
        self._summary, self._places, self._measures = summary, model.places, model.measures
        columns = model.columns
        self._columns, self._firings, self._costs = (
            columns.on_grid,
            columns.of_firings,
            columns.of_costs,
        )

    @property
    def firings_per_second(self) -> float:
        """The throughput of the simulation, over all its threads."""
        return self.total_firings / self.seconds

    def mean(self, name: Any) -> Floats:
        """The mean at each time of the grid. For a condition, this is its probability."""
        column = self._column(name)
        grid = self._summary.grid
        return np.clip(grid.mean[:, column], grid.least[column], grid.most[column])

    def std(self, name: Any) -> Floats:
        """The standard deviation between runs at each time; nan after a single run."""
        return standard_deviation(self._summary.grid.squares[:, self._column(name)], self.runs)

    def stderr(self, name: Any) -> Floats:
        """The standard error of the mean at each time."""
        return self.std(name) / np.sqrt(self.runs)

    def interval(self, name: Any, level: float = 0.95) -> tuple[Floats, Floats]:
        """The lower and upper ends of a confidence interval for the mean at each time."""
        values = self._range(self._column(name))
        return interval(self.mean(name), self.std(name), self.runs, values, level)

    def time_average(self, name: Any) -> Estimate:
        """The average from time 0 to `until`."""
        column = self._column(name)
        values = self._range(column)
        if self.until == 0:
            return Estimate(float(self.mean(name)[0]), float(self.std(name)[0]), self.runs, values)
        values = Range(values.least, values.most, floor=values.floor, ceiling=values.ceiling)
        return self._estimate(column, values, self.until)

    def firings(self, transition: Transition | str) -> Estimate:
        """The number of times that a transition fires in a run."""
        index = find(self._firings, transition, "transition")
        most = max(self._summary.totals.most[index], 1)
        return self._estimate(index, Range(0, most, whole=True, floor=0))

    def cost(self, name: Cost | str) -> Estimate:
        """A cost's discounted total over a run."""
        index, totals = find(self._costs, name, "cost"), self._summary.totals
        cost = self._model.costs[index - self._model.columns.first_cost]
        # A transition that no run has fired may only be rare.
        unseen = [
            amount if isinstance(amount, float) else 1.0
            for transition, amount in cost.per_firing
            if not totals.most[self._firings[transition]]
        ]
        least, most = (
            totals.least[index] + min([0, *unseen]),
            totals.most[index] + max([0, *unseen]),
        )
        most = 1 if least == most == 0 else most
        return self._estimate(index, Range(least, most, floor=0 if least >= 0 else -np.inf))

    @property
    def first_passage(self) -> FirstPassage:
        """When runs met the `stop` condition."""
        if self._summary.passage is None:
            raise Error("first-passage times need a stop condition: pass stop= to spn.simulate")
        return FirstPassage(self._summary.passage, self.until)

    def to_frame(self, level: float = 0.95) -> pandas.DataFrame:
        """A row for each name and time: time, name, mean, std, stderr, low and high."""
        return frame_of(self, level)

    def __repr__(self) -> str:
        return (
            f"<Result of {self.net.name!r}: {self.runs:,} runs until {self.until:g}, seed "
            f"{self.seed}, {self.firings_per_second:,.0f} firings a second>"
        )

    def _column(self, name: Any) -> int:
        return self._columns[find_quantity(self.net, self._columns, name)]

    def _range(self, column: int) -> Range:
        """The values seen at any time, widened to those that a run could plainly have given."""
        least, most = self._summary.grid.least[column], self._summary.grid.most[column]
        if column < (first_measure := self._model.columns.first_measure):
            capacity = self._places[column].capacity
            ceiling = np.inf if capacity is None else capacity
            return Range(0, min(max(most, 1), ceiling), True, 0, ceiling)
        if is_condition(list(self._measures.values())[column - first_measure]):
            return Range(0, 1, True, 0, 1)
        if least == most == 0:
            most = 1
        return Range(least, most, floor=0 if least >= 0 else -np.inf)

    def _estimate(self, index: int, values: Range, unit: float = 1) -> Estimate:
        totals = self._summary.totals
        std = standard_deviation(totals.squares[index], self.runs)
        return Estimate(float(totals.mean[index] / unit), float(std / unit), self.runs, values)
