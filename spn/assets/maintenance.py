"""An asset that deteriorates, is inspected and is maintained, as one net."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import spn
from spn.assets.inspection import Inspector
from spn.assets.plans import Action, Inspection
from spn.assets.scale import Scale, total
from spn.assets.work import Site, Work
from spn.net.checks import check_name, several
from spn.net.errors import concerning
from spn.net.forms import in_form_1, repeatable
from spn.net.net import require_net
from spn.studies import COST, END_OF_LIFE

DISCOUNT_RATE, AVAILABLE, INDEX = "discount_rate", "available", "condition_index"


@repeatable
def maintained(
    deterioration: Any,
    inspection: Inspection | None = None,
    actions: Action | Sequence[Action] = (),
    *,
    discount_rate: Any = 0,
    condition_costs: Mapping[Any, Any] | None = None,
    conditions: Sequence[Any] | None = None,
    name: str | None = None,
) -> spn.Net:
    """The net of an asset under a policy. docs/assets.md has the rules.

    Args:
        deterioration: a `Fit`, or a net that moves one token through conditions.
        inspection: without one, each condition is known at once.
        condition_costs: for each condition, a cost for each unit of time in it.
        conditions: the places that are conditions, from best to worst; by default, all.

    It has the cost "cost", and the measures "condition_index", "available" and "end_of_life". Each
    number becomes a parameter such as "repair.cost", and "repair.work" fires once for each repair.

    >>> import spn
    >>> roof = spn.assets.chain(["sound", "leaking"], [spn.Deterministic(7)])
    >>> mend = spn.assets.Action("mend", when="leaking", cost=100)
    >>> net = spn.assets.maintained(roof, spn.assets.Inspection(every=5), mend)
    >>> spn.simulate(net, until=30, runs=1).cost("cost").mean
    300.0
    """
    source = require_net(deterioration.net if hasattr(deterioration, "aic") else deterioration)
    net = spn.Net(source.name if name is None else name, time_unit=source.time_unit)
    net.include(source)
    scale = Scale(
        net, getattr(deterioration, "conditions", None) if conditions is None else conditions
    )
    plan, listed = inspection or Inspection(obvious=scale.names), _checked(actions, scale)
    if not isinstance(plan, Inspection):
        raise spn.Error(f"inspection must be a spn.assets.Inspection, not {inspection!r}")
    site = Site(net, scale, listed)
    # Only then is the condition that is worked on sure to be the one that was found.
    at_once = site.idle is None and plan.errors is None
    lingering = [x for each in listed if each.limit is not None for x in scale.chosen(each.when)]
    if not listed or site.idle is not None or plan.obvious is not None:
        lingering = scale.names
    with concerning("inspection"):
        classes = _classes(scale, plan, listed)
        inspector = Inspector(net, scale, plan, classes, lingering, acted_on=bool(listed))
    for number, action in enumerate(listed):
        with concerning(f"action {action.name!r}"):
            sure = at_once and action.name not in site.dues
            Work(site, inspector, action, sure).add(_precedence(listed, number, scale))
    _add_measures(net, scale, site.closed)
    net.cost(
        COST,
        per_firing=inspector.costs | site.costs,
        per_time=_condition_costs(net, scale, condition_costs),
        discount_rate=net.parameter(DISCOUNT_RATE, discount_rate),
    )
    return net


def inspected(deterioration: Any, inspection: Inspection, **options: Any) -> spn.Net:
    """An asset that gets no work. The place "inspection.found C" has a token after a report of C.

    The options are those of `maintained`.
    """
    return maintained(deterioration, inspection, **options)


def _checked(actions: Any, scale: Scale) -> list[Action]:
    listed, names = list(several(actions)), {"inspection"}
    for action in listed:
        if not isinstance(action, Action):
            raise spn.Error(f"each of the actions must be a spn.assets.Action, not {action!r}")
        with concerning(f"action {check_name(action.name, 'action')!r}"):
            if action.name in names:
                raise spn.Error("that name is taken; choose another")
            names.add(action.name)
            called = scale.chosen(action.when) + scale.chosen(action.alongside)
            if not called and action.age is None and action.every is None:
                raise spn.Error("nothing calls for it; give it when=, age= or every=")
            on_site = action.alongside is not None or action.setup_cost is not None or action.closes
            if on_site and action.duration is None:
                raise spn.Error("alongside, setup_cost and closes need a duration, which may be 0")
            if action.renews and action.acceleration is not None:
                raise spn.Error("it renews the asset, so it cannot also have an acceleration")
    return listed


def _classes(scale: Scale, plan: Inspection, actions: list[Action]) -> list[list[str]]:
    """Reports that lead to the same work need only one place."""
    calls = [scale.chosen(names) for x in actions for names in (x.when, x.alongside)]
    classes: dict[Any, list[str]] = defaultdict(list)
    for name in scale.names:
        response = tuple(name in names for names in calls)
        if any(response) or not actions:
            classes[response if actions and not isinstance(plan.every, Mapping) else name].append(
                name
            )
    return list(classes.values())


def _precedence(actions: list[Action], number: int, scale: Scale) -> int:
    """A priority, where a later action could be ordered at the same instant as this one."""
    own, later = actions[number], actions[number + 1 :]

    def rivals(other: Action) -> bool:
        planned = any(x.age is not None or x.every is not None for x in (own, other))
        return planned or not set(scale.chosen(own.when)).isdisjoint(scale.chosen(other.when))

    return len(later) if any(map(rivals, later)) else 0


def _add_measures(net: spn.Net, scale: Scale, closed: list[spn.Place]) -> None:
    if END_OF_LIFE not in net.measures:
        net.measure(END_OF_LIFE, scale.places[scale.names[-1]] >= 1)
    index = scale.by_condition({name: n for n, name in enumerate(scale.names, 1)})
    if in_form_1():  # it has a factor of 1
        index = total(n * place for n, place in enumerate(scale.places.values(), 1))
    net.measure(INDEX, index)
    net.measure(AVAILABLE, total([net.measures[END_OF_LIFE], *closed]) == 0)


def _condition_costs(net: spn.Net, scale: Scale, costs: Any) -> Any:
    with concerning("condition_costs"):
        if not isinstance(costs, Mapping | None):
            raise spn.Error("give a dict from conditions to costs, such as {'E': 20}")
        rates = {scale.name(condition): rate for condition, rate in (costs or {}).items()}
        return scale.by_condition({k: net.parameter(f"cost in {k}", x) for k, x in rates.items()})
