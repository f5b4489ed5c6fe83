"""Resuming a checkpoint whose runs are of form 1 of the caller's nets."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from spn.net import forms, plain
from spn.net.delays.base import Distribution
from spn.net.errors import Error, FileError
from spn.net.expressions import Expression, Operation, apply, is_condition, substitute
from spn.net.net import Net

Found = TypeVar("Found")


class OtherNetError(FileError):
    """A checkpoint does not match the caller's net, though it may match form 1 of it."""


def resumable(study: Callable[forms.Arguments, Found]) -> Callable[forms.Arguments, Found]:
    """Try a study again on form 1 of its nets, if its checkpoint refuses them as they are."""

    @functools.wraps(study)
    def resuming(*args: forms.Arguments.args, **options: forms.Arguments.kwargs) -> Found:
        try:
            return study(*args, **options)
        except OtherNetError:
            if (earlier := _in_form_1((args, options))) is None:
                raise
        return study(*earlier[0], **earlier[1])

    return resuming


def _in_form_1(arguments: Any) -> Any:
    """The arguments with form 1 of each net and of its parts; None if no net has one."""
    nets: dict[Net, Net] = {}

    def note(item: Any) -> None:
        if isinstance(item, Net) and item not in nets:
            nets[item] = _built_again(item)

    forms.mapped(arguments, note)
    twins: dict[int, Any] = {}
    for net, earlier in nets.items():
        twins |= {} if earlier is net else _twins(net, earlier)
    return forms.mapped(arguments, functools.partial(_moved, twins)) if twins else None


def _built_again(net: Net) -> Net:
    """Form 1 of a net; or the net itself, if it has no recipe or was changed since it was built."""
    if net not in forms.RECIPES:
        return net
    build, *arguments = forms.RECIPES[net]
    try:
        if plain.ordered(build(*arguments[0], **arguments[1])) != plain.ordered(net):
            return net
        args, options = _in_form_1(arguments) or arguments  # a system's components
        token = forms.FORM.set(1)
        try:
            return build(*args, **options)
        finally:
            forms.FORM.reset(token)
    except Error:  # a model file may be gone, or an iterator used up
        return net


def _twins(net: Net, earlier: Net) -> dict[int, Any]:
    """By the identity of a net and of each of its parts, what stands for it in form 1."""
    twins: dict[int, Any] = {id(net): earlier}
    for kind in ("places", "parameters", "transitions", "measures", "costs"):
        theirs = getattr(earlier, kind)
        for name, part in getattr(net, kind).items():
            if name in theirs and not isinstance(part, float):
                twins[id(part)] = theirs[name]
    return twins


def _moved(twins: dict[int, Any], item: Any) -> Any:
    if id(item) in twins:
        return twins[id(item)]
    move = functools.partial(_moved, twins)
    if isinstance(item, Operation) and is_condition(item):  # it may compare a whole measure
        return apply(item.operator.name, *map(move, item.operands))
    if isinstance(item, Expression):
        return substitute(item, lambda symbol: twins.get(id(symbol), symbol))
    return item._mapped(move) if isinstance(item, Distribution) else item
