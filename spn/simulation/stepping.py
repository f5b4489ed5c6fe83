"""`spn.start`: one run, held between firings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from spn.engine import builds
from spn.engine.doubts import bind_and_warn
from spn.engine.model import Model
from spn.engine.rules.loop import force
from spn.engine.status import IDLE, RUNNING
from spn.engine.worker import NO_LIMIT
from spn.net.elements import Transition
from spn.net.errors import Error, RunError, listing
from spn.net.instants import TOLERANCE
from spn.net.net import Net
from spn.simulation import arguments
from spn.simulation.lookup import find
from spn.simulation.tracing import Event, Trace, collected, traced_worker


class Run:
    """One run of a net, which goes on only when it is told to. `spn.start` makes it.

    Attributes:
        net: the net that is run. Changes to it after the start do not reach the run.
        seed: the seed; the one chosen, if none was given.

    >>> import spn
    >>> run = spn.start(spn.example("facade"), seed=1)
    >>> event = run.step()
    >>> run.time == event.time and run.marking == event.marking
    True
    """

    def __init__(self, net: Net, model: Model, seed: int) -> None:
        self.net, self.seed = net, seed
        self._places, self._transitions = list(net.places), list(net.transitions)
        self._model, self._time, self._fault = model, 0.0, ""
        self._worker = traced_worker(model, arguments.LAST_HORIZON, seed)
        self._worker.begin(0, 1)
        self._worker.advance(0)

    @property
    def time(self) -> float:
        """The time of the last firing, or the time that the run was advanced to."""
        return self._time

    @property
    def marking(self) -> dict[str, int]:
        """The tokens in each place."""
        tokens = dict(zip(self._model.columns.places, self._tokens(), strict=True))
        return {name: tokens[name] for name in self._places}

    @property
    def enabled(self) -> list[str]:
        """The names of the transitions that are enabled, in order of declaration."""
        names = self._model.columns.transitions
        found = {names[t] for t in self._worker.enabled()}
        return [name for name in self._transitions if name in found]

    def step(self) -> Event | None:
        """Fire whatever is next, and return its event; or None if nothing will ever fire.

        >>> import spn
        >>> net = spn.Net()
        >>> fail = net.transition("fail", spn.Deterministic(3), inputs=net.place("up", 1))
        >>> run = spn.start(net)
        >>> run.step(), run.step()
        (Event(time=3.0, transition='fail'), None)
        """
        memory = self._worker.memory
        before = self._worker.state.copy() if len(memory["steps"]) else None
        try:
            events = self._go(arguments.LAST_HORIZON, most=1)
        except RunError:
            if before is None or memory["status"] != IDLE:
                raise
            self._worker.state, self._fault = before, ""  # its schedules go on, but nothing fires
            memory["status"] = RUNNING
            return None
        return events[0] if events else None

    def advance(self, until: float) -> Trace:
        """Fire everything up to a time, and return those events.

        Args:
            until: the time to stop at. Whatever is due then fires too.

        Raises:
            spn.Error: if that time has passed, or the run meets a fault.

        >>> import spn
        >>> net = spn.Net()
        >>> tick = net.transition("tick", spn.Periodic(2), outputs=net.place("ticks"))
        >>> run = spn.start(net)
        >>> len(run.advance(5)), run.time, run.marking
        (2, 5.0, {'ticks': 2})
        """
        horizon = arguments.check_horizon(until)
        if horizon * (1 + TOLERANCE) < self._time:
            raise Error(
                f"the run is at time {self._time:g}, and cannot go back to {horizon:g}. Keep a "
                "run.copy() to return to."
            )
        events = self._go(horizon)
        self._time = max(self._time, horizon)
        return events

    def fire(self, name: Transition | str) -> Event:
        """Fire an enabled transition now, whatever its clock or its priority, and return its event.

        Args:
            name: the transition, or its name. Of several clocks, it spends the one due first.

        Raises:
            spn.Error: if it is not enabled.

        >>> import spn
        >>> net = spn.Net()
        >>> up = net.place("up", 1)
        >>> fail = net.transition("fail", spn.Exponential(rate=1e-6), inputs=up)
        >>> spn.start(net).fire("fail")
        Event(time=0.0, transition='fail')
        """
        self._check_alive()
        columns = self._model.columns
        t = find(columns.transition_numbers, name, "transition")
        if t not in self._worker.enabled():
            others = f"Choose from {listing(self.enabled)}." if self.enabled else "Nothing is."
            raise Error(
                f"transition {columns.transitions[t]!r} is not enabled at time {self._time:g}. "
                f"{others}"
            )
        return self._go(self._time, forced=t)[0]

    def copy(self) -> Run:
        """An independent run in the same state. Left alone, the two have the same future.

        >>> import spn
        >>> run = spn.start(spn.example("queue"))
        >>> twin = run.copy()
        >>> twin.advance(10) == run.advance(10)
        True
        """
        twin = object.__new__(Run)
        vars(twin).update(vars(self), _worker=self._worker.twin())
        return twin

    __copy__ = copy

    def __deepcopy__(self, _: Any) -> Run:
        return self.copy()

    def __repr__(self) -> str:
        return f"<Run of {self.net.name!r} at time {self._time:g}, seed {self.seed}>"

    def _tokens(self) -> list[int]:
        return list(self._worker.memory["tokens"][: len(self._places)].tolist())

    def _check_alive(self) -> None:
        if self._fault:
            raise RunError(f"this run cannot go on; start another. It met a fault: {self._fault}")

    def _go(self, horizon: float, most: int = NO_LIMIT, forced: int | None = None) -> Trace:
        self._check_alive()
        worker, before = self._worker, self._tokens()
        worker.end_at(horizon, holds=True)
        self._fault = "it was interrupted"  # which would lose the events so far
        try:
            if forced is None:
                batches: Iterable[Any] = worker.logged(most)
            else:
                batches = [worker.force(builds.general(force), forced)]
            events = collected(batches, self._places, self._model, before, self.seed)
        except Error as error:
            self._fault = str(error)
            raise
        self._time, self._fault = max(self._time, worker.memory["now"]), ""
        return events


def start(
    net: Net,
    *,
    seed: int | None = None,
    parameters: Mapping[Any, Any] | None = None,
    marking: Mapping[Any, int] | None = None,
    elapsed: Mapping[Any, float] | None = None,
) -> Run:
    """Begin one run, and hold it at time 0. Left to itself it gives the events of `spn.trace`.

    Args:
        net: the net to run.
        seed: the same seed gives the same run.
        parameters: numbers or distributions to use in place of those declared.
        marking: tokens to start with, for the places that it names.
        elapsed: the time that a transition's first clock has already run.

    Raises:
        spn.Error: for a bad argument, or a fault in the initial marking.

    >>> import spn
    >>> net = spn.example("queue")
    >>> spn.start(net, seed=7).advance(20) == spn.trace(net, until=20, seed=7)
    True
    """
    return Run(net, bind_and_warn(net, parameters, marking, elapsed), arguments.check_seed(seed))
