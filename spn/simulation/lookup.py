"""What every kind of result shares: finding a name, and making a table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from spn.net.elements import Cost, Transition, WaitingTime
from spn.net.errors import Error, UnsupportedNetError, unknown
from spn.net.expressions import Operation, Symbol
from spn.net.net import Net

if TYPE_CHECKING:
    import pandas

Item = TypeVar("Item")


def _known_name(known: Mapping[str, Any], item: Any, kind: str) -> str:
    name = item.name if isinstance(item, (Symbol, Transition, Cost, WaitingTime)) else item
    if not isinstance(name, str) or name not in known:
        raise unknown(kind, name, known)
    return name


def find(known: Mapping[str, Item], item: Any, kind: str) -> Item:
    return known[_known_name(known, item, kind)]


def find_quantity(net: Net, known: Mapping[str, Any], item: Any) -> str:
    """The name of a place or a measure, given as itself or by name."""
    if isinstance(item, Operation):
        for measure, expression in net.measures.items():
            if expression is item and measure in known:
                return measure
        raise Error(
            "declare an expression with net.measure(name, ...) before simulating or solving"
        )
    return _known_name(known, item, "place or measure")


def no_waiting_time(name: Any) -> Error:
    return UnsupportedNetError(
        f"waiting time {getattr(name, 'name', name)!r} comes only from spn.simulate. In the long "
        "run, its mean is that of its place over the throughput of tokens (Little's law)."
    )


def frame_of(result: Any, level: float) -> pandas.DataFrame:
    import pandas

    rows = [
        (result.mean(name), result.std(name), result.stderr(name), *result.interval(name, level))
        for name in result.names
    ]
    values = np.reshape(rows, (len(rows), 5, len(result.times))).transpose(1, 0, 2).reshape(5, -1)
    return pandas.DataFrame(
        {
            "time": np.tile(result.times, len(rows)),
            "name": np.repeat(np.array(result.names, dtype=object), len(result.times)),
            **dict(zip(("mean", "std", "stderr", "low", "high"), values, strict=True)),
        }
    )
