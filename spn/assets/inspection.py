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


class Inspector:
    """`classes` are the groups of reports that the policy tells apart. Others leave no record.

    The records of `lingering` conditions may not be acted on at once, so each look clears them.
    """

    def __init__(
        self,
        net: spn.Net,
        scale: Scale,
        plan: Inspection,
        classes: list[list[str]],
        lingering: list[str],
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
                self._add_looks(obvious)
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

    def _add_looks(self, obvious: list[str]) -> None:
        net, scale, every = self.net, self.scale, self.plan.every
        looking, delay = net.place("looking"), self._interval()
        # A look sees whatever else happens at its instant, and the next is timed by its finding.
        arcs: Any = {"inhibitors": looking} if isinstance(every, Mapping) else {}
        # What is obvious would be noticed again between the visit and its finding.
        early, late = ([], self._lingering) if obvious else (self._lingering, [])
        arcs["resets"] = early
        self._visit = net.transition("visit", delay, outputs=looking, priority=-1, **arcs)
        self.costs[self._visit] = setting(net, "cost", self.plan.cost)
        with concerning("errors"):
            reports = self._reports() | {name: {name: 1.0} for name in obvious}
        rest: list[Any] = [
            (name,) for name in scale.names if not any(name in each for each in self.found)
        ]
        if rest and self._last is None:
            rest = [sum(rest, ())]
        for names in [*self.found, *rest]:
            if chances := _chances_of(names, reports):
                place = self.found.get(names)
                net.transition(
                    f"find {', '.join(names)}",
                    spn.Immediate(),
                    inputs=looking,
                    outputs=place,
                    resets=[*late, self._remember(names[0])],
                    **scale.weighted(chances, scale.names),
                )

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


def _chances_of(names: tuple[str, ...], reports: dict[str, Chances]) -> dict[str, Any]:
    """In each true condition, that the report is one of these."""
    found: dict[str, Any] = defaultdict(float)
    for true, row in reports.items():
        if parts := [chance for report, chance in row.items() if report in names]:
            found[true] = 1.0 if len(parts) == len(row) else sum(parts[1:], parts[0])
    return found
