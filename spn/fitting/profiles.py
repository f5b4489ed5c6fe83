"""Profile-likelihood intervals, for records too few to make the likelihood look normal."""

from __future__ import annotations

import functools
import itertools
import math
from typing import Any

import numpy as np
from scipy import optimize

from spn.analysis.graph import Floats
from spn.fitting.maximising import Objective, descend

_FAR, _NO_LOSS = 6.0, 0.01


def along_ridges(objective: Objective, best: Floats, flat: Any) -> Any:
    """Whether each coordinate moves far, at no loss, when a flat one does.

    A ridge may bend, so that where the search stopped it runs along only one of them.
    """
    space, least, moved = objective.space, objective(best), np.zeros(len(best), bool)
    for index, step in itertools.product(np.flatnonzero(flat).tolist(), (-_FAR, _FAR)):
        if not (moved | flat).all():
            held = objective.holding(index, space.clip(best + step)[index])
            cost, found = descend(held, held.space.clip(best), 1e-4)
            moved |= (np.abs(found - best) > 1) & (cost - least < _NO_LOSS)
    return moved


def profile_end(objective: Objective, best: Floats, index: int, step: float, z: float) -> float:
    """Where, on the side of `step`, the best of the other parameters loses z^2 / 2.

    It is infinite if the bound of the search comes first.
    """
    space, least, found = objective.space, objective(best), {float(best[index]): best}
    bound = float((space.high if step > 0 else space.low)[index])

    @functools.cache
    def excess(value: float) -> float:
        held = objective.holding(index, value)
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
