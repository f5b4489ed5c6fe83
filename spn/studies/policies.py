"""`spn.optimise` and `spn.pareto`: searching a policy's parameters.

A search runs every candidate on the same random numbers, and so favours those that they happen to
suit. Its winners are therefore estimated again, on others.
"""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np

from spn.engine.statistics import Floats
from spn.net import limits
from spn.net.errors import Error, LimitError, concerning, finite, warn, whole
from spn.net.net import Net
from spn.simulation import arguments, doubts
from spn.simulation.estimates import Estimate
from spn.simulation.pool import Pool
from spn.simulation.result import Result
from spn.simulation.resuming import resumable
from spn.studies import COST, evolution, quantities
from spn.studies.family import Family, Setting, Source, describe
from spn.studies.points import Points
from spn.studies.quantities import Key, estimate_of

if TYPE_CHECKING:
    import pandas

_FRESH_RUNS = 4  # times those of the search
_MARGIN = 2  # standard errors by which a candidate must keep a limit, to keep it on fresh runs
_SURVEYED = 16  # values of an argument whose nets are built before a genetic search


class Search(NamedTuple):
    """What was asked, and each candidate as the search's own runs saw it."""

    seed: int
    keys: list[Key]
    measures: frozenset[Key]
    signs: dict[Key, int]  # of each objective: 1 to minimise, and -1 to maximise
    limits: list[tuple[Key, int, float]]  # with 1 for an upper limit, and -1 for a lower
    points: list[dict[str, Setting]]
    means: Floats  # by candidate and objective
    kept: list[bool]  # whether it kept the limits, with their margin


@dataclass(frozen=True)
class Policy:
    """Values that a search chose, with a `result` from fresh runs that it never saw."""

    parameters: dict[str, Setting]
    """The value of each name in `over`."""
    result: Result
    feasible: bool
    """Whether the fresh estimates keep every limit, and none hangs on a rare event."""
    _search: Search = field(repr=False, compare=False)

    def estimate(self, name: Any) -> Estimate:
        """A cost, a time average, a transition's firings or a waiting time."""
        own = quantities.keys_of(self.result.net)
        key = quantities.find_key(dict.fromkeys(own + self._search.keys), name)
        return estimate_of(self.result, key, undefined=key in self._search.measures)

    def __repr__(self) -> str:
        return f"<Policy: {describe(self.parameters)}{'' if self.feasible else '; not feasible'}>"


class Front(Sequence[Policy]):
    """The policies that no other beat in the search, best first by the first objective."""

    def __init__(self, policies: list[Policy], objectives: list[Key]) -> None:
        self._policies, self._objectives = policies, objectives

    @overload
    def __getitem__(self, index: int) -> Policy: ...
    @overload
    def __getitem__(self, index: slice) -> list[Policy]: ...
    def __getitem__(self, index: int | slice) -> Policy | list[Policy]:
        return self._policies[index]

    def __len__(self) -> int:
        return len(self._policies)

    def to_frame(self, level: float = 0.95) -> pandas.DataFrame:
        """A row for each policy: its parameters, each objective with its error, and `feasible`."""
        ends = ["", *(f" {name}" for name in quantities.ESTIMATE[1:])]
        own = [*(name + end for _, name in self._objectives for end in ends), "feasible"]
        with doubts.held() as doubted:
            rows = [
                [
                    *each.parameters.values(),
                    *(
                        x
                        for k in self._objectives
                        for x in quantities.cells(each.estimate(k), level)
                    ),
                    each.feasible,
                ]
                for each in self
            ]
        doubts.voice(*doubted)
        return quantities.frame(rows, [*quantities.apart(self[0].parameters, own), *own])

    def __repr__(self) -> str:
        names = " against ".join(name for _, name in self._objectives)
        return f"<Front of {names}: {len(self)} policies>"


