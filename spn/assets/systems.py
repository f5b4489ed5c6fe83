"""Several components as one net, with shared crews."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import spn
from spn.assets.maintenance import AVAILABLE, DISCOUNT_RATE, INDEX
from spn.assets.scale import setting, total
from spn.assets.work import AT_WORK, CREWS, JOBS
from spn.net.checks import prefixed, several
from spn.net.errors import concerning, listing, unknown, whole
from spn.net.expressions import is_condition
from spn.net.forms import repeatable
from spn.net.net import require_net
from spn.studies import COST, END_OF_LIFE


@repeatable
def system(
    components: Mapping[str, spn.Net],
    structure: str | int = "series",
    *,
    crews: int | None = None,
    neighbours: Mapping[tuple[str, str], Any] | None = None,
    downtime_cost: Any = 0,
    discount_rate: Any = None,
    share: Any = None,
    name: str = "system",
) -> spn.Net:
    """Components, each under its own name as a prefix. A component may be a system itself.

    Args:
        structure: "series", "parallel", or how many of the components must be available.
        crews: how many jobs may be under way at once, in all components; by default 1. Others
            wait, and start in random order.
        neighbours: a dict from (cause, affected) to a factor on the speed of decay. The cause is a
            component at the end of its life, or a place or measure such as "joint.poor". What is
            affected is a component or a transition.
        downtime_cost: for each unit of time in which the system is not available.
        discount_rate: for all components; by default theirs, which must agree.
        share: other places and parameters that the components have in common.

    Its "cost" adds up the components' costs of that name. It has the measures of `maintained`, but
    "condition_index" only if every component has it.

    >>> import spn
    >>> pump = spn.assets.chain(["up", "down"], [spn.Exponential(rate=1)], end_of_life="down")
    >>> station = spn.assets.system({"a": pump, "b": pump, "c": pump}, 2)
    >>> spn.solve(station, times=[0.5]).mean("available").round(4)
    array([0.6574])
    """
    if not isinstance(components, Mapping) or not components:
        raise spn.Error("components must be a dict from names to nets, such as {'deck': deck}")
    nets = {label: require_net(each) for label, each in components.items()}
    needed, net = _needed(structure, len(nets)), spn.Net(name)
    rate = net.parameter(
        DISCOUNT_RATE, _common_rate(nets) if discount_rate is None else discount_rate
    )
    if any(CREWS in each.parameters for each in nets.values()):
        net.parameter(CREWS, _one_crew(nets) if crews is None else whole(crews, "crews", 1))
    elif crews not in (None, 1):
        raise spn.Error("crews has no effect, as no action of a component has a duration")
    common = [getattr(each, "name", each) for each in several(share)]
    for wanted in common:
        if wanted not in net.parameters:
            _check_shared(nets, wanted)
    parts = {}
    for label, each in nets.items():
        own = [x for x in (AT_WORK, JOBS, *common) if x in each.places]
        own += [x for x in (DISCOUNT_RATE, CREWS, *common) if x in each.parameters]
        parts[label] = net.include(each, prefix=label, share=own)
    states = {label: _states(label, part) for label, part in parts.items()}
    available = net.measure(AVAILABLE, total(up for up, _ in states.values()) >= needed)
    net.measure(END_OF_LIFE, total(ended for _, ended in states.values()) > len(nets) - needed)
    if all(INDEX in each.measures for each in nets.values()):
        net.measure(INDEX, total(net.measures[prefixed(x, INDEX)] for x in nets) / len(nets))
    with concerning("neighbours"):
        _add_neighbours(net, nets, {k: ended for k, (_, ended) in states.items()}, neighbours)
    costs = [net.costs[prefixed(label, COST)] for label, each in nets.items() if COST in each.costs]
    amounts: dict[str, Any] = {}
    for transition, amount in (pair for cost in costs for pair in cost.per_firing):
        amounts[transition] = amounts[transition] + amount if transition in amounts else amount
    downtime = setting(net, "downtime_cost", downtime_cost) * ~available
    per_time = total([downtime, *(cost.per_time for cost in costs)])
    net.cost(COST, per_firing=amounts, per_time=per_time, discount_rate=rate)
    return net


def _one_crew(nets: Mapping[str, spn.Net]) -> int:
    for label, each in nets.items():
        if CREWS in each.parameters and each.parameters[CREWS].value != 1:
            raise spn.Error(
                f"{label!r} has crews of its own, but all components share those of the whole "
                "system. Say how many that has with crews=."
            )
    return 1


def _check_shared(nets: Mapping[str, spn.Net], name: str) -> None:
    values = {k: float(x.places[name].tokens) for k, x in nets.items() if name in x.places}
    given = {k: x.parameters[name].value for k, x in nets.items() if name in x.parameters}
    labels = {repr(value): label for label, value in (values | given).items()}
    if not labels:
        known = [part for each in nets.values() for part in (*each.places, *each.parameters)]
        raise unknown("place or parameter to share", name, known)
    if len(labels) > 1:
        raise spn.Error(
            f"{listing(labels.values())} have different values of {name!r}; give them the same, "
            "or do not share it"
        )


def _needed(structure: Any, count: int) -> int:
    named = {"series": count, "parallel": 1}
    if isinstance(structure, str) and structure not in named:
        raise spn.Error(f"structure must be 'series', 'parallel' or a number, not {structure!r}")
    return (
        named[structure] if isinstance(structure, str) else whole(structure, "structure", 1, count)
    )


def _common_rate(nets: Mapping[str, spn.Net]) -> Any:
    rates = {}
    for label, each in nets.items():
        if COST in each.costs:
            rate = each.costs[COST].discount_rate
            value = rate.value if isinstance(rate, spn.Parameter) else rate
            rates[repr(value)] = label, value
    if len(rates) > 1:
        labels = listing(dict.fromkeys(label for label, _ in rates.values()))
        raise spn.Error(f"{labels} have different discount rates; give one with discount_rate=")
    return next((value for _, value in rates.values()), 0)


def _states(label: str, part: spn.Module) -> tuple[Any, Any]:
    """Whether it is available, and whether its life has ended."""
    if AVAILABLE not in part and END_OF_LIFE not in part:
        raise spn.Error(
            f"component {label!r} needs a measure named 'available' or 'end_of_life'. Give "
            "end_of_life= to spn.assets.chain, or declare one."
        )
    up = _holds(part[AVAILABLE]) if AVAILABLE in part else part[END_OF_LIFE] == 0
    return up, _holds(part[END_OF_LIFE]) if END_OF_LIFE in part else ~up


def _holds(value: Any) -> Any:
    return value if is_condition(value) else value != 0


def _add_neighbours(net: spn.Net, nets: Mapping[str, spn.Net], ended: Any, neighbours: Any) -> None:
    pairs = isinstance(neighbours, Mapping) and all(
        isinstance(x, tuple) and len(x) == 2 for x in neighbours
    )
    if neighbours is not None and not pairs:
        raise spn.Error("give a dict such as {('joint', 'bearing'): 1.5}")
    causes = {**net.places, **net.measures, **ended}
    for (cause, affected), factor in (neighbours or {}).items():
        if cause not in causes:
            raise unknown("component, place or measure", cause, causes)
        if affected not in nets and affected not in net.transitions:
            raise unknown("component or transition", affected, [*nets, *net.transitions])
        speed = spn.where(causes[cause], setting(net, f"{cause} on {affected}", factor), 1)
        for name in _decay(affected, nets[affected]) if affected in nets else [affected]:
            net.accelerate(name, speed)


def _decay(label: str, net: spn.Net) -> list[str]:
    """The timed transitions, outside any module, that move a token to a later place."""
    order = {name: rank for rank, name in enumerate(net.places)}
    names = [
        prefixed(label, t.name)
        for t in net.transitions.values()
        if not t.module and not isinstance(t.delay, spn.Immediate)
        if len(t.inputs) == len(t.outputs) == 1
        if order[t.inputs[0].place.name] < order[t.outputs[0].place.name]
    ]
    if not names:
        raise spn.Error(f"it is not clear how {label!r} decays; name its transitions instead")
    return names
