"""What a simulation returns."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from spn.net.elements import Cost, Transition, WaitingTime
from spn.net.errors import Error
from spn.net.net import Net
from spn.simulation.costs import estimate_cost
from spn.simulation.doubts import voice
from spn.simulation.estimates import Estimate, Range, interval, standard_deviation
from spn.simulation.evidence import Evidence
from spn.simulation.keeping import position_of
from spn.simulation.lookup import find, find_quantity, frame_of
from spn.simulation.passage import FirstPassage
from spn.simulation.repeating import Repeats
from spn.simulation.summary import Summary
from spn.simulation.totals import Total
from spn.simulation.waits import Wait, estimate_wait

if TYPE_CHECKING:
    import pandas

    from spn.simulation.jobs import Simulation

Floats = NDArray[np.float64]
AnyEstimate = TypeVar("AnyEstimate", bound=Estimate)


@dataclass(frozen=True)
class Precision:
    """For each name, the half-width of its 95% interval, and the one that was wanted."""

    half_widths: dict[str, float]
    targets: dict[str, float]
    doubts: dict[str, str] = field(default_factory=dict)
    """The names whose intervals cannot be trusted yet, however narrow, each with the reason."""

    @property
    def met(self) -> bool:
        return not self.doubts and all(
            self.half_widths[name] <= target for name, target in self.targets.items()
        )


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
        self.parameters, self._parameters = dict(model.fixed), tuple(net.parameters.items())
        self._summary, self._subject = summary, job.subject
        self._kept, self._repeats = job.kept, Repeats(job, self.runs)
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
        return interval(self.mean(name), self.std(name), self.runs, self._range(name), level)

    def time_average(self, name: Any) -> Estimate:
        """The average from time 0 to `until`."""
        values, doubt = self._evidence.on_grid(column := self._column(name))
        if self.until == 0:
            found = Estimate(float(self.mean(name)[0]), float(self.std(name)[0]), self.runs, values)
        else:
            found = self._estimate(column, replace(values, whole=False), self.until)
        return self._voiced(replace(found, doubt=doubt))

    def firings(self, transition: Transition | str) -> Total:
        """The number of times that a transition fires in a run.

        The first quantile of firings that is asked for makes the same runs again, to count them.
        """
        column = find(self._firings, transition, "transition")
        found = self._estimate(column, self._evidence.firings(column))
        return Total.of(found, functools.partial(self._repeats.histogram, column))

    def cost(self, name: Cost | str) -> Total:
        """A cost's discounted total over a run. It warns if the estimate has a `doubt`."""
        column, gathered = find(self._costs, name, "cost"), self._summary.costs
        histogram = functools.partial(self._repeats.histogram, column)
        if gathered:
            histogram = functools.partial(gathered.row, column - self._model.columns.first_cost)
        return Total.of(self._voiced(estimate_cost(self._evidence, column)), histogram)

    def waiting_time(self, name: WaitingTime | str) -> Wait:
        """The time that tokens spent in the place of a `Net.waiting_time`, over all that left."""
        rows = {wait.name: row for row, wait in enumerate(self._model.waiting_times)}
        row = find(rows, name, "waiting time")
        assert self._summary.waits is not None
        found = estimate_wait(self._summary.waits, row, self.runs, list(rows)[row])
        return self._voiced(found)

    def per_run(self, name: Any) -> Floats:
        """Each run's own value of something that `simulate` was told to `keep`.

        That is a total for a cost or a transition, and a row over `times` for a place or a measure.

        >>> import spn
        >>> job = {"until": 10, "runs": 50, "times": [5, 10], "keep": ["arrive", "full"]}
        >>> result = spn.simulate(spn.example("queue"), **job)
        >>> result.per_run("arrive").shape, result.per_run("full").shape
        ((50,), (50, 2))
        """
        return self._summary.kept[
            position_of(self.net, self._model.columns, self._kept, name)
        ].copy()

    @property
    def first_passage(self) -> FirstPassage:
        """When runs met the `stop` condition."""
        if self._summary.passage is None:
            raise Error("first-passage times need a stop condition: pass stop= to spn.simulate")
        return FirstPassage(self._summary.passage, self.until, self._evidence, self._voiced)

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

    @functools.cached_property
    def _evidence(self) -> Evidence:
        grid, totals = self._summary.grid, self._summary.totals
        extremes, sample = (grid.least, grid.most), f"the {self.runs:,} runs"
        return Evidence(self._model, totals, self.runs, extremes, self.until, self.until, sample)

    def _range(self, name: Any) -> Range:
        values, doubt = self._evidence.on_grid(self._column(name))
        voice(self._about(doubt))
        return values

    def _about(self, doubt: str | None) -> str | None:
        return f"{self._subject}: {doubt}" if doubt and self._subject else doubt

    def _voiced(self, found: AnyEstimate) -> AnyEstimate:
        voice(doubt := self._about(found.doubt))
        return replace(found, doubt=doubt)

    def _time_in(self, name: str) -> Estimate:
        """The area under a place, where runs stop long before `until` and leave it empty."""
        totals, evidence = self._summary.totals, self._evidence
        column = self._column(name)
        ends = float(totals.least[column]), float(totals.most[column])
        values = Range(*ends, floor=0, tails=ends)
        doubt = None
        if evidence.is_rare(column) and (totals.squares[column] or evidence.touched(column)):
            doubt = f"the time in {name!r} rests on few or none of the {self.runs:,} runs"
        return self._voiced(replace(self._estimate(column, values), doubt=doubt))

    def _estimate(self, index: int, values: Range, unit: float = 1) -> Estimate:
        totals = self._summary.totals
        std = standard_deviation(totals.squares[index], self.runs)
        return Estimate(float(totals.mean[index] / unit), float(std / unit), self.runs, values)
