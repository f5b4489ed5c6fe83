"""Changing the marking, and counting firings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spn.engine.compiler.flow import constant_rows
from spn.engine.compiler.values import WORD, Lanes, lift, where
from spn.engine.lanes.choices import Moment
from spn.engine.lanes.state import State, refuse
from spn.engine.records import OVERFLOW
from spn.net.limits import TOKENS

Firing = tuple[Lanes, Mapping[int, int]]  # a transition's lanes, and what it adds to each place


def fire(s: State, moment: Moment, *firings: Firing) -> None:
    if s.width == 1:
        _fire_alone(s, moment, firings)
        return
    tokens: dict[int, Lanes] = {}
    for row, (mask, changes) in enumerate(firings, s.sizes["values"]):
        s.totals[row] = where(mask, s.totals[row] + 1, s.totals[row])
        for place, change in changes.items():
            count = tokens[place] if place in tokens else s.values[place]
            tokens[place] = where(mask, count + change, count)
    for place, count in tokens.items():
        s.values[place] = count


def _fire_alone(s: State, moment: Moment, firings: Sequence[Firing]) -> None:
    """A single run looks up its changes, and has the vector unit to add them all at once."""
    index = moment.index
    if index is None:
        index = lift(len(firings), WORD)
        for t, (mask, _) in enumerate(firings):
            index = where(mask[0], t, index)
    places = 1 + max((place for _, changes in firings for place in changes), default=-1)
    table = np.zeros((len(firings) + 1, places))
    for t, (_, changes) in enumerate(firings):
        table[t, list(changes)] = list(changes.values())
    row = constant_rows(table.ravel(), start=index * places)
    for tokens, added in zip(s.values.in_vectors(places), row.in_vectors(places), strict=True):
        tokens[0] += added[0]
    s.totals[s.sizes["values"] + index] += where(index < len(firings), 1.0, 0.0)


def set_tokens(s: State, mask: Lanes, place: int, tokens: Any) -> None:
    s.values[place] = where(mask, tokens, s.values[place])


def check_overflow(s: State, *places: int) -> None:
    for place in places:
        refuse(s, s.values[place] > TOKENS, OVERFLOW, place)