class _Goals:
    def __init__(self, nets: list[Net], minimise: Any, maximise: Any, subject_to: Any) -> None:
        self.keys, self.measures = quantities.all_keys(nets), quantities.measures_of(nets)
        keys, self.signs = self.keys, dict[Key, int]()
        for word, names, sign in [("minimise", minimise, 1), ("maximise", maximise, -1)]:
            with concerning(word):
                self.signs |= dict.fromkeys(quantities.find_keys(keys, names), sign)
        with concerning("subject_to"):
            if not isinstance(subject_to, Mapping | None):
                raise Error("give a dict, such as {'poor': 0.05, 'available': (0.99, None)}")
            self.limits = [
                (quantities.find_key(keys, name), sign, finite(end, f"a limit on {name!r}"))
                for name, ends in (subject_to or {}).items()
                for sign, end in _ends(name, ends)
            ]

    def require_measures(self, net: Net) -> None:
        """Counted as 0, a measure that a net lacks could win the search for it."""
        for key in [*self.signs, *(key for key, _, _ in self.limits)]:
            if key in self.measures and not quantities.has(net, key):
                raise Error(
                    f"the net has no measure {key[1]!r}, so it cannot be judged. Declare that in "
                    "every net, or leave these values out."
                )

    def breaches(self, result: Result, margin: float) -> Iterator[float]:
        for key, sign, limit in self.limits:
            found = estimate_of(result, key)
            yield (sign * (found.mean - limit) + margin * found.stderr) / (abs(limit) or 1)

    def open_limits(self, result: Result) -> list[str]:
        """The names whose limits may be broken, for all that so few runs have shown."""
        return [key[1] for key, sign, limit in self.limits if _may_pass(result, key, sign, limit)]

    def open_objectives(self, result: Result, runners_up: Floats) -> list[str]:
        """Those in which another candidate may be better, for all that so few runs have shown."""
        pairs = zip(self.signs.items(), runners_up.tolist(), strict=True)
        return [key[1] for (key, sign), x in pairs if _may_pass(result, key, sign, sign * x)]

    def scores(self, result: Result) -> evolution.Scores:
        for kind, name in [*self.signs, *(key for key, _, _ in self.limits)]:
            if kind == "waiting_time" and not result.waiting_time(name).tokens:
                raise Error(
                    f"{result._subject}: no token of {name!r} left its place, so it cannot be "
                    "judged. Use a later until, or leave these values out."
                )
        objectives = [sign * estimate_of(result, key).mean for key, sign in self.signs.items()]
        return np.array(objectives), np.array(list(self.breaches(result, _MARGIN)))


def _may_pass(result: Result, key: Key, sign: int, limit: float) -> bool:
    """Whether a rare event might carry a quantity above a limit; or below it, for a sign of -1."""
    found = estimate_of(result, key)
    if not sign * (found.interval()[sign > 0] - limit) > 0:
        return False
    # A count or a cost that every run gave alike is taken at its word, unless more could be added.
    steady = key[0] != "time_average" and found.std <= 1e-9 * abs(found.mean)
    if steady and max(found._range.rare) <= abs(found.mean):
        return bool(found.doubt)
    return bool(found.doubt) or quantities.is_rare(result, key)


def _ends(name: Any, ends: Any) -> list[tuple[int, Any]]:
    pair = ends if isinstance(ends, (tuple, list)) else (None, ends)
    if len(pair) != 2:
        raise Error(f"give {name!r} an upper limit, or a pair (low, high) with None for no limit")
    return [(sign, end) for sign, end in zip((-1, 1), pair, strict=True) if end is not None]


