"""The part of a net that looks at an asset and records what it found."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

import spn
from spn.assets.plans import Inspection
from spn.assets.scale import Chances, Scale, lasting, setting
from spn.net.errors import concerning, listing
from spn.net.forms import in_form_1

Names = tuple[str, ...]


class Inspector:
    """`classes` are the groups of reports that the policy tells apart. Others leave no record.

    The records of `lingering` conditions may not be acted on at once, so each look clears them.
    `acted_on` says that there are actions to read the records.
    """

    def __init__(
        self,
        net: spn.Net,
        scale: Scale,
        plan: Inspection,
        classes: list[list[str]],
        lingering: list[str],
        acted_on: bool,
    ) -> None:
        self.net, self.scale, self.plan = net, scale, plan
        self.costs: dict[Any, Any] = {}
        self._visit: spn.Transition | None = None
        self._last: spn.Place | None = None
        obvious = scale.chosen(plan.obvious)
        if plan.every is None and (plan.errors is not None or not obvious or plan.cost):
            raise spn.Error("say how often it is made, as in Inspection(every=5)")
        with net.module("inspection"):
            self.found = {tuple(each): net.place(f"found {', '.join(each)}") for each in classes}
            self._lingering = self.records_of(lingering)
            if plan.every is not None:
                self._add_looks(obvious, acted_on)
            for names, place in self.found.items():
                if noticed := [name for name in names if name in obvious]:
                    arcs: Any = {
                        "inhibitors": place,
                        "outputs": place,
                        "resets": self._others(place),
                    }
                    label, holds = f"notice {', '.join(noticed)}", scale.within(noticed) >= 1
                    net.transition(label, spn.Immediate(), guard=holds, **arcs)

    def records_of(self, conditions: list[str]) -> list[spn.Place]:
        return [place for names, place in self.found.items() if names[0] in conditions]

    def after_work(self, outcome: str | None, clears: bool) -> dict[str, list[Any]]:
        """Work clears the records, and its outcome sets the time until the next look."""
        resets: list[Any] = self._others(None) if clears else []
        if self._last is None or outcome is None:
            return {"resets": resets, "restarts": []}
        return {"resets": [*resets, self._remember(outcome)], "restarts": [self._visit]}

    def _others(self, place: spn.Place | None) -> list[Any]:
        return [each for each in self._lingering if each is not place]

    def _remember(self, report: str) -> dict[Any, int]:
        return {} if self._last is None else {self._last: self.scale.rank(report) + 1}

    def _add_looks(self, obvious: list[str], acted_on: bool) -> None:
        """A visit records what is certain. Only a report that is left to chance takes a firing."""
        net, scale = self.net, self.scale
        looking = net.place("looking") if in_form_1() else None  # there it comes before "last"
        delay, cost = self._interval(), setting(net, "cost", self.plan.cost)
        with concerning("errors"):
            reports = self._reports() | {name: {name: 1.0} for name in obvious}
        findings = {names: _chances_of(names, reports) for names in self._groups()}
        certain = [x for x in scale.names if sum(x in each for each in findings.values()) == 1]
        # Arcs that read the condition pay only if they settle most looks. And with no actions the
        # records are the modeller's, whose clocks on them start again at each look.
        if scale.names[0] not in certain or not acted_on or in_form_1():
            certain = []
        doubtful = [name for name in scale.names if name not in certain]
        # What is obvious would be noticed again between the visit and its finding.
        late = bool(obvious) and not certain
        arcs: Any = {"resets": {} if late else self._recording(findings, certain)}
        if doubtful:
            looking = net.place("looking") if looking is None else looking
            arcs["outputs"] = {looking: scale.within(doubtful) if certain else 1}
            if self._last is not None:  # the next look is timed by the finding of this one
                arcs["inhibitors"] = looking
        # By its priority, a look sees whatever else happens at its instant.
        self._visit = net.transition("visit", delay, priority=-1, **arcs)
        self.costs[self._visit] = cost
        for names, chances in findings.items():
            if chances := {true: x for true, x in chances.items() if true in doubtful}:
                arcs = self._finding(names, late) | scale.weighted(chances, doubtful)
                net.transition(f"find {', '.join(names)}", spn.Immediate(), inputs=looking, **arcs)

    def _groups(self) -> list[Names]:
        """The classes, and then the reports that leave no record."""
        rest = [name for name in self.scale.names if not any(name in each for each in self.found)]
        if rest and self._last is None:
            return [*self.found, tuple(rest)]
        return [*self.found, *((name,) for name in rest)]

    def _recording(self, findings: dict[Names, Chances], certain: list[str]) -> dict[Any, Any]:
        """The resets of a visit: they clear the old records, and make those that are certain."""
        resets: dict[Any, Any] = dict.fromkeys(self._lingering, 0)
        numbers: dict[str, int] = {}
        for names, chances in findings.items():
            if seen := [name for name in certain if name in chances]:
                numbers |= dict.fromkeys(seen, self.scale.rank(names[0]) + 1)
                if names in self.found:
                    resets[self.found[names]] = self.scale.within(seen)
        if numbers and self._last is not None:
            resets[self._last] = self.scale.by_condition(numbers)
        return resets

    def _finding(self, names: Names, clears: bool) -> dict[str, Any]:
        """The arcs that record a report. `clears` says that the old record is still there."""
        place, remembered = self.found.get(names), self._remember(names[0])
        if clears and in_form_1():
            return {"outputs": place, "resets": [*self._lingering, remembered]}
        if not clears:
            return {"outputs": place, "resets": remembered}
        return {"resets": {each: int(each is place) for each in self._lingering} | remembered}

    def _interval(self) -> Any:
        net, scale, every = self.net, self.scale, self.plan.every
        if isinstance(every, Real):
            return spn.Periodic(setting(net, "every", every, period=True))
        if not isinstance(every, Mapping):
            return lasting(net, "every", every)
        times = {scale.name(condition): time for condition, time in every.items()}
        if missing := [name for name in scale.names if name not in times]:
            raise spn.Error(f"every needs a time for each condition; add {listing(missing)}")
        self._last = net.place("last", tokens=scale.rank(scale.start) + 1)
        *better, delay = [setting(net, f"every {x}", times[x], period=True) for x in scale.names]
        for number, time in reversed(list(enumerate(better, 1))):
            delay = spn.where(self._last == number, time, delay)  # type: ignore[assignment]
        return spn.Deterministic(delay)

    def _reports(self) -> dict[str, Chances]:
        """For each true condition."""
        scale, errors = self.scale, self.plan.errors
        if isinstance(errors, Real):
            return self._one_off(float(errors))
        if hasattr(errors, "columns"):
            errors = errors.to_dict("index")
        if not isinstance(errors, Mapping | None):
            if np.shape(np.array(errors, object)) != (len(scale.names),) * 2:
                raise spn.Error(
                    f"a matrix needs {len(scale.names)} rows and columns: one a condition"
                )
            errors = {
                k: dict(zip(scale.names, row, strict=True))
                for k, row in zip(scale.names, errors, strict=True)
            }
        reports: dict[str, Chances] = {name: {name: 1.0} for name in scale.names}
        for true, row in (errors or {}).items():
            with concerning(f"in condition {str(true)!r}"):
                reports[scale.name(true)] = chances = scale.chances(row)
                if None in chances:
                    raise spn.Error("each report must be a condition, not None")
        return reports

    def _one_off(self, chance: float) -> dict[str, Chances]:
        if not 0 <= chance <= 1:
            raise spn.Error(f"a chance must be from 0 to 1, not {chance!r}")
        error, names, reports = self.net.parameter("errors", chance), self.scale.names, {}
        right, half = 1 - error, error / 2
        for rank, name in enumerate(names):
            beside = [*names[:rank][-1:], *names[rank + 1 : rank + 2]]
            reports[name] = dict.fromkeys(beside, half if beside[1:] else error) | {name: right}
        return reports


def _chances_of(names: Names, reports: dict[str, Chances]) -> dict[str, Any]:
    """In each true condition, that the report is one of these."""
    found: dict[str, Any] = defaultdict(float)
    for true, row in reports.items():
        if parts := [chance for report, chance in row.items() if report in names]:
            found[true] = 1.0 if len(parts) == len(row) else sum(parts[1:], parts[0])
    return found
