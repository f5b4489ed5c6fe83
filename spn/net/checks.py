"""Checks of arguments, made when a transition is declared and when parameters are bound."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, get_args

from spn.net import limits
from spn.net.delays.base import Distribution, Immediate, Periodic
from spn.net.elements import ARC_KINDS, Drops, Memory, Transition
from spn.net.errors import Error, NetError, unknown, whole
from spn.net.expressions import Expression, Value, apply, as_value, brief, is_number, symbols
from spn.net.symbols import Place, declared_number, only_parameters

# Two arcs of one kind on one place are one arc.
_MERGE = {"inputs": "add", "outputs": "add", "reads": "maximum", "inhibitors": "minimum"}
# They are also the weights of arcs that state none.
LEAST_WEIGHTS = dict.fromkeys(ARC_KINDS, 1.0) | {"resets": 0.0}
_MEMORIES, _DROPS = get_args(Memory), get_args(Drops)


def check_name(name: object, kind: str) -> str:
    if not isinstance(name, str) or not name.strip():
        raise NetError(f"the name of a {kind} must be a string that is not blank, not {name!r}")
    try:
        name.encode()
    except UnicodeEncodeError:
        raise NetError(f"the name {name!r} is not valid Unicode; decode its source again") from None
    return str(name)


def count_of(value: Any, what: str) -> Any:
    """The number that tokens, a capacity or servers stand for, at the declared parameters."""
    if not isinstance(value, Expression):
        return value
    if not only_parameters(value) or any(x._declared_number() is None for x in symbols(value)):
        raise Error(
            f"{what} must be a number or depend on fixed parameters only, and `{brief(value)}` "
            "does not. For a limit that varies, give a transition an inhibitor arc or a guard."
        )
    return declared_number(value)


def capacity_of(capacity: object) -> int | None:
    return None if capacity is None else whole(capacity, "capacity", 0, limits.TOKENS)


def initial_tokens(tokens: object, capacity: int | None) -> int:
    count = whole(tokens, "tokens", 0, limits.TOKENS)
    if count > (math.inf if capacity is None else capacity):
        raise Error(f"{count:,} tokens exceed its capacity of {capacity:,}")
    return count


def prefixed(prefix: str, name: str) -> str:
    """A prefix that ends in a separator of its own gets no dot."""
    return f"{prefix}{'' if prefix[-1:] in '._-/: ' else '.'}{name}"


def several(items: Any) -> Iterable[Any]:
    """None, one thing or a collection, as a collection."""
    if items is None:
        return ()
    if isinstance(items, (list, tuple)):
        return items
    single = isinstance(items, (dict, str, Expression, Mapping)) or not isinstance(items, Iterable)
    return (items,) if single else items


def lone_place(arcs: object) -> object:
    """The place of an arc argument that is plainly one arc of weight 1, and otherwise None."""
    if type(arcs) is list and len(arcs) == 1:
        arcs = arcs[0]
    if type(arcs) is dict and len(arcs) == 1:
        [(place, weight)] = arcs.items()
        return place if isinstance(weight, (float, int)) and weight == 1 else None
    return arcs if isinstance(arcs, (Place, str)) else None


def arc_pairs(item: Any, kind: str) -> Iterable[tuple[Any, Any]]:
    """The places and weights in one item of an arc argument."""
    if isinstance(item, dict) or (not isinstance(item, (Place, str)) and isinstance(item, Mapping)):
        return item.items()
    return ((item, LEAST_WEIGHTS[kind]),)


def arc_weight(weight: object, place: object, kind: str) -> float:
    least = LEAST_WEIGHTS[kind]
    if isinstance(weight, (float, int)) and least <= weight <= limits.TOKENS and not weight % 1:
        return float(weight)
    what = f"the weight of {getattr(place, 'name', place)!r} in {kind}"
    return float(whole(weight, what, int(least), limits.TOKENS))


def merged_weight(kind: str, place: str, first: Value, second: Value) -> Value:
    if kind == "resets":
        raise Error(f"{place!r} is reset twice; keep one")
    return apply(_MERGE[kind], first, second)


def non_negative(value: object, what: str) -> Value:
    checked = as_value(value, what)
    if not isinstance(checked, Expression) and not 0 <= checked < math.inf:
        raise Error(f"{what} must be finite and not negative, not {value!r}")
    return checked


def server_count(servers: Any) -> float:
    if isinstance(servers, float) and servers == math.inf:
        return math.inf
    return whole(servers, "servers (unless it is math.inf)", 1, limits.TOKENS)


def check_timing(transition: Transition) -> None:
    """Refuse options that the delay could not honour."""
    delay = transition.delay
    if transition.memory not in _MEMORIES:
        raise unknown("memory policy", transition.memory, _MEMORIES)
    if transition.drops not in _DROPS:
        raise unknown("choice for drops", transition.drops, _DROPS)
    if is_number(transition.servers, math.inf) and not transition.inputs:
        raise Error("infinite servers need an input arc, whose tokens say how many clocks run")
    if isinstance(delay, Distribution):
        delay._check_as_delay()
    elif isinstance(delay, (Immediate, Periodic)) and (
        not is_number(transition.servers, 1) or not is_number(transition.speed, 1)
    ):
        raise Error(f"{delay!r} runs no clock, so it takes neither servers nor speed")


def named_parameters(parameters: Any, example: str = "{'life': 12}") -> dict[Any, Any]:
    """A `parameters=` argument, with names for keys."""
    if not isinstance(parameters, Mapping | None):
        raise Error(f"parameters must be a dict, such as {example}, not {parameters!r}")
    return {getattr(key, "name", key): value for key, value in (parameters or {}).items()}
