"""Arrays of numbers from a caller. NumPy casts nearly anything to a float without a word."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Sequence
from typing import Any, Protocol, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spn.net.errors import Error, warn

Numbers = Sequence[float] | NDArray[Any]
_UNITS = {
    "Y": "years", "M": "months", "W": "weeks", "D": "days", "h": "hours", "m": "minutes",
    "s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds",
}  # fmt: skip
_KINDS: dict[str, Any] = {  # by NumPy's letters
    "M": (np.datetime64, datetime.date),
    "m": (np.timedelta64, datetime.timedelta),
    "c": (complex, np.complexfloating),
    "U": (str, bytes),
    "b": (bool, np.bool_),
}
_DIVIDE = "Divide by the time unit, as in x / numpy.timedelta64(1, 'D')"


class _OfTime(Protocol):
    @overload
    def __call__(self, time: float) -> float: ...
    @overload
    def __call__(self, time: Numbers) -> NDArray[np.float64]: ...
    @overload
    def __call__(self, time: ArrayLike) -> Any: ...


class _OfProbability(Protocol):
    @overload
    def __call__(self, probability: float) -> float: ...
    @overload
    def __call__(self, probability: Numbers) -> NDArray[np.float64]: ...
    @overload
    def __call__(self, probability: ArrayLike) -> Any: ...


def of_time(method: Callable[[Any, Any], Any]) -> _OfTime:
    """Tell type checkers that a method gives a number for a number, and an array for several."""
    return cast(_OfTime, method)


def of_probability(method: Callable[[Any, Any], Any]) -> _OfProbability:
    """The same, for an argument of this name."""
    return cast(_OfProbability, method)


def as_floats(values: Any, what: str, *, flags: bool = False) -> NDArray[np.float64]:
    """A new array. A cast that may change the meaning is a warning, and one with none an error.

    `flags` says that True and False are fit values.
    """
    if np.ma.is_masked(values):
        warn(f"the mask of {what} was ignored, and the values under it used. Give its compressed()")
    try:
        array = np.asarray(values)
        kinds = _kinds(values, array)
        if "M" in kinds:
            raise Error(f"{what} must be numbers, and not dates. Subtract the start. {_DIVIDE}")
        if "m" in kinds and array.dtype.kind != "m":
            raise Error(f"{what} must be numbers, and not timedeltas. {_DIVIDE}")
        # pandas turns its missing values into nan only if it is asked for floats.
        floats = np.array(values if array.dtype == object else array.real, float)
    except (TypeError, ValueError, OverflowError) as error:
        raise Error(f"{what} must be a list of numbers ({error})") from None
    if "m" in kinds:
        unit, count = np.datetime_data(array.dtype)
        step = f"{count} " * (count > 1) + _UNITS.get(unit, unit)
        warn(f"the timedeltas in {what} were taken as counts of {step}. {_DIVIDE}")
        return np.where(np.isnat(array), np.nan, floats)
    if "c" in kinds and array.imag.any():
        warn(f"the complex numbers in {what} lost their imaginary parts. Give real numbers")
    if "U" in kinds:
        warn(f"the text in {what} was read as numbers with a decimal point. Give numbers")
    if "b" in kinds and not flags:
        warn(f"True and False in {what} were taken as 1 and 0. Give numbers, if that is meant")
    return floats


def as_sample(values: Any, what: str, *, flags: bool = False) -> tuple[NDArray[np.float64], Any]:
    """As `as_floats`, where entries can be left out; and whether each is masked, so is to be."""
    masked = isinstance(values, np.ma.MaskedArray)
    floats = as_floats(values.data if masked else values, what, flags=flags)
    return floats, np.ma.getmaskarray(values if masked else floats)


def _kinds(values: Any, array: Any) -> set[str]:
    """An array's type does not show a True among the numbers of a list, nor what objects are."""
    items = array.flat if array.dtype == object else values if type(values) is list else ()
    types = {array.dtype.type, *map(type, items)} - {float, int, np.float64}
    return {kind for each in types for kind, known in _KINDS.items() if issubclass(each, known)}
