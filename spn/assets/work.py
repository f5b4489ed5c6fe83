"""The part of a net that carries out one action: from its order, through the work, to an outcome.

Only the stages that the action needs are declared.
"""

from __future__ import annotations

from typing import Any

import spn
from spn.assets.inspection import Inspector
from spn.assets.outcomes import outcomes_of
from spn.assets.plans import Action
from spn.assets.scale import Scale, lasting, setting, total
from spn.net.checks import prefixed
from spn.net.errors import whole
from spn.net.forms import in_form_1

CREWS, AT_WORK, JOBS = "crews", "crews at work", "jobs on site"
_NOW = spn.Immediate()


class Site:
    """What the actions on one asset share."""

    def __init__(self, net: spn.Net, scale: Scale, actions: list[Action]) -> None:
        self.net, self.scale, self.actions = net, scale, actions
        self.costs: dict[Any, Any] = {}
        self.closed: list[spn.Place] = []
        self.counts: dict[str, spn.Place] = {}
        self.limits: dict[str, spn.Parameter] = {}
        self.dues: dict[str, spn.Place] = {}
        timed = any(x.duration is not None or x.wait is not None for x in actions)
        twice = any(x.when is not None and (x.age, x.every) != (None, None) for x in actions)
        self.idle = net.place("no job", tokens=1) if timed or twice else None
        if any(action.duration is not None for action in actions):
            self.crews = net.parameter(CREWS, 1)
            self.at_work, self.jobs = net.place(AT_WORK), net.place(JOBS)
        for action in actions:
            with net.module(action.name):
                if action.limit is not None or action.acceleration is not None:
                    self.counts[action.name] = net.place("done")
                if action.limit is not None:
                    limit = whole(action.limit, f"action {action.name!r}: limit")
                    self.limits[action.name] = net.parameter("limit", limit)
                if action.age is not None or action.every is not None:
                    self.dues[action.name] = net.place("due")


