"""`spn.compare`."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spn.engine.doubts import warn_of_doubts
from spn.engine.model import Model, bind
from spn.net import limits
from spn.net.checks import named_parameters, several
from spn.net.errors import Error, concerning, listing, unknown, whole
from spn.net.expressions import Value
from spn.net.net import Net, require_net
from spn.simulation import arguments, doubts
from spn.simulation.estimates import Estimate, Range, few, shown_by_few, standard_deviation
from spn.simulation.jobs import Simulation
from spn.simulation.kernels import Request, shares_loosely
from spn.simulation.pool import Pool
from spn.simulation.precision import Part, Sample, Targets, Widths
from spn.simulation.result import Precision, Result
from spn.simulation.resuming import resumable
from spn.studies import END_OF_LIFE, quantities
from spn.studies.family import Family, Source
from spn.studies.pairing import Paired, Pairing
from spn.studies.quantities import Key

if TYPE_CHECKING:
    import pandas

_LIFE = "service_life"
_TWO_SIDED = 4  # about how many runs of uneven sizes it takes to match the square of the largest


@dataclass(frozen=True, repr=False)
class Difference(Estimate):
    """One variant less another, run by run."""

    unpaired_stderr: float
    """What the standard error would be with independent runs."""

    @property
    def variance_ratio(self) -> float:
        """How many times as many runs it would take without the pairing."""
        if not self.stderr:
            return math.inf if self.unpaired_stderr else math.nan
        return (self.unpaired_stderr / self.stderr) ** 2


class Comparison(Mapping[str, Result]):
    """The result of each variant by its label, and their paired differences.

    A name is that of a cost, a place or measure (its time average), a transition (its firings), or
    "service_life". What a variant lacks counts as 0 in it.

    Attributes:
        until, runs, seed: the arguments. With `precision=`, `runs` is how many it took.
        precision: for each name asked for, the half-width of its worst difference, and whether all
            were `met`; None if none was asked for.
        lives: for each variant, when its runs first reached `end`; empty if there is no such name.
    """

    def __init__(
        self, results: dict[str, Result], ended: dict[str, Result], paired: list[Paired]
    ) -> None:
        self._results, self._ended, self._paired = results, ended, paired
        first = next(iter(results.values()))
        self.until: float = first.until
        self.runs: int = first.runs
        self.seed: int = first.seed
        self.precision: Precision | None = None
        self.lives = {label: result.first_passage for label, result in ended.items()}
        self._keys = quantities.paired_keys(result.net for result in results.values())
        self._keys += [(_LIFE, _LIFE)] * bool(ended)
        self._waits = quantities.waits_of(result.net for result in results.values())

    def __getitem__(self, variant: str) -> Result:
        return self._results[self._label(variant)]

    def __contains__(self, variant: object) -> bool:
        return variant in self._results

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def _label(self, variant: Any) -> str:
        if str(variant) not in self._results:
            raise unknown("variant", variant, self._results)
        return str(variant)

    def estimate(self, name: Any, variant: Any) -> Estimate:
        """One variant's own mean. A service life that outlasts `until` counts as `until`."""
        key, result = quantities.find_key(self._keys + self._waits, name), self[variant]
        if key[0] == _LIFE:
            return self.lives[self._label(variant)].restricted_time()
        return quantities.estimate_of(result, key, undefined=key in self._waits)

    def difference(self, name: Any, variant: Any, baseline: Any = None) -> Difference:
        """The variant less the baseline, which is the first by default."""
        key, labels = quantities.find_key(self._keys + self._waits, name), list(self)
        _refuse_waits([key])
        ends = [
            labels.index(self._label(x))
            for x in (labels[0] if baseline is None else baseline, variant)
        ]
        if ends[0] == ends[1]:
            raise Error(f"{variant!r} is the baseline itself; name another with baseline=")
        pair = list(itertools.combinations(range(len(labels)), 2)).index((min(ends), max(ends)))
        life = key[0] == _LIFE
        gaps, at = self._paired[life].gaps, (pair, 0 if life else self._keys.index(key))
        scale = (1 if ends[0] < ends[1] else -1) / (self.until if key[0] == "time_average" else 1)
        std = float(standard_deviation(gaps.squares[at], self.runs)) * abs(scale)
        least, most = sorted([gaps.least[at] * scale, gaps.most[at] * scale])
        mean, squares = float(gaps.mean[at] * scale) + 0.0, float(gaps.squares[at] * scale**2)
        with doubts.held() as doubted:
            sides = [self.estimate(key, labels[end]) for end in ends]
        # If few runs or none have told them apart, one yet might, by as much as their own differ.
        seldom = least == most or _few_differ(self.runs, mean, squares, least, most)
        base, own = (
            self._reach(key, labels[end], x, seldom) for end, x in zip(ends, sides, strict=True)
        )
        down, up = max(own[0], base[1]), max(own[1], base[0])
        values = Range(least, most, tails=(least, most)).widened(
            least - down, most + up, rare=(down, up)
        )
        doubts.voice(*doubted)
        apart = math.hypot(*(x.stderr for x in sides))
        return Difference(mean, std, self.runs, values, apart, doubt="; ".join(doubted) or None)

    def _reach(self, key: Key, label: str, found: Estimate, seldom: bool) -> tuple[float, float]:
        """How far below and above its usual value one more run of a variant could be."""
        values, result = found._range, self[label]
        rare = quantities.is_rare(result, key)
        if seldom and found.std and not rare:
            return (values.most - values.least,) * 2
        if rare and key[0] != "cost":
            return found.mean - values.least, values.most - found.mean
        return values.rare

    def _parts(self, name: str) -> list[Part]:
        """Every pair is held to a target, so that it is met whatever the baseline."""
        return [
            Part.of(self.difference(key, variant, base), f" of {variant!r} less {base!r}")
            for key in self._keys
            if key[1] == name
            for base, variant in itertools.combinations(self, 2)
        ]

    def to_frame(self, level: float = 0.95, *, baseline: Any = None) -> pandas.DataFrame:
        """A row for each quantity and variant, with its difference from the baseline."""
        base, rows = next(iter(self)) if baseline is None else self._label(baseline), []
        with doubts.held() as doubted:
            for key, label in itertools.product(self._keys, self):
                gap = None if label == base else self.difference(key, label, base)
                paired = (
                    (*quantities.cells(gap, level), gap.variance_ratio) if gap else [math.nan] * 5
                )
                own = quantities.cells(self.estimate(key, label), level)
                rows.append((*key, label, *own, *paired))
            for key, label in itertools.product(self._waits, self):
                own = quantities.cells(self.estimate(key, label), level)
                rows.append((*key, label, *own, *[math.nan] * 5))
        doubts.voice(*doubted)
        gaps = ["difference", *(f"difference_{name}" for name in quantities.ESTIMATE[1:])]
        columns = ["quantity", "name", "variant", *quantities.ESTIMATE, *gaps, "variance_ratio"]
        return quantities.frame(rows, columns)

    def __repr__(self) -> str:
        return f"<Comparison of {listing(self)}: {self.runs:,} runs each, seed {self.seed}>"


