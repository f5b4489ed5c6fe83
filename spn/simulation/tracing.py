"""`spn.trace`: one run, event by event."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from spn.engine import builds
from spn.engine.constants import NONE
from spn.engine.doubts import bind_and_warn
from spn.engine.machine import Record
from spn.engine.model import Model
from spn.engine.tables.building import build_tables
from spn.engine.worker import Worker
from spn.net.errors import RunError, whole
from spn.net.expressions import Value
from spn.net.net import Net
from spn.simulation import arguments
from spn.simulation.progress import load_kernel

if TYPE_CHECKING:
    import pandas


class Event:
    """One firing: its `time`, the name of its `transition`, and the `marking` after it."""

    __slots__ = ("_position", "_trace", "time", "transition")

    def __init__(self, time: float, transition: str, trace: Trace, position: int) -> None:
        self.time, self.transition, self._trace, self._position = time, transition, trace, position

    @property
    def marking(self) -> dict[str, int]:
        return self._trace._marking_at(self._position)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Event):
            return NotImplemented
        same = (self.time, self.transition) == (other.time, other.transition)
        return same and self.marking == other.marking

    def __hash__(self) -> int:
        return hash((self.time, self.transition))

    def __repr__(self) -> str:
        return f"Event(time={self.time!r}, transition={self.transition!r})"


class Trace(Sequence[Event]):
    """The events of one run, in order. It has the run's `seed` and its `initial_marking`."""

    def __init__(
        self, order: Iterable[str], model: Model, marking: list[int], log: NDArray[Any], seed: int
    ) -> None:
        self.seed = seed
        self._places, self._transitions = model.columns.places, model.columns.transitions
        tokens = dict(zip(self._places, marking, strict=True))
        self.initial_marking = {name: tokens[name] for name in order}
        self._log = log
        self._firings = np.flatnonzero(self._log["transition"] != NONE)
        # Only changes are stored, and a cursor moves through them to give any marking.
        self._cursor = (0, dict(self.initial_marking))

    def __len__(self) -> int:
        return len(self._firings)

    @overload
    def __getitem__(self, index: int) -> Event: ...
    @overload
    def __getitem__(self, index: slice) -> list[Event]: ...
    def __getitem__(self, index: int | slice) -> Event | list[Event]:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        position = int(self._firings[index])
        time, transition, *_ = self._log[position].item()
        return Event(time, self._transitions[transition], self, position)

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, (Trace, list)) else NotImplemented

    def to_frame(self) -> pandas.DataFrame:
        """A row for each event, with its time and transition."""
        import pandas

        firings = self._log[self._firings]
        names = np.array(self._transitions, dtype=object)[firings["transition"]]
        return pandas.DataFrame({"time": firings["time"], "transition": names})

    def __repr__(self) -> str:
        shown = [f"{event.transition} at {event.time:.6g}" for event in self[:5]]
        return f"<Trace of {len(self):,} events: {', '.join(shown + ['...'] * (len(self) > 5))}>"

    def _marking_at(self, position: int) -> dict[str, int]:
        at, marking = self._cursor[0], dict(self._cursor[1])
        forward = position >= at
        records = self._log[at:position] if forward else self._log[position:at][::-1]
        for _, transition, place, before, after in records.tolist():
            if transition == NONE:
                marking[self._places[place]] = after if forward else before
        self._cursor = (position, marking)
        return dict(marking)


def trace(
    net: Net,
    *,
    until: float,
    seed: int | None = None,
    parameters: Mapping[Any, Any] | None = None,
    marking: Mapping[Any, int] | None = None,
    elapsed: Mapping[Any, float] | None = None,
    stop: Value | str | None = None,
    run: int = 0,
) -> Trace:
    """One run, as a sequence of events. The arguments are those of `simulate`.

    With the seed of a simulation that was not in lanes, `run` replays that one of its runs.

    Raises:
        spn.RunError: if the run meets a fault. Its `events` are those up to the fault.

    >>> import spn
    >>> net = spn.Net()
    >>> tick = net.transition("tick", spn.Periodic(2), outputs=net.place("ticks"))
    >>> [(event.time, event.marking) for event in spn.trace(net, until=5)]
    [(2.0, {'ticks': 1}), (4.0, {'ticks': 2})]
    """
    horizon, chosen_seed = arguments.check_horizon(until), arguments.check_seed(seed)
    run = whole(run, "run", 0, 2**53)
    model = bind_and_warn(net, parameters, marking, elapsed, stop, horizon=horizon)
    worker = traced_worker(model, horizon, chosen_seed)
    worker.begin(run, 1)
    return collected(worker.logged(), net.places, model, model.marking, chosen_seed)


def collected(
    batches: Iterable[NDArray[Any]],
    order: Iterable[str],
    model: Model,
    marking: list[int],
    seed: int,
) -> Trace:
    """The trace of some batches of the log. If they end in a fault, the error gets it."""
    logs = [np.empty(0, Record.dtype)]
    try:
        for batch in batches:
            logs.append(batch)
    except RunError as error:
        error.events = Trace(order, model, marking, np.concatenate(logs), seed)
        raise
    return Trace(order, model, marking, np.concatenate(logs), seed)


def traced_worker(model: Model, horizon: float, seed: int) -> Worker:
    tables = build_tables(model, traced=True)
    return Worker(tables, load_kernel(builds.general), horizon, np.array([horizon]), seed)
