"""Profile-likelihood intervals, for records too few to make the likelihood look normal."""

from __future__ import annotations

import copy
import functools
import math

import numpy as np
from scipy import optimize

from spn.analysis.graph import Floats
from spn.fitting.maximising import Objective, descend


def profile_end(objective: Objective, best: Floats, index: int, step: float, z: float) -> float:
    """Where, on the side of `step`, the best of the other parameters loses z^2 / 2.

    It is infinite if the bound of the search comes first.
    """
    space, least, found = objective.space, objective(best), {float(best[index]): best}
    bound = float((space.high if step > 0 else space.low)[index])

    @functools.cache
    def excess(value: float) -> float:
        held = copy.copy(objective)
        held.space = space.holding(index, value)
        starts = [found[min(found, key=lambda known: abs(known - value))], best]
        start = min((held.space.clip(each) for each in starts), key=held)
        cost, found[value] = descend(held, start, 2e-4) if len(best) > 1 else (held(start), start)
        return math.sqrt(2 * np.clip(cost - least, 0, 1e4)) - z

    inner = outer = float(best[index])
    while abs(outer - bound) > 1e-6:
        inner, outer = outer, (min if step > 0 else max)(outer + step, bound)
        if excess(outer) > 0:
            return optimize.brentq(excess, inner, outer, xtol=abs(step) / 300)
        step *= 2
    return math.copysign(math.inf, step)
