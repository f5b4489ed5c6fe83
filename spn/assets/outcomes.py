"""What an action does to each true condition."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from numbers import Real

import spn
from spn.assets.plans import Action
from spn.assets.scale import Chances, Scale
from spn.net.errors import concerning


def outcomes_of(action: Action, scale: Scale, possible: list[str]) -> dict[str | None, Chances]:
    """For each outcome, its chance in each true condition. None is no effect."""
    with concerning("outcome"):
        rows = _stated(action, scale)
    table: dict[str | None, Chances] = defaultdict(lambda: defaultdict(float))
    for true in possible:
        for outcome, chance in rows.get(true, {None: 1.0}).items():
            table[outcome][true] += chance
    return dict(table)


def _stated(action: Action, scale: Scale) -> dict[str, Chances]:
    given = scale.names[0] if action.outcome is None else action.outcome
    if isinstance(given, Mapping) and not all(isinstance(x, Real) for x in given.values()):
        if any(isinstance(x, Real) for x in given.values()):
            raise spn.Error("it mixes chances with conditions; write each condition as a string")
        return {scale.name(true): scale.chances(row) for true, row in given.items()}
    chances = scale.chances(given)
    if action.renews:
        return dict.fromkeys(scale.names, chances)
    meant = [*scale.chosen(action.when), *scale.chosen(action.alongside)] or scale.names
    reach = scale.names[: max(map(scale.rank, meant)) + 1]
    return {true: _never_worse(chances, true, scale) for true in reach}


def _never_worse(chances: Chances, true: str, scale: Scale) -> Chances:
    found: Chances = defaultdict(float)
    for outcome, chance in chances.items():
        helps = outcome is not None and scale.rank(outcome) <= scale.rank(true)
        found[outcome if helps else None] += chance
    return found
