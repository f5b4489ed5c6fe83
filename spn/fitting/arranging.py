"""From records to histories, accounting for each row that the net cannot produce."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spn.analysis.graph import Floats, Indices
from spn.fitting.conditions import Conditions
from spn.fitting.histories import ENTRY, LOOK, NEW, Histories, lowest_bit
from spn.fitting.records.cleaning import RecordTable, rows_text
from spn.fitting.states import States
from spn.net.errors import Error, RecordsError

_ANYTHING = -1  # as a set of states
_GOES_ON, _FROM_NEW, _GIVEN, _AFRESH, _LEFT_OUT = range(5)
_SHOWN = 4


class Reading(NamedTuple):
    """How records are to be taken."""

    origin: str
    improvements: str
    exact: int  # the mask of the conditions whose times of entry are known
    every_move: bool  # no move went unseen


@dataclass
class Arranged:
    histories: Histories
    openers: Indices  # the record with which each history opens
    row_count: int
    unused: dict[str, list[int]]
    improvement_count: int
    restart_count: int  # stays taken as just begun, though they may have begun before


def arrange(
    table: RecordTable,
    ages: Floats,
    profiles: Indices,
    conditions: Conditions,
    states: States | None,
    reading: Reading,
) -> Arranged:
    masks = [conditions.masks[label] for label in table.conditions]
    walk = _Walk(table, conditions, states, reading)
    roles = np.array(walk.roles(masks, (ages > 0).tolist()))
    kept = np.flatnonzero(roles != _LEFT_OUT)
    if not len(kept):
        raise RecordsError(f"no record is left: {'; '.join(walk.unused)}")
    roles, seen, times = roles[kept], np.array(masks)[kept], ages[kept]
    opens = np.flatnonzero(roles != _GOES_ON)
    owners, afresh = np.cumsum(roles != _GOES_ON) - 1, roles[opens] == _AFRESH
    times = times - np.where(afresh, times[opens], 0)[owners]
    changed = np.where(roles == _GOES_ON, seen != np.roll(seen, 1), seen & conditions.at_first == 0)
    entries = changed & (seen & ~reading.exact == 0) & (times > 0)
    looks = roles != _AFRESH
    if reading.every_move:  # only moves, a late entry and the last look say anything
        last = np.append(roles[1:] != _GOES_ON, True)
        looks &= (entries | last | (roles == _GIVEN)) & (times > 0)
    # A look at age 0 says nothing, if a new asset has only one condition.
    silent = (times == 0) & looks & (conditions.at_first.bit_count() == 1)
    histories = Histories(
        np.where(afresh, lowest_bit(seen[opens]), NEW),
        profiles[kept[opens]],
        ((roles == _GIVEN) | silent)[opens] * 1,
        np.bincount(owners[looks], minlength=len(opens)),
        times[looks],
        seen[looks],
        np.where(entries, ENTRY, LOOK)[looks],
    )
    new = (ages[kept[opens]] == 0) & (seen[opens] & conditions.at_first > 0) & table.from_new
    restarts = afresh & ~new & (seen[opens] & conditions.leavable > 0)
    counts = len(walk.impossible), int(restarts.sum())
    return Arranged(histories, kept[opens], len(kept), dict(walk.unused), *counts)


class _Walk:
    """Follows the set of states that each asset can be in, as the bits of an int."""

    def __init__(
        self, table: RecordTable, conditions: Conditions, states: States | None, reading: Reading
    ) -> None:
        self.table, self.conditions, self.states, self.reading = table, conditions, states, reading
        self.unused: dict[str, list[int]] = defaultdict(list)
        self.impossible: list[int] = []
        self.at_first = _bits(states.at_first) if states else _ANYTHING
        # An asset in one of these conditions has been in it since age 0.
        self.unentered = conditions.at_first & ~conditions.entered if states else 0
        self.following: Callable[[int, int, bool], int] = functools.cache(self._following)

    def _following(self, possible: int, mask: int, later: bool) -> int:
        if self.states is None:
            return _ANYTHING
        states, count = self.states, len(self.states)
        now = np.array([possible >> state & 1 for state in range(count)], bool)
        if later and self.reading.every_move:
            now[states.link_targets[now[states.link_sources]]] = True
        elif later:
            now = states.reach[now].any(axis=0)
        return _bits(now & (mask >> self.conditions.of_states & 1 == 1))

    def roles(self, masks: list[int], aged: list[bool]) -> list[int]:
        following, reading = self.following, self.reading
        roles, asset, possible, cut = [], None, 0, False
        for index, (name, mask) in enumerate(zip(self.table.assets, masks, strict=True)):
            role = _GOES_ON
            if name != asset:
                asset, cut, possible, role = name, False, self.at_first, _FROM_NEW
                if reading.origin == "first":
                    role = _GIVEN
                    # Where every move has a row, a first row in any other condition is a move.
                    known = mask & self.unentered or not reading.every_move
                    possible = possible if aged[index] and known else 0
            if reading.every_move and mask & (mask - 1):
                raise RecordsError(
                    f"row {self.table.rows[index]}: exact=True needs a single condition"
                )
            if cut:
                role = self._leave_out(index, "at or after the asset's first improvement")
            elif not possible:
                possible, role = self._restart(index, mask)
            elif not (possible := following(possible, mask, aged[index])):
                self.impossible.append(index)
                if cut := reading.improvements == "cut":
                    role = self._leave_out(index, "at or after the asset's first improvement")
                else:
                    possible, role = self._restart(index, mask)
            roles.append(role)
        if self.impossible and reading.improvements == "error":
            raise self._refusal()
        return roles

    def _restart(self, index: int, mask: int) -> tuple[int, int]:
        if mask & (mask - 1):
            return 0, self._leave_out(index, "one of several conditions, with nothing known before")
        if possible := self.following(_ANYTHING, mask, False):
            return possible, _AFRESH
        raise RecordsError(
            f"row {self.table.rows[index]} has the condition {self.conditions.text(mask)!r}, which "
            "the net never reaches. Add a transition into it, or regroup with mapping=."
        )

    def _leave_out(self, index: int, why: str) -> int:
        self.unused[why].append(self.table.rows[index])
        return _LEFT_OUT

    def _refusal(self) -> Error:
        table, found = self.table, self.impossible
        assets = len({table.assets[index] for index in found})
        rest = f"; and {len(found) - _SHOWN:,} more" * (len(found) > _SHOWN)
        skips = " With exact=True, every condition that an asset passes needs a row."
        return RecordsError(
            f"{len(found):,} record{'s' * (len(found) > 1)} of {assets:,} asset"
            f"{'s' * (assets > 1)} cannot come from this net: "
            f"{'; '.join(map(self._describe, found[:_SHOWN]))}{rest}. Give improvements='cut' to "
            "keep each asset's records up to there, or improvements='split' to drop that interval "
            "and go on from the look after it." + skips * self.reading.every_move
        )

    def _describe(self, index: int) -> str:
        table = self.table
        first = index - (index > 0 and table.assets[index - 1] == table.assets[index])
        looks = [f"{table.conditions[i]!r} at {table.ages[i]:g}" for i in range(first, index + 1)]
        rows = rows_text(table.rows[first : index + 1])
        return f"{table.assets[index]!r} goes from {['new', *looks][-2]} to {looks[-1]} ({rows})"


def _bits(flags: Any) -> int:
    return sum(1 << int(state) for state in np.flatnonzero(flags))
