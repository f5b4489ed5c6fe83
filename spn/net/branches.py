"""`spn.one_of`: outputs that are drawn at each firing.

Such a transition has ordinary output arcs too, whose weights look up the branch that was drawn. So
whatever knows only of arcs sees all that a firing may do.
"""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real
from typing import Any

from spn.net.elements import Arc, Branch, OneOf
from spn.net.errors import Error, NetError
from spn.net.expressions import Expression, Operation, Selector, Value, apply

SLACK = 1e-9  # by which chances may miss a sum of 1


def one_of(*branches: tuple[Value, Any]) -> OneOf:
    """Outputs of which one is drawn at each firing. It may stand in a list with other outputs.

    Args:
        branches: pairs of a chance and outputs. The chances are numbers or expressions, read in
            the marking before the firing, and must sum to 1. The outputs may be None.

    >>> import spn
    >>> net = spn.Net()
    >>> made, good, scrap = net.place("made", tokens=1), net.place("good"), net.place("scrap")
    >>> outcome = spn.one_of((0.9, good), (0.1, scrap))
    >>> test = net.transition("test", spn.Deterministic(1), inputs=made, outputs=outcome)
    >>> round(spn.solve(net, until=2).mean("good")[-1].item(), 6)
    0.9
    """
    if not branches or not all(isinstance(x, (tuple, list)) and len(x) == 2 for x in branches):
        raise NetError("one_of takes pairs of a chance and outputs: one_of((0.9, a), (0.1, b))")
    if any(isinstance(outputs, Real) or isinstance(chance, str) for chance, outputs in branches):
        raise NetError("in one_of the chance comes first: one_of((0.9, a), (0.1, b))")
    return OneOf(tuple((chance, outputs) for chance, outputs in branches))


class DrawnBranch(Selector):
    """Which branch the present firing has drawn."""

    __slots__ = ()

    def _around(self, values: Sequence[Value]) -> list[Value | str]:
        return ["one_of(", *[piece for x in values for piece in (", ", x)][1:], ")"]


def by_branch(weight: Value) -> tuple[Value, ...]:
    """An output arc's weight in each branch; nothing if it is the same in all."""
    drawn = isinstance(weight, Operation) and isinstance(weight.operands[0], DrawnBranch)
    return weight.operands[1:] if isinstance(weight, Operation) and drawn else ()


def outputs_of(branches: Sequence[Branch]) -> tuple[Arc, ...]:
    drawn, given = DrawnBranch("the branch", len(branches)), [dict(x.outputs) for x in branches]
    arcs = []
    for place in dict.fromkeys(place for each in given for place in each):
        weights = [each.get(place, 0.0) for each in given]
        alike = len({x if isinstance(x, float) else str(id(x)) for x in weights}) == 1
        arcs.append(Arc(place, weights[0] if alike else apply("lookup", drawn, *weights)))
    return tuple(arcs)


def check_chances(branches: Sequence[Branch]) -> None:
    """Those that are numbers. Kernels check the rest as they run."""
    known = [x.chance for x in branches if not isinstance(x.chance, Expression)]
    for chance in known:
        if not 0 <= chance <= 1 + SLACK:
            raise Error(f"a chance in one_of must be from 0 to 1, not {chance:g}")
    if sum(known) > 1 + SLACK or (len(known) == len(branches) and sum(known) < 1 - SLACK):
        raise Error(
            f"the chances in one_of sum to {sum(known):.10g}; make them sum to 1. For a chance of "
            "no output, add (chance, None)."
        )
