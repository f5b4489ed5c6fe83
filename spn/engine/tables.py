"""A model as the flat tables that the table kernel runs."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spn.engine import records
from spn.engine.arcs import UNBOUNDED, Rule, VariableArcs, make_rule
from spn.engine.dependencies import arrange_choices, find_dependencies, power_of_two
from spn.engine.encoding import Encoder
from spn.engine.memory import EMPTY, Image, Pools, Span, collector_paused
from spn.engine.model import Model
from spn.engine.records import NONE
from spn.engine.rules.stocks import WIDTH
from spn.engine.streams import stream_key
from spn.engine.totals import total_changes, with_totals
from spn.net.delays.families import Exponential
from spn.net.errors import concerning
from spn.net.expressions import Expression, Value, is_number
from spn.net.symbols import places_in

MOST_STOCKS = 4096  # in a larger net they would fall out of the cache, and cost more than they save
_UNIT_WORK = Exponential(rate=1)


@dataclass(frozen=True)
class Tables:
    model: Model  # as it was given
    names: list[str]  # of the kernel's places: the model's own, then hidden totals
    image: Image
    horizon: float
    points: int
    most_changes: int  # that one firing can make


def build_tables(
    model: Model, horizon: float, times: NDArray[np.float64], shortcuts: bool = True
) -> Tables:
    """Without shortcuts there are no gates or totals, so each transition holds all its rules."""
    with collector_paused():
        builder = _Builder(model, shortcuts)
        image = builder.build(horizon, times)
    most = max((len(rule.changes) + len(rule.variable) for rule in builder.rules), default=0)
    names = [place.name for place in builder.model.places]
    return Tables(model, names, image, horizon, len(times), most)


class _Builder:
    def __init__(self, model: Model, shortcuts: bool) -> None:
        self.model, parts = with_totals(model) if shortcuts else (model, {})
        self.pools = Pools()
        self.encoder = Encoder(self.model, self.pools)
        index = self.encoder.place_index
        self.rules = [make_rule(transition, index) for transition in self.model.transitions]
        for rule in self.rules if parts else ():
            changes = total_changes(rule.transition.inputs, rule.transition.outputs, parts)
            rule.changes += [(index[total], change) for total, change in changes.items()]
        self.dependencies = find_dependencies(self.rules, len(index), shortcuts)
        self.stocked = [self._is_stocked(rule) for rule in self.rules]
        self.kinds = list(map(_kind, self.rules, self.stocked))
        self.laws = [self._laws(rule, k) for rule, k in zip(self.rules, self.kinds, strict=True)]
        choosable = [t for t, rule in enumerate(self.rules) if rule.immediate or self.laws[t][1]]
        self.leaves = arrange_choices(choosable, self.dependencies.gates)

    def build(self, horizon: float, times: NDArray[np.float64]) -> Image:
        model, pools = self.model, self.pools
        watched: list[tuple[Value, int]] = [(value, NONE) for value in model.measures.values()]
        watched += [(cost.per_time, c) for c, cost in enumerate(model.costs)]
        discounts = [self.encoder.program(cost.discount_rate) for cost in model.costs]
        slots = power_of_two(len(self.rules))
        fields = {
            "places": self._places([value for value, _ in watched]),
            "transitions": self._transitions(),
            "queue": pools.add_columns(
                records.Due, 2 * slots, transition=np.arange(-slots, slots).clip(0)
            ),
            "queue_depth": slots.bit_length() - 1,
            "choices": pools.add_columns(records.Choice, 2 * len(self.leaves)),
            "leaves": pools.add(np.int32, self.leaves),
            "gates": self._gates(),
            "changed_hubs": pools.add(np.int32, [0] * len(model.places)),
            "starters": pools.add(np.int32, self._starters()),
            "resampled": pools.add(np.int32, self._resampled()),
            "draws": self._draws(),
            "stop": EMPTY if model.stop is None else self.encoder.program(model.stop),
            "watchers": pools.add_columns(
                records.Watcher,
                len(watched),
                program=[self.encoder.program(value) for value, _ in watched],
                cost=[cost for _, cost in watched],
            ),
            "stale": pools.add(np.int32, [0] * len(watched)),
            "accounts": pools.add_columns(records.Account, len(discounts), discount_rate=discounts),
            **self._grid(horizon, times),
        }
        fields["stack"] = pools.add(np.float64, [0.0] * self.encoder.stack_size)
        pools.add_columns(records.Machine, 1, **{name: [value] for name, value in fields.items()})
        return pools.freeze()

    def _is_stocked(self, rule: Rule) -> bool:
        if len(self.rules) > MOST_STOCKS:
            return False
        aged = rule.transition.name in self.model.elapsed
        return rule.rate is not None or (not aged and self.encoder.can_stock(rule.transition.delay))

    def _laws(self, rule: Rule, kind: int) -> tuple[Span, bool]:
        if kind == records.IMMEDIATE:
            return EMPTY, False
        if kind == records.EXPONENTIAL:
            return self.encoder.delay(_UNIT_WORK, aged=False)
        name = rule.transition.name
        with concerning(f"transition {name!r}"):
            return self.encoder.delay(rule.transition.delay, name in self.model.elapsed)

    def _places(self, watched: list[Value]) -> Span:
        model, index = self.model, self.encoder.place_index
        watchers: list[list[int]] = [[] for _ in model.places]
        for w, value in enumerate(watched):
            for place in places_in(value):
                watchers[index[place]].append(w)
        gates: list[list[int]] = [[] for _ in model.places]
        for g, gate in enumerate(self.dependencies.gates):
            for p in gate.places:
                gates[p].append(g)
        stopping = set() if model.stop is None else set(places_in(model.stop))
        stops = [place in stopping for place in model.places]
        return self.pools.add_columns(
            records.Place,
            len(model.places),
            initial=model.marking,
            stops=stops,
            watched=[any(each) for each in zip(stops, watchers, gates, strict=True)],
            watchers=self.pools.add_each(np.int32, watchers),
            gates=self.pools.add_each(np.int32, gates),
        )

    def _transitions(self) -> Span:
        columns = self._enabling_columns() | self._timing_columns() | self._firing_columns()
        gated = columns["gate"] != NONE
        variable, guard, pace, charges, restarts = (
            _filled(columns[name])
            for name in ("variable_arcs", "guard", "pace_program", "charges", "restarts")
        )
        keeps_state = np.isin(self.kinds, (records.SERVERS, records.PERIODIC))
        return self.pools.add_columns(
            records.Transition,
            len(self.rules),
            conditional=gated | guard | pace | variable,
            eventful=keeps_state | charges | restarts | variable,
            **columns,
        )

    def _enabling_columns(self) -> dict[str, Any]:
        gate_of = np.full(len(self.rules), NONE)
        for g, gate in enumerate(self.dependencies.gates):
            gate_of[gate.members] = NONE if gate.shuts_choices else g
        transitions = self.model.transitions
        variable = [[self._variable_arcs(arcs) for arcs in rule.variable] for rule in self.rules]
        return {
            "bounds": self.pools.add_each(records.Bound, self.dependencies.local_bounds),
            "servers": [min(transition.servers, UNBOUNDED) for transition in transitions],
            "gate": gate_of,
            "guard": [
                EMPTY if t.guard is None else self.encoder.program(t.guard) for t in transitions
            ],
            "variable_arcs": self.pools.add_each(records.VariableArcs, variable),
        }

    def _variable_arcs(self, arcs: VariableArcs) -> tuple[Any, ...]:
        inhibitor, reset = (0.0 if x is None else x for x in (arcs.inhibitor, arcs.reset))
        return (
            arcs.place,
            NONE if arcs.capacity is None else arcs.capacity,
            self.encoder.program_if_varying(arcs.taken, arcs.read, inhibitor),
            self.encoder.program(arcs.taken, reset, arcs.given),
            arcs.reset is not None,
            arcs.inhibitor is not None,
            0,
        )

    def _timing_columns(self) -> dict[str, Any]:
        transitions, varying = self.model.transitions, self.encoder.program_if_varying
        rates = [rule.rate for rule in self.rules]
        paces = [
            (1.0 if r is None else r, t.speed) for r, t in zip(rates, transitions, strict=True)
        ]
        orders = [(rule.immediate, rule.transition.priority) for rule in self.rules]
        ranks = {order: rank for rank, order in enumerate(sorted(set(orders)), start=1)}
        leaves = {t: len(self.leaves) + position for position, t in enumerate(self.leaves)}
        return {
            "kind": self.kinds,
            "stock": self.pools.add_each(np.float64, ([0.0] * 2 * WIDTH * s for s in self.stocked)),
            "first_run": [NONE] * len(transitions),
            "laws": [span for span, _ in self.laws],
            "ties": [ties for _, ties in self.laws],
            "ages": [transition.memory == "age" for transition in transitions],
            "key": [stream_key("transition", transition.name) for transition in transitions],
            "elapsed": [self.model.elapsed.get(transition.name, 0.0) for transition in transitions],
            "pace": [_fixed(rate) * _fixed(speed) for rate, speed in paces],
            "pace_program": [varying(*pace) for pace in paces],
            "weight": [_fixed(transition.weight) for transition in transitions],
            "weight_program": [varying(transition.weight) for transition in transitions],
            "rank": [ranks[order] for order in orders],
            "leaf": [leaves.get(t, 0) for t in range(len(transitions))],
        }

    def _firing_columns(self) -> dict[str, Any]:
        transitions, pools = self.model.transitions, self.pools
        index = {transition.name: t for t, transition in enumerate(transitions)}
        charges = defaultdict(list)
        for c, cost in enumerate(self.model.costs):
            for name, amount in cost.per_firing:
                charges[name].append((c, self.encoder.program(amount)))
        restarts = ([index[name] for name in transition.restarts] for transition in transitions)
        return {
            "changes": pools.add_each(records.Change, (rule.changes for rule in self.rules)),
            "affected": pools.add_each(np.int32, self.dependencies.affected),
            "charges": pools.add_each(records.Charge, (charges[t.name] for t in transitions)),
            "restarts": pools.add_each(np.int32, restarts),
        }

    def _gates(self) -> Span:
        gates = self.dependencies.gates
        return self.pools.add_columns(
            records.Gate,
            len(gates),
            bounds=self.pools.add_each(records.Bound, (list(gate.bounds) for gate in gates)),
            ready=self.pools.add_each(np.int32, (gate.members for gate in gates)),
            node=[gate.node for gate in gates],
            sensitive=[bool(gate.counted) for gate in gates],
        )

    def _starters(self) -> list[int]:
        marking = self.model.marking
        return [
            t
            for t, bounds in enumerate(self.dependencies.local_bounds)
            if all(bound.least <= marking[bound.place] <= bound.most for bound in bounds)
        ]

    def _resampled(self) -> list[int]:
        return [
            t
            for t, rule in enumerate(self.rules)
            if rule.transition.memory == "resample" and not rule.immediate and rule.rate is None
        ]

    def _draws(self) -> Span:
        drawn = self.model.drawn
        return self.pools.add_columns(
            records.Draw,
            len(drawn),
            laws=[self.encoder.laws(law, truncated=False)[0] for law in drawn.values()],
            key=[stream_key("parameter", parameter.name) for parameter in drawn],
        )

    def _grid(self, horizon: float, times: NDArray[np.float64]) -> dict[str, Any]:
        """The grid, and a guide to it from evenly spaced times, to find a point quickly."""
        grid = np.append(times * (1 + records.TOLERANCE), np.inf)
        last_time = horizon * (1 + records.TOLERANCE)
        cells = min(16 * len(grid), 1 << 20)
        scale = cells / max(last_time, 1e-290)
        guide = np.searchsorted(grid * scale, np.arange(cells + 2))
        return {
            "horizon": horizon,
            "last_time": last_time,
            "guide_scale": scale,
            "grid": self.pools.add(np.float64, grid),
            "grid_guide": self.pools.add(np.int32, guide.astype(np.int32)),
        }


def _kind(rule: Rule, stocked: bool) -> int:
    if rule.immediate:
        return records.IMMEDIATE
    if rule.periodic:
        return records.PERIODIC
    if rule.rate is not None:
        return records.EXPONENTIAL
    transition = rule.transition
    if transition.servers > 1:
        return records.SERVERS
    steady = is_number(transition.speed, 1)
    return records.PLAIN if stocked and steady and transition.memory != "age" else records.TIMED


def _fixed(value: Value) -> float:
    return 0.0 if isinstance(value, Expression) else value


def _filled(spans: Any) -> NDArray[np.bool_]:
    column = np.array(spans, records.Transition.dtype["guard"])
    return column["start"] != column["end"]