def _few_differ(runs: int, mean: float, squares: float, least: float, most: float) -> bool:
    if least < 0 < most:  # the squares of all runs are then little more than that of the furthest
        return few(_TWO_SIDED * squares / max(most - mean, mean - least) ** 2, runs)
    return 0 in (least, most) and shown_by_few(runs, mean, squares, least, most)


@resumable
def compare(
    variants: Any,
    *,
    until: float,
    runs: int,
    net: Source | None = None,
    times: ArrayLike | None = None,
    seed: int | None = None,
    parameters: Mapping[Any, Any] | None = None,
    marking: Mapping[Any, int] | None = None,
    elapsed: Mapping[Any, float] | None = None,
    end: Value | str | None = None,
    workers: int | None = None,
    kernel: str = "auto",
    precision: Widths | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Comparison:
    """Run variants on common random numbers, for paired differences.

    Args:
        variants: a list of nets, or a dict from labels to nets or to parameters of `net`.
        net: a net; or a function that builds one, or a ready model, whose arguments they may set.
        parameters: values for every variant that does not set its own.
        end: what ends the service life, given as `stop` is; by default "end_of_life", if every
            variant has it.
        precision: half-widths for the differences between every two variants, such as
            {"cost": 5, "down": "10%"}; `runs` is the cap. A share is of the difference itself, and
            is given up, with a warning, where that may be 0.

    The other arguments are those of `simulate`.
    Transitions share their random numbers with those of the same name.

    >>> import spn
    >>> rates = {"slow": {"service_rate": 1}, "fast": {"service_rate": 2}}
    >>> both = spn.compare(rates, net=spn.example("queue"), until=50, runs=1000, seed=1)
    >>> both.difference("customers", "fast").interval()[1] < 0
    True
    >>> job = {"until": 50, "runs": 10**6, "seed": 1, "precision": {"customers": 0.05}}
    >>> spn.compare(rates, net=spn.example("queue"), **job).precision.met
    True
    """
    horizon, runs = arguments.check_horizon(until), whole(runs, "runs", 2, 2**53)
    given, pool = _labelled(variants, net), Pool(seed, workers, executor)
    if not horizon:
        raise Error("until must be positive")
    nets = {label: each for label, (each, _) in given.items()}
    if end is None and all(END_OF_LIFE in {*x.places, *x.measures} for x in nets.values()):
        end = END_OF_LIFE
    stages: list[dict[str, Model]] = [{} for _ in range(1 + (end is not None))]
    for label, (each, own) in given.items():
        with concerning(f"variant {label!r}"):
            values = named_parameters(parameters) | named_parameters(own)
            for models, stop in zip(stages, (None, end), strict=False):
                models[label] = bind(each, values, marking, elapsed, stop)
        warn_of_doubts(stages[-1][label], marking, horizon, named_parameters(own))
    columns = max(len(x.places) + len(x.measures) for x in nets.values())
    grid = arguments.check_grid(times, horizon, columns * len(nets))
    bound = [[label, nets[label], model] for label, model in stages[-1].items()]
    keys = quantities.paired_keys(nets.values())
    waits = [
        key for key in quantities.waits_of(nets.values()) if key[1] not in {x for _, x in keys}
    ]
    targets = Targets([name for _, name in keys + waits] + [_LIFE] * (end is not None), precision)
    _refuse_waits([key for key in waits if key[1] in targets.plain])
    asked = {"until": horizon, "times": grid, "runs": runs, "kernel": kernel}
    pool.keep(checkpoint, variants=bound, **asked, **quantities.kept_targets(targets))
    plans = list(zip(stages, (grid, np.array([horizon])), (keys, []), strict=False))
    paired: list[Paired] = []
    done, goal = 0, targets.first_round(runs)
    with pool:
        while goal:
            jobs = [
                Pairing(_planned(models, horizon, points, pool.seed, kernel, done, goal), wanted)
                for models, points, wanted in plans
            ]
            more = pool.run(jobs, "Comparing")
            paired = list(map(Paired.joined, paired, more)) if paired else more
            found = _comparison(nets, jobs, paired, pool.seconds)
            sample = Sample(found.runs, found._parts, gives_up=True)
            done, goal = goal, targets.next_round(sample, runs)
    found.precision = targets.verdict(sample)
    return found


def _refuse_waits(keys: list[quantities.Key]) -> None:
    for kind, name in keys:
        if kind == "waiting_time":
            raise Error(
                f"waiting time {name!r} is a mean over tokens, so it has no difference run by run. "
                "Use estimate for each variant, or the difference in the time average of its place."
            )


def _comparison(
    nets: dict[str, Net], jobs: list[Pairing], paired: list[Paired], seconds: float
) -> Comparison:
    results = [
        {
            label: Result(
                nets[label], replace(each, subject=f"variant {label!r}"), summary, seconds
            )
            for (label, each), summary in zip(job.variants.items(), found.summaries, strict=True)
        }
        for job, found in zip(jobs, paired, strict=True)
    ]
    return Comparison(results[0], results[1] if len(results) > 1 else {}, paired)


def _planned(
    models: dict[str, Model],
    horizon: float,
    grid: Any,
    seed: int,
    kernel: str,
    first: int,
    end: int,
) -> dict[str, Simulation]:
    """All get one kernel, as the lanes would draw differently from the others."""
    request = Request.of(kernel, lanes=not any(map(shares_loosely, models.values())))
    plan = (horizon, grid, seed, request, end - first)
    jobs = {label: Simulation.planned(model, *plan) for label, model in models.items()}
    for job in jobs.values():
        job.first = first
    if len({job.kernel for job in jobs.values()}) == 1:
        return jobs
    common = "event" if kernel == "auto" else "table"
    return {label: replace(job, kernel=common) for label, job in jobs.items()}


def _counted(variants: Any) -> list[Any]:
    return quantities.at_most(
        variants,
        limits.VARIANTS,
        f"a comparison takes 2 to {limits.VARIANTS} variants",
        "Use spn.sweep for more.",
    )


def _built(source: Source, settings: Mapping[Any, Any]) -> tuple[Net, Any]:
    """The net for a variant's options, and the parameters that are left."""
    if isinstance(source, Net):
        return require_net(source), settings
    family = Family(source, settings)
    family.vary(())
    [net] = family.survey([{}])
    return net, family.parameters(net, {})


def _labelled(variants: Any, net: Source | None) -> dict[str, tuple[Net, Any]]:
    if isinstance(variants, Mapping):
        pairs = [(str(label), each) for label, each in variants.items()]
    else:
        pairs = [(require_net(each).name, each) for each in _counted(several(variants))]
    if len(dict(pairs)) < len(pairs):
        raise Error("two variants have one name; give a dict from labels to nets")
    if not 2 <= len(pairs) <= limits.VARIANTS:
        raise Error(
            f"a comparison takes 2 to {limits.VARIANTS} variants, not {len(pairs):,}. Use "
            "spn.simulate for one, or spn.sweep for more."
        )
    if net is not None and not any(isinstance(each, Mapping) for _, each in pairs):
        raise Error("net= is for variants that are dicts of parameters, and none is; leave it out")
    given = {}
    for label, each in pairs:
        with concerning(f"variant {label!r}"):
            if isinstance(each, Mapping) and net is None:
                raise Error("it is a dict of parameters, so give their net with net=")
            if net is not None and isinstance(each, Mapping):
                given[label] = _built(net, each)
            else:
                given[label] = require_net(each), None
    if len(units := {each.time_unit for each, _ in given.values()} - {None}) > 1:
        raise Error(f"the variants have the time units {listing(sorted(map(str, units)))}; use one")
    return given
