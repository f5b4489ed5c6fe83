"""Searching a box of parameters with pymoo, for one objective or several."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from spn.engine.statistics import Floats
from spn.net import limits
from spn.net.errors import Error
from spn.studies.family import Setting
from spn.studies.quantities import at_most

Values = tuple[Setting, ...]
Scores = tuple[Floats, Floats]  # the objectives, and by how much each constraint is broken


def require_pymoo() -> None:
    try:
        from pymoo.config import Config
    except ImportError:
        raise Error('a search needs pymoo. Install it with pip install "pymoo>=0.6.2".') from None
    Config.warnings["not_compiled"] = False  # it would go to standard output


class Choice:
    """A pair is the range between its ends, and a list or a `range` has the only values."""

    def __init__(self, name: str, given: Any, setting: Callable[[str, Any], Setting]) -> None:
        self.is_range = isinstance(given, tuple)
        listed = isinstance(given, (tuple, list, range)) or np.ndim(
            given if isinstance(given, np.ndarray) else 0
        )
        if not listed or not len(given[:1]):
            raise Error(f"give {name!r} a pair such as (1, 10), or a list of values, not {given!r}")
        limit = f"{name!r} may have {limits.CANDIDATES:,} values"
        given = at_most(given, limits.CANDIDATES, limit, "Give a pair (low, high).")
        values: list[Any] = [setting(name, each) for each in given]
        has_text = any(isinstance(each, str) for each in values)
        if self.is_range and (has_text or len(values) != 2 or values[0] >= values[1]):
            raise Error(f"the range of {name!r} must be (low, high); for single values, use a list")
        self.values = list(dict.fromkeys(values if has_text else sorted(values)))

    def at(self, share: float) -> Setting:
        if not self.is_range:
            return self.values[min(int(share * len(self.values)), len(self.values) - 1)]
        low, high = self.values
        digits = 3 - math.floor(math.log10(high - low))  # finer than any simulation can tell
        return min(max(round(low + share * (high - low), digits), low), high)


def search(
    choices: Sequence[Choice],
    evaluate: Callable[[list[Values]], list[Scores]],
    sizes: tuple[int, int],
    population: int,
    generations: int,
    seed: int,
) -> dict[Values, Scores]:
    """Every point that was tried. `sizes` counts the objectives and the constraints."""
    tried: dict[Values, Scores] = {}

    def scores(points: list[Values]) -> list[Scores]:
        fresh = [point for point in dict.fromkeys(points) if point not in tried]
        tried.update(zip(fresh, evaluate(fresh), strict=True))
        return [tried[point] for point in points]

    if count_of(choices) <= population * generations:
        scores(list(itertools.product(*(choice.values for choice in choices))))
        return tried
    require_pymoo()
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.sampling.lhs import LHS
    from pymoo.optimize import minimize

    class Policies(Problem):
        def _evaluate(self, shares: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
            found = scores([tuple(map(Choice.at, choices, row)) for row in shares.tolist()])
            out["F"], out["G"] = map(np.array, zip(*found, strict=True))

    problem = Policies(len(choices), sizes[0], sizes[1], xl=0.0, xu=1.0)
    algorithm = (GA if sizes[0] == 1 else NSGA2)(pop_size=population, sampling=LHS())
    minimize(problem, algorithm, ("n_gen", generations), seed=seed % 2**32)
    return tried


def count_of(choices: Sequence[Choice]) -> float:
    return math.prod(math.inf if each.is_range else len(each.values) for each in choices)


def undominated(objectives: Floats) -> Any:
    """The rows that no other row beats, in order of the first objective; one of each tie."""
    kept: list[int] = []
    for row in np.lexsort(objectives.T[::-1]).tolist():
        if not (objectives[kept] <= objectives[row]).all(axis=1).any():
            kept.append(row)
    return np.array(kept, int)


def thinned(objectives: Floats, most: int) -> Any:
    """Rows that are spread along a front, starting from its ends."""
    scaled = objectives / np.maximum(np.ptp(objectives, axis=0), 1e-300)
    kept = list(dict.fromkeys(scaled.argmin(axis=0).tolist()))
    while len(kept) < min(most, len(scaled)):
        kept.append(np.linalg.norm(scaled[:, None] - scaled[kept], axis=2).min(axis=1).argmax())
    return np.sort(kept)
