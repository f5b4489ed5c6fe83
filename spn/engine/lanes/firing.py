"""Changing the marking, and counting firings."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spn.engine.compiler.flow import constant_rows
from spn.engine.compiler.values import WORD, Lanes, call, lift, where
from spn.engine.lanes.choices import Moment
from spn.engine.lanes.state import State, refuse
from spn.engine.status import OVERFLOW
from spn.net.limits import TOKENS

Firing = tuple[Lanes, Mapping[int, int]]  # a transition's lanes, and what it adds to each place


def fire(
    s: State, moment: Moment, places: Sequence[int], counted: Sequence[int], *firings: Firing
) -> None:
    """Add the marking that ends to the areas under the places, and change it.

    `places` gives the order in which they are visited. The firings of `counted` are counted.
    """
    if s.width == 1:
        _fire_alone(s, moment, len(places), firings)
        return

    @functools.cache
    def fired(t: int) -> Lanes:
        ones = moment.fired(t, firings[t][0])
        if t in counted:
            s.totals[s.sizes["values"] + t] += ones
        return ones

    for place in places:
        changes = [(fired(t), each[place]) for t, (_, each) in enumerate(firings) if place in each]
        tokens = s.values[place]
        s.totals[place] = call("fmuladd", tokens, moment.span, s.totals[place])
        for ones, change in changes:
            tokens = _changed(tokens, ones, change)
        s.values[place] = tokens
    for t in counted:  # some change no place
        fired(t)


def count_by_balance(s: State, t: int, gained: Lanes, changes: Mapping[int, int]) -> None:
    """A transition's firings, from what a place has gained and what each firing adds to it."""
    if s.width == 1:  # a single run counts every firing, with one addition
        return
    first = s.sizes["values"]
    for other, change in changes.items():
        if other != t:
            gained = _changed(gained, s.totals[first + other], -change)
    s.totals[first + t] = abs(gained / changes[t])  # and never -0.0


def _changed(tokens: Lanes, fired: Lanes, change: int) -> Lanes:
    if abs(change) == 1:
        return tokens + fired if change > 0 else tokens - fired
    return call("fmuladd", fired, change, tokens)


def _fire_alone(s: State, moment: Moment, places: int, firings: Sequence[Firing]) -> None:
    """A single run looks up its changes, and has the vector unit to add them all at once."""
    index = moment.index
    if index is None:
        index = lift(len(firings), WORD)
        for t, (mask, _) in enumerate(firings):
            index = where(mask[0], t, index)
    table = np.zeros((len(firings) + 1, places))
    for t, (_, changes) in enumerate(firings):
        table[t, list(changes)] = list(changes.values())
    row = constant_rows(table.ravel(), start=index * places)
    vectors = (each.in_vectors(places) for each in (s.values, s.totals, row))
    for tokens, area, added in zip(*vectors, strict=True):
        area[0] = call("fmuladd", tokens[0], moment.span[0], area[0])
        tokens[0] += added[0]
    s.totals[s.sizes["values"] + index] += where(index < len(firings), 1.0, 0.0)


def set_tokens(s: State, mask: Lanes, place: int, tokens: Any) -> None:
    s.values[place] = where(mask, tokens, s.values[place])


def check_overflow(s: State, *places: int) -> None:
    for place in places:
        refuse(s, s.values[place] > TOKENS, OVERFLOW, place)
