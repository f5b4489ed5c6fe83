"""The root exception, and the checks that most arguments share."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real


class Error(Exception):
    """Root of every error raised for a bad net, file, record or argument."""


def name_subject(error: BaseException | None, subject: str) -> None:
    """Put the subject before the message of one of spn's errors."""
    if isinstance(error, Error):
        error.args = (f"{subject}: {error}",)


class concerning:
    """Name the subject in any error raised inside a `with` block.

    A class, as a generator takes four times as long to enter and leave.
    """

    __slots__ = ("_subject",)

    def __init__(self, subject: str) -> None:
        self._subject = subject

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is not None:
            name_subject(error, self._subject)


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


def finite(value: object, what: str) -> float:
    """`value` as a float, or an error if it is not a finite number."""
    if isinstance(value, (float, int, Real)):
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
    if (isinstance(value, float) and value.is_integer()) or isinstance(value, Integral):
        number = int(value)
    elif isinstance(value, Real) and float(value).is_integer():
        number = int(float(value))
    else:
        raise Error(f"{what} must be a whole number, not {value!r}")
    if number < least:
        raise Error(f"{what} must be at least {least:,}, not {number:,}")
    if number > most:
        raise Error(f"{what} must be at most {int(most):,}, not {number:,}")
    return number