class Work:
    def __init__(self, site: Site, inspector: Inspector, action: Action, sure: bool) -> None:
        """`sure` says that the true condition is still the one that was found."""
        self.site, self.inspector, self.action = site, inspector, action
        self.net, self.scale = site.net, site.scale
        self._watched = inspector.plan.obvious is not None
        self.when = self.scale.chosen(action.when)
        self.table = outcomes_of(action, self.scale, self.when if sure else self.scale.names)

    def add(self, priority: int) -> None:
        net, action, count = self.net, self.action, self.site.counts.get(self.action.name)
        with net.module(action.name):
            allowed: dict[str, Any] = {"priority": priority}
            if action.limit is not None:
                allowed["inhibitors"] = {count: self.site.limits[action.name]}
            triggers = self._triggers()
            if self.site.idle is None:
                self._finish(_NOW, allowed | triggers.popitem()[1], [])
            else:
                self._finish(*self._stages(triggers, allowed))
            if action.acceleration is not None:
                factor = setting(net, "acceleration", action.acceleration) ** count
                for move in self.scale.moves.values():
                    if not isinstance(move.delay, spn.Immediate):
                        net.accelerate(move.name, factor)

    def _triggers(self) -> dict[str, dict[str, Any]]:
        """The arcs of each way in which it comes to be ordered."""
        net, action, due = self.net, self.action, self.site.dues.get(self.action.name)
        triggers = {}
        if self.when:
            triggers["order"] = self._called_by(self.when)
        if action.age is not None:
            net.transition("age", lasting(net, "age", action.age), resets={due: 1})
        if action.every is not None:
            period = spn.Periodic(setting(net, "every", action.every, period=True))
            net.transition("calendar", period, resets={due: 1})
        if due is not None:
            triggers["order when due"] = {"inputs": [due]}
        return triggers

    def _called_by(self, findings: list[str]) -> dict[str, Any]:
        """Arcs that need a record of one of these findings."""
        records = self.inspector.records_of(findings)
        # A job clears the records at its end. Taken sooner, an obvious one would be noticed again.
        takes = self.site.idle is None or in_form_1()
        if len(records) == 1:
            return {"inputs": records} if takes else {"inputs": [], "reads": records}
        return {"inputs": [], "guard": total(records) >= 1, "resets": records if takes else []}

    def _stages(self, triggers: Any, allowed: Any) -> tuple[Any, dict[str, Any], list[Any]]:
        """The delay and the arcs of the work itself, and the places that get a token at its end."""
        net, site, action = self.net, self.site, self.action
        idle, timed = [site.idle], action.duration is not None
        ready = net.place("ready")
        ordered = ready if action.wait is None else net.place("ordered")
        arrivals = []
        for name, arcs in triggers.items():
            outputs = [ordered, *([site.jobs] if timed and ordered is ready else [])]
            arcs = allowed | arcs | {"inputs": [*arcs["inputs"], *idle], "outputs": outputs}
            arrivals.append(net.transition(name, _NOW, **arcs))
        if action.wait is not None:
            delay, outputs = (
                lasting(net, "wait", action.wait),
                [ready, *([site.jobs] if timed else [])],
            )
            arrivals = [net.transition("wait", delay, inputs=ordered, outputs=outputs)]
            self._add_cancelling(ordered)
        if not timed:
            return _NOW, {"inputs": [ready]}, idle
        if action.setup_cost is not None:
            amount = setting(net, "setup_cost", action.setup_cost) * (site.jobs == 0)
            site.costs |= dict.fromkeys(arrivals, amount)
        self._add_opportunity(ready, allowed)
        busy = net.place("under way")
        site.closed += [busy] * action.closes
        arcs = {"outputs": [busy, site.at_work], "inhibitors": {site.at_work: site.crews}}
        net.transition("start", _NOW, inputs=ready, **arcs)
        delay = lasting(net, "duration", action.duration)
        return delay, {"inputs": [busy, site.at_work, site.jobs]}, idle

    def _add_cancelling(self, ordered: spn.Place) -> None:
        """An order that still waits gives way to work for a finding that is beyond it."""
        if not self.when or self.action.renews:
            return
        site, worse = self.site, self.scale.names[self.scale.rank(self.when[-1]) + 1 :]
        calls = {x.name: [k for k in self.scale.chosen(x.when) if k in worse] for x in site.actions}
        always = [k for name, found in calls.items() if name not in site.limits for k in found]
        terms: list[Any] = [*self.inspector.records_of(always)]
        for name, limit in site.limits.items():
            if records := self.inspector.records_of([k for k in calls[name] if k not in always]):
                terms.append(total(records) * (site.counts[name] < limit))
        if terms:
            arcs: Any = {"inputs": ordered, "outputs": site.idle}
            self.net.transition("cancel", _NOW, guard=total(terms) >= 1, **arcs)

    def _add_opportunity(self, ready: spn.Place, allowed: Any) -> None:
        """It joins work that is on site, so it has no wait and no setup."""
        site, when = self.site, self.scale.chosen(self.action.alongside)
        if when:
            arcs = allowed | self._called_by(when)
            arcs |= {"inputs": [*arcs["inputs"], site.idle], "outputs": [ready, site.jobs]}
            arcs |= {"reads": [*arcs.get("reads", ()), site.jobs], "priority": -1}
            self.net.transition("join", _NOW, **arcs)

    def _finish(self, delay: Any, arcs: dict[str, Any], freed: list[Any]) -> None:
        net, site, action = self.net, self.site, self.action
        counted = [site.counts[action.name]] if action.name in site.counts else []
        if len(self.table) == 1:
            ending = self._ending(next(iter(self.table)), [*counted, *freed])
            for key in ("inputs", "resets"):
                ending[key] = [*arcs.get(key, ()), *ending[key]]
            ending["resets"] = list({id(each): each for each in ending["resets"]}.values())
            work = net.transition("work", delay, **arcs | ending)
        else:
            over = net.place("over")
            work = net.transition("work", delay, outputs=[over, *counted], **arcs)
            # Before the old condition is noticed again, and more work ordered for it.
            priority = len(site.actions) if self._watched and not freed else 0
            possible = {true for chances in self.table.values() for true in chances}
            for outcome, chances in self.table.items():
                ending = self._ending(outcome, freed)
                ending |= self.scale.weighted(chances, possible)
                if ending["inputs"]:  # the arc says it already
                    ending["guard"] = None
                ending["inputs"].append(over)
                name = "no effect" if outcome is None else f"to {outcome}"
                net.transition(name, _NOW, priority=priority, **ending)
        site.costs[work] = setting(net, "cost", action.cost)

    def _ending(self, outcome: str | None, outputs: list[Any]) -> dict[str, Any]:
        site, action, before = self.site, self.action, list(self.table[outcome])
        renewed = action.renews and outcome is not None
        # Otherwise a look has just cleared them, and this work took the record that it made.
        clears = bool(self._watched or site.dues) or site.idle is not None
        ending: dict[str, Any] = self.inspector.after_work(outcome, clears)
        ending |= {"inputs": [], "outputs": outputs}
        for other in site.actions:
            if renewed and other is not action and other.name in site.counts:
                ending["resets"].append(site.counts[other.name])
            if other.age is not None and (renewed or other is action):
                ending["restarts"].append(prefixed(other.name, "age"))
            if other.name in site.dues and (other is action or (renewed and other.every is None)):
                ending["resets"].append(site.dues[other.name])
        if outcome is not None:
            ending["outputs"] = [outcome, *outputs]
            ending["inputs" if len(before) == 1 else "resets"] += before
            ending["restarts"] += self._stale_clocks(outcome, before)
        return ending

    def _stale_clocks(self, outcome: str, before: list[str]) -> list[str]:
        """Those that the move itself would not discard."""
        if not (self.action.restarts_clock or self.action.renews):
            return []
        return [
            name
            for name, move in self.scale.moves.items()
            if isinstance(move.delay, spn.Distribution)
            and (
                move.memory == "age" or (move.inputs[0].place.name == outcome and outcome in before)
            )
        ]
