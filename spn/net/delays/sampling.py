"""Values of several independent distributions, spread evenly and not at random."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from spn.net.delays.base import Distribution
from spn.net.delays.tables import Floats
from spn.net.errors import Error
from spn.net.expressions import Symbol, on_arrays, substitute


def spread_sample(laws: Sequence[Distribution], count: int, truncated: bool) -> Floats:
    """A row for each law, from a Sobol sequence with fixed scrambling."""
    from scipy.stats import qmc

    if not laws:
        return np.zeros((0, count))
    with warnings.catch_warnings(action="ignore"):  # it prefers a power of two
        shares = qmc.Sobol(2 * len(laws), rng=0).random(count).T + 2.0**-31
    pairs = zip(laws, shares, shares[len(laws) :], strict=False)
    return np.array([values_at(law, share, choice, truncated) for law, share, choice in pairs])


def values_at(law: Distribution, shares: Floats, choices: Floats, truncated: bool) -> Floats:
    """As a kernel draws them. The choices pick the component of a mixture."""
    parts: Any = law._mapped(lambda x: substitute(x, law._declared_value))._components(truncated)
    chosen = np.searchsorted(np.cumsum([part.weight for part in parts])[:-1], choices)
    values = np.empty(len(shares))
    for number, part in enumerate(parts):
        survival = (1 - shares[chosen == number]) * part.mass
        if part.family is None:
            found = part.arguments[0] + part.arguments[1] * part.table(survival)
        else:
            formula = part.family._invert(Symbol("s"), *part.arguments)
            found = on_arrays(formula, lambda _, known=survival: known)  # type: ignore[misc]
        values[chosen == number] = found
    if not np.isfinite(values).all():
        raise Error(f"{law!r} has values that are not finite; use another distribution")
    return values
