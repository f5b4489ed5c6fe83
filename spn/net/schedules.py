"""Time in expressions: `spn.schedule` and `spn.now`."""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from spn.net.errors import Error, NetError, concerning, finite
from spn.net.expressions import Expression, Selector, Symbol, Value, as_value, symbols
from spn.net.instants import TOLERANCE
from spn.net.lookups import lookup


class Now(Symbol):
    """The time, for expressions that are read at an instant.

    Those are the amounts in `per_firing`, weights, the chances of `one_of`, and the parameters of a
    delay that is not exponential.

    >>> import spn
    >>> net = spn.Net()
    >>> paint = net.transition("paint", spn.Periodic(10))
    >>> paid = net.cost("paid", per_firing={paint: 100 + 2 * spn.now})
    >>> spn.simulate(net, until=25, runs=1).cost("paid").mean
    260.0
    """

    __slots__ = ()

    def _spelled(self, name: Any, time: str) -> str:
        return time


now: Expression = Now("now")


class Timetable(Selector):
    """Which step of a schedule is in force. The first of the `times` is 0."""

    __slots__ = ("period", "times")

    def __init__(self, times: tuple[float, ...], period: float | None) -> None:
        super().__init__("the step of a schedule", len(times))
        self.times, self.period = times, period

    @property
    def key(self) -> tuple[tuple[float, ...], float]:
        """Schedules with one key change together. A period of 0 is none."""
        return self.times, self.period or 0.0

    def step_at(self, time: float) -> int:
        late = time * (1 + TOLERANCE)
        return bisect.bisect_right(self.times, late % self.period if self.period else late) - 1

    def changes(self) -> Iterator[tuple[float, int]]:
        """Each time after 0 at which a step begins, with that step."""
        yield from zip(self.times[1:], range(1, self.count), strict=True)
        cycle = 1
        while self.period:
            yield from ((cycle * self.period + x, step) for step, x in enumerate(self.times))
            cycle += 1

    def _around(self, values: Sequence[Value]) -> list[Value | str]:
        pairs = zip(self.times, values, strict=True)
        steps = [piece for time, value in pairs for piece in (", ", time, ": ", value)]
        repeat: list[Value | str] = [", period=", self.period] if self.period else []
        return ["schedule({", *steps[1:], "}", *repeat, ")"]


def schedule(steps: Mapping[Any, Value], period: float | None = None) -> Expression:
    """A step function of time, for use in any expression.

    Args:
        steps: from a time to the value that holds from then until the next. The times are numbers,
            and the values numbers or expressions.
        period: after this long it repeats, and the last value holds until the first time comes
            round. Without one, the times start at 0 and the last value holds for ever.

    >>> import spn
    >>> spn.schedule({8: 3, 18: 1}, period=24)
    schedule({0: 1, 8: 3, 18: 1}, period=24)
    """
    with concerning("schedule", NetError):
        if not isinstance(steps, Mapping) or not steps:
            raise Error(f"give a dict from times to values, such as {{0: 1, 8: 3}}, not {steps!r}")
        values = {finite(t, "a time") + 0.0: as_value(x, "a value") for t, x in steps.items()}
        first, last = min(values), max(values)
        if first < 0:
            raise Error(f"a time must not be negative, as {first:g} is")
        if period is not None and not (period := finite(period, "period")) > last:
            raise Error(
                f"its times must come before the period of {period:g}, and {last:g} does not"
            )
        if first > 0 and period is None:
            raise Error(f"it has no value before time {first:g}. Give one for time 0, or a period.")
    values.setdefault(0.0, values[last])
    times = tuple(sorted(values))
    return lookup(Timetable(times, period), [values[time] for time in times])


def timetables_in(*values: Any) -> list[Timetable]:
    """One for each distinct key."""
    found = (x for value in values for x in symbols(value) if isinstance(x, Timetable))
    return list({each.key: each for each in found}.values())


def reads_now(*values: Any) -> bool:
    return any(isinstance(x, Now) for value in values for x in symbols(value))


def use_of_time(*values: Any) -> str | None:
    """What they read of the time, in words for a refusal."""
    return "spn.now" if reads_now(*values) else "a schedule" if timetables_in(*values) else None
