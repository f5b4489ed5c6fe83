"""The exceptions, and the checks that most arguments share."""

from __future__ import annotations

import difflib
import math
import sys
import warnings
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from types import FrameType
from typing import Any, TypeGuard


class Error(Exception):
    """Root of every error that spn raises. A bad argument raises this class itself.

    >>> import spn
    >>> issubclass(spn.FileError, spn.Error)
    True
    """


class NetError(Error):
    """A place, a transition or another part of a net is declared wrongly.

    >>> import spn
    >>> try:
    ...     spn.Net().place("up", tokens=-1)
    ... except spn.NetError as error:
    ...     print(error)
    place 'up': tokens must be at least 0, not -1
    """


class FileError(Error):
    """A file cannot be read or written, or is not the net, result or checkpoint that was wanted.

    >>> import spn
    >>> try:
    ...     spn.load("no such net.json")
    ... except spn.FileError:
    ...     print("not opened")
    not opened
    """


class RecordsError(Error):
    """Inspection records or durations cannot be understood, or cannot have come from the net.

    >>> import spn
    >>> try:
    ...     spn.fit_delay([3, -1], "weibull")
    ... except spn.RecordsError:
    ...     print("not fitted")
    not fitted
    """


class RunError(Error):
    """A run met a fault, such as a negative rate or an endless loop in zero time.

    Attributes:
        events: from `spn.trace` or a `spn.Run`, the events of that call up to the fault.

    >>> import spn
    >>> net = spn.Net()
    >>> ticks = net.place("ticks")
    >>> tick = net.transition("tick", spn.Periodic(1), outputs=ticks)
    >>> wear = net.transition("wear", spn.Deterministic(9), speed=1 - ticks)
    >>> try:
    ...     spn.trace(net, until=5)
    ... except spn.RunError as error:
    ...     print(error.events)
    <Trace of 2 events: tick at 1, tick at 2>
    """

    events: Sequence[Any] = ()


class UnsupportedNetError(Error):
    """The net is sound, but outside the reach of this method or this format.

    >>> import spn
    >>> net = spn.Net()
    >>> parts = net.place("parts", tokens=2)
    >>> fail = net.transition("fail", spn.Weibull(scale=1, shape=2), inputs=parts, servers=2)
    >>> try:
    ...     spn.solve(net, until=1)
    ... except spn.UnsupportedNetError:
    ...     print("simulate it")
    simulate it
    """


class LimitError(Error):
    """The work would pass a limit of size, time or precision. The message names the limit.

    >>> import spn
    >>> try:
    ...     spn.reachability(spn.example("kanban"), max_markings=10)
    ... except spn.LimitError:
    ...     print("too large")
    too large
    """


def name_subject(error: BaseException | None, subject: str, kind: type[Error] = Error) -> None:
    """Put the subject before the message of one of spn's errors, and give it a kind.

    The checks of numbers and names serve every caller, so only the caller knows what was bad. A bad
    net in a file is a bad file; any other error that has a kind keeps it.
    """
    if isinstance(error, Error):
        error.args = (f"{subject}: {error}",)
        if type(error) is Error or (type(error) is NetError and kind is FileError):
            error.__class__ = kind


class concerning:
    """Name the subject in any error raised inside a `with` block, as `name_subject` does.

    A class, as a generator takes four times as long to enter and leave.
    """

    __slots__ = ("_kind", "_subject")

    def __init__(self, subject: str, kind: type[Error] = Error) -> None:
        self._subject, self._kind = subject, kind

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is not None:
            name_subject(error, self._subject, self._kind)


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """Warn at the caller's own line, however deep in spn the doubt arose."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "spn":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def unknown(kind: str, name: object, known: Iterable[str]) -> Error:
    """The error for a name that does not exist, with the closest ones that do."""
    names = list(known)
    folded = {other.casefold(): other for other in names}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=2)
    if close:
        hint = "Did you mean " + " or ".join(repr(folded[match]) for match in close) + "?"
    elif names:
        hint = f"Choose from {listing(names)}."
    else:
        hint = "None has been declared."
    return Error(f"there is no {kind} named {name!r}. {hint}")


def listing(names: Iterable[str], most: int = 8) -> str:
    """Quoted names for a message, cut short when there are many."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def is_real(value: object) -> TypeGuard[Real]:
    """NumPy registers its timedeltas as integers, whatever their unit."""
    return isinstance(value, Real) and type(value).__name__ != "timedelta64"


def finite(value: object, what: str) -> float:
    """`value` as a float, or an error if it is not a finite number."""
    if isinstance(value, (float, int)) or is_real(value):
        try:
            if math.isfinite(value):
                return float(value)
        except OverflowError:
            pass
    raise Error(f"{what} must be a finite number, not {value!r}")


def whole(value: object, what: str, least: int = 0, most: float = math.inf) -> int:
    """`value` as an int, or an error if it is not a whole number in range. 1e6 is whole."""
    if type(value) is int and least <= value <= most:
        return value
    # Floats come first, as asking an abstract class is slow.
    if (isinstance(value, float) and value.is_integer()) or (
        isinstance(value, Integral) and is_real(value)
    ):
        number = int(value)  # type: ignore[arg-type]
    elif is_real(value) and float(value).is_integer():
        number = int(float(value))
    else:
        raise Error(f"{what} must be a whole number, not {value!r}")
    if number < least:
        raise Error(f"{what} must be at least {least:,}, not {number:,}")
    if number > most:
        raise Error(f"{what} must be at most {int(most):,}, not {number:,}")
    return number
