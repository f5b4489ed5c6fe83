"""The part of Python in which kernels are written, and the marks that say how to compile it.

A routine has whole numbers, floats, booleans and the records of `structs`; `if`, `while`, and `for`
over a span or a `range`; `len`, `min`, `max`, `abs`, `int` and `float`; and calls of routines and
primitives. Its arguments are annotated. It divides whole numbers only when they are not negative,
and never lets one overflow. Both numba and `translator` take this language, and give the same bits.
"""

from __future__ import annotations

import enum
import functools
import typing
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast

from spn.engine.compiler.structs import Number, kind_of

Function = TypeVar("Function", bound=Callable[..., Any])

# An argument by which a primitive chooses what code to write, wherever the argument is known.
Selector = Annotated[int, Number(kind_of(int).dtype, fixed=True)]


class Mode(enum.Enum):
    INLINED = enum.auto()
    CALLED = enum.auto()
    RARE = enum.auto()
    INLINED_IF_KNOWN = enum.auto()
    SPECIALISED = enum.auto()
    PRIMITIVE = enum.auto()


class Routine:
    """A function that kernels call."""

    def __init__(self, function: Callable[..., Any], mode: Mode, over: str | None = None) -> None:
        self.function, self.mode, self.over = function, mode, over
        self.name = f"{function.__module__}.{function.__name__}"
        self.__doc__ = function.__doc__

    @functools.cached_property
    def _kinds(self) -> dict[str, Any]:
        hints = typing.get_type_hints(self.function, include_extras=True)
        return {name: kind_of(hint) for name, hint in hints.items()}

    @property
    def parameters(self) -> list[Any]:
        return [kind for name, kind in self._kinds.items() if name != "return"]

    @property
    def result(self) -> Any:
        return None if self._kinds["return"] is type(None) else self._kinds["return"]


def inlined(function: Function) -> Function:
    """Its code is written out wherever it is called."""
    return cast(Function, Routine(function, Mode.INLINED))


def called(function: Function) -> Function:
    """It is compiled once, and serves every net."""
    return cast(Function, Routine(function, Mode.CALLED))


def rare(function: Function) -> Function:
    """The same, and the paths that call it are laid aside."""
    return cast(Function, Routine(function, Mode.RARE))


def inlined_if_known(function: Function) -> Function:
    """It is inlined where its second argument, an index or a short table, is known.

    Elsewhere it is called, which keeps what is seldom needed out of the general kernel's loop.
    """
    return cast(Function, Routine(function, Mode.INLINED_IF_KNOWN))


def specialised(over: str | None = None) -> Callable[[Function], Function]:
    """It is compiled again for each net, with the net's tables as constants.

    It takes the root record, and with `over` an index into that span of the root. It is then
    compiled for each class of like items, so that the modules of a large net share their code.
    """

    def mark(function: Function) -> Function:
        return cast(Function, Routine(function, Mode.SPECIALISED, over))

    return mark


def primitive(function: Function) -> Function:
    """It runs in Python while code is written, and writes its own instructions.

    Its annotations are what routines pass. Its body gets `Lanes` for numbers, `Spanned` for spans.
    """
    return cast(Function, Routine(function, Mode.PRIMITIVE))