@resumable
def optimise(
    net: Source,
    over: Mapping[Any, Any],
    *,
    until: float,
    runs: int,
    minimise: Any = None,
    maximise: Any = None,
    subject_to: Mapping[Any, Any] | None = None,
    population: int = 20,
    generations: int = 15,
    seed: int | None = None,
    parameters: Mapping[Any, Any] | None = None,
    marking: Mapping[Any, int] | None = None,
    elapsed: Mapping[Any, float] | None = None,
    workers: int | None = None,
    kernel: str = "auto",
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Policy:
    """Find the values of parameters that are best for one quantity, within limits on others.

    Args:
        net: a net; or as in `sweep`, a function that builds one, or the name of a ready model.
        over: for each name, a pair (low, high), or a list or a `range` of its only values.
        minimise, maximise: the name of a cost, a place or measure (its time average) or a
            transition (its firings). By default, the cost "cost" or the only one is minimised.
        subject_to: for such names, an upper limit or a pair (low, high) with None for no limit.
        population, generations: of the genetic search. If there are no more combinations than
            their product, each is tried. The other arguments are those of `simulate`.

    If no candidate keeps the limits, it warns and gives the one that comes nearest.

    >>> import spn
    >>> job = {"until": 50, "runs": 200, "seed": 1}
    >>> spn.optimise("queue", {"servers": [1, 2, 3]}, minimise="waiting", **job)
    <Policy: servers = 3>
    """
    space = _Space(Family(net, parameters), over, population, generations)
    costs = list(dict.fromkeys(name for each in space.nets for name in each.costs))
    if minimise is None and maximise is None and (COST in costs or len(costs) == 1):
        minimise = ("cost", COST if COST in costs else costs[0])
    goals = _Goals(space.nets, minimise, maximise, subject_to)
    if len(goals.signs) != 1:
        several = "; for several, use spn.pareto" if goals.signs else ""
        raise Error(f"name one quantity with minimise= or maximise={several}")
    runner = _runner(space.family, until, runs, kernel, marking, elapsed)
    return _search(runner, space, goals, Pool(seed, workers, executor), checkpoint)[0]


@resumable
def pareto(
    net: Source,
    over: Mapping[Any, Any],
    *,
    until: float,
    runs: int,
    minimise: Any = None,
    maximise: Any = None,
    subject_to: Mapping[Any, Any] | None = None,
    population: int = 20,
    generations: int = 15,
    seed: int | None = None,
    parameters: Mapping[Any, Any] | None = None,
    marking: Mapping[Any, int] | None = None,
    elapsed: Mapping[Any, float] | None = None,
    workers: int | None = None,
    kernel: str = "auto",
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Front:
    """Find up to `population` policies that trade several quantities against each other.

    The arguments are those of `optimise`, with lists of names. `spn.plot` draws the front.

    >>> import spn
    >>> job = {"minimise": "waiting", "maximise": "customers", "until": 50, "runs": 200, "seed": 1}
    >>> spn.pareto("queue", {"servers": [1, 2, 3]}, **job)
    <Front of waiting against customers: 3 policies>
    """
    space = _Space(Family(net, parameters), over, population, generations)
    goals = _Goals(space.nets, minimise, maximise, subject_to)
    if len(goals.signs) < 2:
        raise Error("name two quantities or more, as in minimise=['cost', 'condition_index']")
    runner = _runner(space.family, until, runs, kernel, marking, elapsed)
    found = _search(runner, space, goals, Pool(seed, workers, executor), checkpoint)
    return Front(found, list(goals.signs))


def _runner(family: Family, until: float, runs: int, *rest: Any) -> Points:
    horizon = arguments.check_horizon(until)
    return Points(family, horizon, np.array([horizon]), whole(runs, "runs", 2, 2**50), *rest)


class _Space:
    """The candidates. `nets` are those built beforehand, in which names are looked up."""

    def __init__(self, family: Family, over: Any, population: int, generations: int) -> None:
        self.family, self.population = family, whole(population, "population", 4)
        self.generations = whole(generations, "generations", 1)
        with concerning("over"):
            if not isinstance(over, Mapping) or not over:
                raise Error("give a dict, such as {'interval': (1, 10), 'crews': [1, 2, 3]}")
            self.names = family.vary(over)
            pairs = zip(self.names, over.values(), strict=True)
            self.choices = [evolution.Choice(*pair, family.setting) for pair in pairs]
        count = evolution.count_of(self.choices)
        self.expected = int(min(self.population * self.generations, count))
        if self.expected > limits.CANDIDATES:
            raise LimitError(
                f"a search may try {limits.CANDIDATES:,} candidates, and this would try "
                f"{self.expected:,}. Use a smaller population, or fewer generations."
            )
        self.nets = family.survey(self.named(self._surveyed(count == self.expected)))

    def _surveyed(self, all_tried: bool) -> list[evolution.Values]:
        """Every structure, if each will be tried; or else those one argument from the first."""
        lists = [
            choice.values if name in self.family.varied_options else choice.values[:1]
            for name, choice in zip(self.names, self.choices, strict=True)
        ]
        if all_tried:
            return list(itertools.product(*lists))
        first = tuple(values[0] for values in lists)
        return [
            (*first[:at], value, *first[at + 1 :])
            for at, values in enumerate(lists)
            for value in [*values[:_SURVEYED], values[-1]]
        ]

    def named(self, candidates: Iterable[evolution.Values]) -> list[dict[str, Setting]]:
        setting = self.family.setting
        return [{k: setting(k, x) for k, x in zip(self.names, c, strict=True)} for c in candidates]


def _search(runner: Points, space: _Space, goals: _Goals, pool: Pool, path: Any) -> list[Policy]:
    budget = space.population, space.generations
    asked = [space.names, list(map(vars, space.choices)), list(goals.signs.items()), goals.limits]
    runner.keep(pool, path, search=[*asked, *budget])

    def evaluate(values: list[evolution.Values]) -> list[evolution.Scores]:
        for point in (points := space.named(values)):
            net = space.family.net(point)
            with concerning(f"at {describe(point)}"):
                goals.require_measures(net)
        return list(map(goals.scores, runner.run(pool, points, pool.seed, space.expected)))

    with pool, doubts.held():  # only those of the winners matter
        sizes = len(goals.signs), len(goals.limits)
        tried = evolution.search(space.choices, evaluate, sizes, *budget, pool.seed)
        winners = space.named(_winners(tried, space.population))
        places = max(len(space.family.net(point).places) for point in winners)
        grid = arguments.check_grid(None, runner.horizon, places)
        again = replace(runner, runs=_FRESH_RUNS * runner.runs, times=grid, _plans={})
        results = again.run(pool, winners, pool.seed + 1, len(winners))
    means = np.array([objectives for objectives, _ in tried.values()]) * [*goals.signs.values()]
    kept = [bool((breaches <= 0).all()) for _, breaches in tried.values()]
    asks = pool.seed, goals.keys, goals.measures, goals.signs, goals.limits
    return _judged(goals, winners, results, Search(*asks, space.named(tried), means, kept))


def _judged(
    goals: _Goals, winners: list[dict[str, Setting]], results: list[Result], search: Search
) -> list[Policy]:
    found, unproven, any_kept = [], [], False
    scores = search.means * [*goals.signs.values()]
    rows = {tuple(point.values()): row for row, point in enumerate(search.points)}
    for point, result in zip(winners, results, strict=True):
        row = rows[tuple(point.values())]
        others = np.delete(scores, row, axis=0)
        runners_up = np.where(others >= scores[row], others, np.inf).min(axis=0, initial=np.inf)
        with doubts.held():
            kept = max(goals.breaches(result, 0), default=-math.inf) <= 0
            unsure = goals.open_limits(result) if kept else []
            unranked = goals.open_objectives(result, runners_up)
        found.append(Policy(point, result, kept and not unsure, search))
        any_kept |= kept
        claims = [f"the limit on {name!r} is kept" for name in unsure]
        claims += [f"it beats the next candidate in {name!r}" for name in unranked]
        unproven += [
            f"at {describe(point)}: too few of the {result.runs:,} runs differ to show that {claim}"
            for claim in claims
        ]
    doubts.voice(*unproven)
    if not any_kept:
        warn(
            f"no policy was found to keep the limits; the nearest has {describe(winners[0])}. "
            "Widen the ranges or the limits, or use more runs."
        )
    return found


def _winners(tried: dict[evolution.Values, evolution.Scores], most: int) -> list[evolution.Values]:
    objectives, breaches = map(np.array, zip(*tried.values(), strict=True))
    broken, points = np.maximum(breaches, 0).sum(axis=1), list(tried)
    rows = np.flatnonzero(broken == broken.min())
    rows = rows[evolution.undominated(objectives[rows])]
    return [points[row] for row in rows[evolution.thinned(objectives[rows], most)]]
