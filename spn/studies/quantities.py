"""The quantities that have one value in each run, and finding them by name."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from spn.net.checks import named_parameters
from spn.net.errors import Error, LimitError, unknown
from spn.net.net import Net
from spn.simulation.estimates import Estimate

if TYPE_CHECKING:
    import pandas

Key = tuple[str, str]  # the method of a result that gives it, and its name
ESTIMATE = ("mean", "stderr", "low", "high")


def keys_of(net: Net) -> list[Key]:
    kinds = {"cost": net.costs, "time_average": [*net.places, *net.measures]}
    kinds["firings"] = net.transitions
    return [(kind, name) for kind, names in kinds.items() for name in names]


def has(net: Net, key: Key) -> bool:
    kinds: dict[str, list[Any]] = {
        "cost": [net.costs],
        "time_average": [net.places, net.measures],
        "firings": [net.transitions],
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


def estimate_of(result: Any, key: Key) -> Estimate:
    return getattr(result, key[0])(key[1])


def is_rare(result: Any, key: Key) -> bool:
    """Whether few or none of a result's runs differed from the rest, though they might have."""
    columns = {"cost": result._costs, "firings": result._firings, "time_average": result._columns}
    return bool(result._evidence.is_rare(columns[key[0]][key[1]]))


def cells(estimate: Estimate, level: float) -> tuple[float, ...]:
    return (estimate.mean, estimate.stderr, *estimate.interval(level))


def frame(rows: Iterable[Any], columns: Iterable[str]) -> pandas.DataFrame:
    import pandas

    return pandas.DataFrame(list(rows), columns=list(columns))


def parameter_names(net: Net, keys: Iterable[Any], held: Any) -> list[str]:
    """Of those to vary, which must not be among the `held` ones."""
    names = [getattr(key, "name", key) for key in keys]
    for name in names:
        if not isinstance(name, str) or name not in net.parameters:
            raise unknown("parameter", name, net.parameters)
        if name in named_parameters(held):
            raise Error(f"{name!r} is in parameters= too; keep it in one of them")
    if len(set(names)) < len(names):
        raise Error("a parameter is given twice; keep one")
    return names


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
