"""The service life of a discrete Markov chain."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

import spn
from spn.assets.formulas import with_never
from spn.assets.scale import Scale

_MOST_STEPS = 1_000_000
_NEGLIGIBLE = 1e-16


def markov_life(
    matrix: Any,
    states: Sequence[str] | None = None,
    *,
    end: Any = None,
    step: float = 1,
    start: str | None = None,
) -> spn.Distribution:
    """The time until a chain that moves by `matrix` at each step first reaches `end`, or worse.

    States run from best to worst, and `end` is the last by default. The arguments are those of
    `spn.from_step_matrix`, which gives the whole chain as a net.

    >>> import spn
    >>> round(spn.assets.markov_life([[0.9, 0.1], [0, 1]], step=5).mean(), 6)
    50.0
    """
    net = spn.from_step_matrix(matrix, states, step=step, start=start)
    scale = Scale(net, None)
    serving = len(scale.names) - 1 if end is None else scale.rank(scale.name(end))
    if scale.rank(scale.start) >= serving:
        return spn.Deterministic(0)
    moves = np.zeros((len(scale.names),) * 2)
    for move in net.transitions.values():
        ends = (scale.rank(arcs[0].place.name) for arcs in (move.inputs, move.outputs))
        moves[tuple(ends)] = move.weight
    stays, leaves = moves[:serving, :serving], moves[:serving, serving:].sum(axis=1)
    can_end = leaves > 0
    for _ in range(serving):
        can_end |= stays @ can_end > 0
    shares, chances = np.eye(serving)[scale.rank(scale.start)], list[float]()
    while shares @ can_end > _NEGLIGIBLE:
        if len(chances) == _MOST_STEPS:
            raise spn.Error(f"the chain may last over {_MOST_STEPS:,} steps; use a longer step")
        chances.append(shares @ leaves)
        shares = shares @ stays
    law = spn.Empirical(step * np.arange(1, len(chances) + 1), weights=chances) if chances else None
    return with_never(law, never if (never := 1 - sum(chances)) > 1e-9 else 0)
