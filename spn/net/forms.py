"""The form in which `spn.assets` builds its nets, and how a net can be built again.

A checkpoint knows its net only by a digest, so one that holds runs of form 1 needs that very net.
Form 2 is the same in distribution, with fewer firings.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping, ValuesView
from contextvars import ContextVar
from typing import Any, NamedTuple, ParamSpec
from weakref import WeakKeyDictionary

from spn.net.net import Net

FORM = ContextVar("form", default=1 if os.environ.get("SPN_ASSET_FORM") == "1" else 2)
Arguments = ParamSpec("Arguments")


class Recipe(NamedTuple):
    build: Callable[..., Net]
    args: Any
    options: Any


# Beside the nets and not in them, so that copies, pickles and files know nothing of it.
RECIPES: WeakKeyDictionary[Net, Recipe] = WeakKeyDictionary()


def in_form_1() -> bool:
    return FORM.get() == 1


def mapped(item: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of nested arguments, with a change to each thing that is not a collection."""
    if isinstance(item, Mapping):
        return {mapped(key, change): mapped(value, change) for key, value in item.items()}
    if isinstance(item, (list, tuple, ValuesView)):
        return (tuple if isinstance(item, tuple) else list)(mapped(x, change) for x in item)
    return change(item)


def repeatable(build: Callable[Arguments, Net]) -> Callable[Arguments, Net]:
    """Keep the recipe of each net that a function gives."""

    @functools.wraps(build)
    def building(*args: Arguments.args, **options: Arguments.kwargs) -> Net:
        net = build(*args, **options)
        # Copied, as the caller may go on to change its lists and dicts for the next net.
        RECIPES[net] = Recipe(build, *mapped((args, options), lambda x: x))
        return net

    return building
