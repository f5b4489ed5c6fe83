"""Matching the conditions in records to the places and measures of a net."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from spn.engine.doubts import bind_and_warn
from spn.fitting.records.cleaning import RecordTable
from spn.fitting.records.scales import key_of
from spn.fitting.records.sheets import tidy
from spn.fitting.states import States
from spn.net import limits
from spn.net.checks import several
from spn.net.errors import Error, LimitError, RecordsError, UnsupportedNetError, listing, unknown
from spn.net.expressions import Symbol, Value, symbols
from spn.net.net import Net
from spn.net.schedules import use_of_time
from spn.studies import END_OF_LIFE


class Conditions:
    """`names` run from best to worst. A mask has a bit for each, and then one for none of them."""

    def __init__(self, net: Net, table: RecordTable, states: States | None, listed: Any) -> None:
        self._net, self._states = net, states
        self._values: dict[str, Value] = {**net.places, **bind_and_warn(net).measures}
        labels = table.labels()
        if listed is not None:
            self.names = [self._name(each, self._values) for each in several(listed)]
            if len(set(self.names)) < len(self.names):
                raise Error("conditions names a place or a measure twice; keep one")
        else:
            self.names = self._completed([self._matched(each, self._values) for each in labels])
        if len(self.names) > limits.CONDITIONS:
            raise LimitError(
                f"there are {len(self.names):,} conditions, and a fit may have "
                f"{limits.CONDITIONS}. Group them with mapping= or thresholds=."
            )
        for name in self.names:
            if use := use_of_time(self._values[name]):
                raise UnsupportedNetError(
                    f"the condition {name!r} depends on {use}; use places alone"
                )
            if any(symbol.name in net.parameters for symbol in symbols(self._values[name])):
                raise UnsupportedNetError(
                    f"the condition {name!r} depends on a parameter that is drawn"
                )
        self.values = [self._values[name] for name in self.names]
        bits = {label: 1 << self.names.index(self._matched(label, self.names)) for label in labels}
        self.masks = {
            label: sum({bits[x] for x in table.members[label]}) for label in set(table.conditions)
        }
        self.everything = (2 << len(self.names)) - 1

    def __len__(self) -> int:
        return len(self.names)

    def _find(self, label: str, known: Any) -> str | None:
        alike = [label] if label in known else [x for x in known if key_of(x) == key_of(label)]
        if len(alike) > 1:
            raise Error(f"the condition {label!r} could be {listing(alike)}; choose with mapping=")
        return alike[0] if alike else None

    def _name(self, item: Any, known: Any) -> str:
        label = item.name if isinstance(item, Symbol) else tidy(item)
        if (name := self._find(label, known)) is None:
            raise unknown("condition", label, known)
        return name

    def _matched(self, label: str, known: Any) -> str:
        if (name := self._find(label, known)) is None:
            raise RecordsError(
                f"the records have the condition {label!r}, and the net has only {listing(known)}. "
                f"Rename conditions as they are read, with mapping={{{label!r}: ...}}."
            )
        return name

    def _holds(self, name: str) -> Any:
        assert self._states
        return self._states.graph.evaluate(self._values[name], self._states.markings) != 0

    def _completed(self, seen: list[str]) -> list[str]:
        """With the conditions that no record shows: those that hold only where no other does."""
        net, names = self._net, list(dict.fromkeys(seen))
        measures = [name for name in net.measures if name != END_OF_LIFE]
        if self._states:
            covered = np.any([self._holds(name) for name in names], axis=0)
            for name in [*(measures if set(names) & set(measures) else ()), *net.places]:
                if covered.all():
                    break
                if (holds := self._holds(name)).any() and not (holds & covered).any():
                    names.append(name)
                    covered |= holds
            if set(names) & set(net.places) and set(names) & set(net.measures):
                return sorted(names, key=lambda name: self._holds(name).argmax())
        return sorted(names, key=list(self._values).index)

    def numbers(self, values: Any) -> Any:
        """The condition of each marking, from the value of each of `names` in it."""
        holding = np.array(values) != 0
        if (twice := holding.sum(axis=0) > 1).any():
            both = np.flatnonzero(holding[:, twice.argmax()])
            raise Error(
                f"the conditions {listing(self.names[index] for index in both)} can hold together, "
                "and an asset must be in one at a time. Make them exclusive, or say with one_of= "
                "that a label in the records stands for several."
            )
        return np.where(holding.any(axis=0), holding.argmax(axis=0), len(self))

    @cached_property
    def of_states(self) -> Any:
        return self.numbers([self._holds(name) for name in self.names])

    @cached_property
    def single(self) -> Any:
        """The masks that leave only one state possible."""
        return 1 << np.flatnonzero(np.bincount(self.of_states)[: len(self)] == 1)

    def of(self, states: Any) -> int:
        """The mask of the conditions of some states."""
        return sum({1 << number for number in self.of_states[states].tolist()})

    @property
    def at_first(self) -> int:
        return self.of(self._states.at_first) if self._states else 1

    @cached_property
    def entered(self) -> int:
        """The mask of the conditions that some move ends in."""
        return self.of(self._states.link_targets) if self._states else self.everything

    @property
    def leavable(self) -> int:
        if not (states := self._states):
            return (1 << len(self) - 1) - 1
        sources, targets = states.link_sources, states.link_targets
        return self.of(sources[self.of_states[sources] != self.of_states[targets]])

    def mask_of(self, items: Any) -> int:
        return sum({1 << self.names.index(self._name(each, self.names)) for each in several(items)})

    def ending(self, end: Any) -> int:
        """The mask of a condition and all worse ones; by default, as END_OF_LIFE says."""
        if end is None and END_OF_LIFE in self._values:
            if self._states is None:
                raise Error("name the condition that ends the service life, with end=")
            ended = self._holds(END_OF_LIFE)
            mask, rest = self.of(ended), self.of(~ended)
            if mask & rest or not mask:
                raise Error(f"{END_OF_LIFE} is not a set of the conditions; name one with end=")
            return mask
        first = self.mask_of(self.names[-1] if end is None else end)
        return (1 << len(self)) - (first & -first)

    def text(self, mask: int) -> str:
        return " or ".join(name for bit, name in enumerate(self.names) if mask >> bit & 1)
