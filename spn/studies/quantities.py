"""The quantities that have one value in each run, and finding them by name."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from spn.net.checks import several
from spn.net.errors import Error, LimitError, unknown
from spn.net.net import Net
from spn.simulation.estimates import Estimate, Range
from spn.simulation.precision import Targets

if TYPE_CHECKING:
    import pandas

Key = tuple[str, str]  # the method of a result that gives it, and its name
KINDS = ("cost", "time_average", "firings", "waiting_time")
ESTIMATE = ("mean", "stderr", "low", "high")


def keys_of(net: Net) -> list[Key]:
    kinds = {"cost": net.costs, "time_average": [*net.places, *net.measures]}
    kinds |= {"firings": net.transitions, "waiting_time": net.waiting_times}
    return [(kind, name) for kind, names in kinds.items() for name in names]


def all_keys(nets: Iterable[Net]) -> list[Key]:
    """What any of the nets has."""
    keys = dict.fromkeys(key for net in dict.fromkeys(nets) for key in keys_of(net))
    return sorted(keys, key=lambda key: KINDS.index(key[0]))


def paired_keys(nets: Iterable[Net]) -> list[Key]:
    """A waiting time is a ratio over all runs, so it has no difference run by run."""
    return [key for key in all_keys(nets) if key[0] != "waiting_time"]


def waits_of(nets: Iterable[Net]) -> list[Key]:
    return [key for key in all_keys(nets) if key[0] == "waiting_time"]


def has(net: Net, key: Key) -> bool:
    kinds: dict[str, list[Any]] = {
        "cost": [net.costs],
        "time_average": [net.places, net.measures],
        "firings": [net.transitions],
        "waiting_time": [net.waiting_times],
    }
    return any(key[1] in names for names in kinds.get(key[0], ()))


def find_key(keys: Iterable[Key], wanted: Any) -> Key:
    """By name, or as in ("cost", "repair") where a name has two meanings."""
    known = list(keys)
    if isinstance(wanted, tuple) and wanted in known:
        return wanted
    name = getattr(wanted, "name", wanted)
    found = [key for key in known if isinstance(name, str) and key[1] == name]
    if not found:
        raise unknown("cost, place, measure or transition", name, [name for _, name in known])
    if len(found) > 1:
        raise Error(f"{name!r} has two meanings; write {' or '.join(map(repr, found))}")
    return found[0]


def find_keys(keys: list[Key], names: Any) -> list[Key]:
    """Of one name or several."""
    single = isinstance(names, tuple) and names in keys
    return [find_key(keys, name) for name in ([names] if single else several(names))]


def measures_of(nets: Iterable[Net]) -> frozenset[Key]:
    """With the waiting times: what has no value, and not 0, in a net that lacks it."""
    return frozenset(
        (kind, name)
        for net in dict.fromkeys(nets)
        for kind, names in [("time_average", net.measures), ("waiting_time", net.waiting_times)]
        for name in names
    )


def estimate_of(result: Any, key: Key, undefined: bool = False) -> Estimate:
    """What the net lacks is 0, or nan if that would be `undefined`."""
    if has(result.net, key):
        found: Estimate = getattr(result, key[0])(key[1])
        return found
    value = math.nan if undefined else 0.0
    return Estimate(value, value, result.runs, Range(value, value))


def is_rare(result: Any, key: Key) -> bool:
    """Whether few or none of a result's runs differed from the rest, though they might have."""
    columns = {"cost": result._costs, "firings": result._firings, "time_average": result._columns}
    if key[0] not in columns:  # its doubt says so
        return False
    return has(result.net, key) and bool(result._evidence.is_rare(columns[key[0]][key[1]]))


def cells(estimate: Estimate, level: float) -> tuple[float, ...]:
    return (estimate.mean, estimate.stderr, *estimate.interval(level))


def frame(rows: Iterable[Any], columns: Iterable[str]) -> pandas.DataFrame:
    import pandas

    return pandas.DataFrame(list(rows), columns=list(columns))


def kept_targets(targets: Targets) -> dict[str, Any]:
    """For a checkpoint, which has no such entry if there are none."""
    return {"precision": targets.plain} if targets.plain else {}


def at_most(items: Iterable[Any], most: int, limit: str, advice: str) -> list[Any]:
    """The items as a list, without ever holding too many: they may be a huge range, or endless."""
    found = list(itertools.islice(items, most + 1))
    if len(found) > most:
        raise LimitError(f"{limit}, and this has more. {advice}")
    return found


def apart(names: Iterable[str], reserved: Iterable[str]) -> list[str]:
    """Columns for parameters, which may be called what a table's own columns are."""
    taken = set(reserved)
    return [f"{name} (parameter)" if name in taken else name for name in names]
