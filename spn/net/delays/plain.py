"""Delays as JSON objects, and back."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from spn.net.delays import arbitrary
from spn.net.delays.arbitrary import Empirical, Mixture, Residual, Scipy, TabulatedDistribution
from spn.net.delays.base import Delay, Immediate, Periodic, Untimed
from spn.net.delays.families import Family  # with every family registered
from spn.net.delays.tables import DEGREE, Table
from spn.net.documents import Plain, fields
from spn.net.errors import Error, finite, unknown
from spn.net.expressions import Value, substitute

_TABLES = {"as_delay": True, "as_parameter": False}  # whether it is truncated at zero


_FORMULAS: dict[str, Any] = {
    law.__name__: law for law in (Immediate, Periodic, Untimed, *Family._registry)
}


class Stored(TabulatedDistribution):
    """The tables of a law that was Python code."""

    def __init__(self, description: str, tables: dict[bool, Table]) -> None:
        super().__init__()
        self._description, self._tables = description, tables

    def _describe(self, number: Callable[[float], str]) -> str:
        return self._description

    def _tabulate(self, truncated: bool) -> Table:
        raise Error(f"{self!r} was saved without a table for this use; declare it again")


def to_plain(delay: Delay, write: Callable[[Value], Any]) -> Plain:
    name = type(delay).__name__
    if _FORMULAS.get(name) is type(delay):
        return {"law": name} | {key: write(value) for key, value in delay._shown().items()}
    if isinstance(delay, Mixture):
        parts, weights = [to_plain(x, write) for x in delay._parts], delay.parameters.values()
        return {"law": "Mixture", "components": parts, "weights": list(map(write, weights))}
    if isinstance(delay, Residual):
        whole = delay._delay._mapped(lambda x: substitute(x, delay._declared_value))
        return {"law": "Residual", "of": to_plain(whole, write), "after": delay._remaining.age}
    if isinstance(delay, Empirical):
        return _sample(delay._sample, delay._weights) | (
            {"interpolate": True} if delay._interpolate else {}
        )
    if isinstance(delay, Scipy) and (named := _named(delay._frozen)):
        return named
    if isinstance(delay, Scipy) and delay._discrete:
        return _sample(*delay._atoms())
    if not isinstance(delay, TabulatedDistribution):
        raise Error(f"{name} is not one of spn's delays, so it cannot be saved; use one that is")
    plain: Plain = {"law": "Table", "description": repr(delay)}
    for key, truncated in _TABLES.items():
        with suppress(Error):  # a law that lies below zero is no delay
            plain[key] = {
                x: getattr(delay._table(truncated), x).tolist() for x in ("edges", "coefficients")
            }
    return plain


def _sample(values: Any, weights: Any) -> Plain:
    uneven = {} if (weights == 1).all() else {"weights": weights.tolist()}
    return {"law": "Empirical", "values": values.tolist()} | uneven


def _named(frozen: Any) -> Plain | None:
    from scipy import stats

    if not hasattr(frozen, "dist"):
        return None
    law = frozen.dist
    if type(law).__name__ != type(getattr(stats, str(law.name), None)).__name__:
        return None
    keys = [*(law.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(keys, frozen.args, strict=False)) | frozen.kwds
    if any(np.ndim(value) for value in given.values()):
        return None
    return {"law": f"scipy.stats.{law.name}"} | {k: np.asarray(x).item() for k, x in given.items()}


def from_plain(plain: Any, read: Callable[[Any], Value]) -> Delay:
    given = dict(fields(plain, 'a law, such as {"law": "Exponential", "rate": 2},'))
    name = given.pop("law", None)
    if isinstance(name, str) and name.startswith("scipy.stats."):
        return _frozen(name.removeprefix("scipy.stats."), given)
    makers = _FORMULAS if isinstance(name, str) and name in _FORMULAS else _other_laws(read)
    if not isinstance(name, str) or name not in makers:
        raise unknown("law", name, _FORMULAS | makers)
    try:
        if makers is _FORMULAS:
            given = {key: read(x) for key, x in given.items()}
        return makers[name](**given)
    except TypeError as error:
        wanted = ", ".join(inspect.signature(makers[name]).parameters) or "nothing"
        raise Error(f"{name} takes {wanted}; correct its values") from error


def _other_laws(read: Callable[[Any], Value]) -> dict[str, Any]:
    """What makes each law that has no formula."""
    return {
        "Empirical": Empirical,
        "Mixture": lambda components, weights: Mixture(
            [from_plain(x, read) for x in components], list(map(read, weights))
        ),
        "Residual": lambda of, after: Residual(
            arbitrary.as_distribution(from_plain(of, read)), finite(after, "after")
        ),
        "Table": _stored,
    }


def _frozen(name: str, given: Plain) -> Delay:
    from scipy import stats

    law = vars(stats).get(name)
    if not isinstance(law, (stats.rv_continuous, stats.rv_discrete)):
        raise Error(f"scipy.stats has no distribution named {name!r}; correct it")
    for key, value in given.items():
        finite(value, key)
    return Scipy(law(**given))


def _stored(description: str, as_delay: Any = None, as_parameter: Any = None) -> Stored:
    tables = {}
    for truncated, plain in [(True, as_delay), (False, as_parameter)]:
        if plain is not None:
            table = Table(np.array(plain["edges"], float), np.array(plain["coefficients"], float))
            edges, values = table.edges, table.coefficients
            shaped = edges.ndim == 1 and values.shape == (len(edges) - 1, DEGREE + 1)
            if not (
                shaped
                and np.isfinite(values).all()
                and (np.diff(edges, prepend=-1e-300, append=1.5) > 0).all()
            ):
                raise Error("its table is damaged; restore a copy")
            tables[truncated] = table
    return Stored(str(description), tables)
