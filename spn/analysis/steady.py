"""What `spn.steady_state` returns."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from spn.analysis.rewards import Rewards, force_of
from spn.analysis.solutions import Process
from spn.net.elements import Cost, Transition
from spn.net.errors import UnsupportedNetError
from spn.net.net import Net
from spn.simulation.lookup import find, find_quantity, no_waiting_time

if TYPE_CHECKING:
    import pandas


class SteadyState:
    """Averages over all time. If the net can end up in several ways, each counts by its chance.

    Attributes:
        net, names, parameters, method, states: as in a `Solution`.
    """

    def __init__(self, net: Net, process: Process) -> None:
        self._process, self._chain = process, process.endless()
        self._rewards = rewards = Rewards(self._chain)
        self.net, self.method, self.states = net, process.method, len(rewards.lasting)
        self.names, self.parameters = (*net.places, *net.measures), dict(rewards.model.fixed)
        usage = self._chain.long_run()
        self._shares, self._throughputs = usage.time[rewards.lasting], rewards.firings(usage)
        self._costs = {cost.name: (cost, rewards.cost(cost, usage)) for cost in rewards.model.costs}

    def mean(self, name: Any) -> float:
        """The mean of a place or a measure. For a condition, this is its share of the time."""
        values = self._values(name)
        return float(np.clip(self._shares @ values, values.min(), values.max()))

    def std(self, name: Any) -> float:
        return math.sqrt(self._shares @ (self._values(name) - self.mean(name)) ** 2)

    def throughput(self, transition: Transition | str) -> float:
        """Firings in unit time."""
        return find(self._throughputs, transition, "transition")

    def waiting_time(self, name: Any) -> NoReturn:
        """Refused: a marking does not say how long its tokens have waited."""
        raise no_waiting_time(name)

    def cost_rate(self, name: Cost | str) -> float:
        """A cost in unit time, without discounting."""
        return find(self._costs, name, "cost")[1]

    def total_cost(self, name: Cost | str) -> float:
        """A cost's expected discounted total over all time, from the initial marking.

        Without discounting, it is infinite unless the cost comes to an end.
        """
        cost, rate = find(self._costs, name, "cost")
        force = force_of(cost)
        if force < 0:
            raise UnsupportedNetError(
                f"cost {cost.name!r} has a negative discount rate; use spn.solve"
            )
        if force > 0:
            return self._rewards.cost(cost, self._process.endless(force).discounted(force))
        if rate:
            return math.copysign(math.inf, rate)
        return self._rewards.cost(cost, self._chain.usage(self._chain.settling[0]))

    @property
    def time_to_absorption(self) -> float:
        """The mean time until the net is among markings that it never leaves and keeps visiting.

        That is a deadlock, a marking where `stop` holds, or a closed class. It is 0 if the initial
        marking is one of them.
        """
        return float(self._chain.settling[0] @ self._chain.holds)

    def before_absorption(self, name: Any) -> float:
        """The integral of a place or a measure up to absorption: for a condition, its time."""
        time = self._chain.usage(self._chain.settling[0]).time
        return float(time[self._rewards.lasting] @ self._values(name))

    def to_frame(self) -> pandas.DataFrame:
        """A row for each place and measure: name, mean and std."""
        import pandas

        rows = [(name, self.mean(name), self.std(name)) for name in self.names]
        return pandas.DataFrame(rows, columns=["name", "mean", "std"])

    def __repr__(self) -> str:
        return f"<SteadyState of {self.net.name!r}: {self.method}, {self.states:,} states>"

    def _values(self, name: Any) -> Any:
        return self._rewards.values(find_quantity(self.net, self._rewards.quantities, name))
