"""Simulated runs as conditions over time, and the sets of them that agree with histories.

A set of runs is held as bits. Each look is counted among the runs that agree with those before it.
A look that none of them hit counts as half a run, and the history goes on from that look alone, so
a search still has a slope to follow.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from spn.analysis.graph import Floats, Indices
from spn.engine.model import Model, bind
from spn.fitting.histories import NEW, Histories
from spn.fitting.likelihoods.base import Setting
from spn.net.instants import TOLERANCE
from spn.simulation.paths import follow

_MOST_TIMES = 512
_WORDS = 4_000_000  # of sets of runs, at one time
_ENTRY_SPANS = 3  # how long a run may take to reach the condition in which a history starts


class Stays(NamedTuple):
    """The conditions of each run, in order of run and then of time."""

    runs: Indices
    times: Floats
    classes: Indices

    def since_entering(self, condition: int, latest: float) -> Stays:
        """The runs that have entered a condition by a time, with that entry as their time 0."""
        if condition == NEW:
            return self
        entries = np.flatnonzero((self.classes == condition) & (self.times <= latest))
        runs, firsts = np.unique(self.runs[entries], return_index=True)
        opening = np.full(self.runs[-1] + 1, len(self.runs))
        opening[runs] = entries[firsts]
        kept = np.flatnonzero(np.arange(len(self.runs)) >= opening[self.runs])
        times = self.times[kept] - self.times[opening[self.runs[kept]]]
        return Stays(self.runs[kept], times, self.classes[kept])


def model_of(setting: Setting, parameters: Mapping[str, float], profile: int) -> Model:
    covariates = {name: float(values[profile]) for name, values in setting.covariates.items()}
    return bind(setting.net, {**parameters, **covariates})


def simulate_stays(setting: Setting, model: Model, horizon: float) -> Stays:
    blocks = []
    for paths in follow(model, setting.conditions.values, horizon, setting.runs, setting.seed):
        classes = setting.conditions.numbers(paths.values)
        changed = (np.diff(classes, prepend=-1) != 0) | (paths.times == 0)
        blocks.append((paths.runs[changed], paths.times[changed], classes[changed]))
    return Stays(*map(np.concatenate, zip(*blocks, strict=True)))


class Group(NamedTuple):
    """The histories of one profile, with their looks on a grid."""

    profile: int
    chosen: Indices
    histories: Histories
    grid: Floats
    points: Indices


def grouped(histories: Histories) -> Iterator[Group]:
    for profile in np.unique(histories.profiles).tolist():
        chosen = np.flatnonzero(histories.profiles == profile)
        times = (own := histories.take(chosen)).times
        if len(np.unique(times)) > _MOST_TIMES:  # finer where ages are small
            root = np.sqrt(times.max()) / _MOST_TIMES
            times = (np.maximum(np.rint(np.sqrt(times) / root), times > 0) * root) ** 2
        yield Group(profile, chosen, own, *np.unique(times, return_inverse=True))


class Matches(NamedTuple):
    """For some histories of a group."""

    chosen: Indices
    stays: Stays
    sets: Any
    logs: Floats
    missed: Any


def match(setting: Setting, model: Model, group: Group, beyond: float = 0.0) -> Iterator[Matches]:
    """The runs go on for a time beyond the last look."""
    histories = group.histories
    wait = _ENTRY_SPANS * setting.span * (histories.starts != NEW).any()
    every = simulate_stays(setting, model, wait + group.grid.max(initial=0) + beyond)
    for start in np.unique(histories.starts).tolist():
        stays = every.since_entering(start, wait)
        sets, chosen = _Sets(stays, group.grid, setting), np.flatnonzero(histories.starts == start)
        for some in np.array_split(chosen, len(chosen) * sets.words // _WORDS + 1):
            yield Matches(some, stays, *sets.follow(histories, some, group.points))


def waits(
    setting: Setting, parameters: Mapping[str, float], histories: Histories, mask: int, most: float
) -> Iterator[tuple[int, Floats]]:
    """For each history, how long after it each run that agrees stays in the mask's conditions."""
    for group in grouped(histories):
        ends, model = group.histories.ends, model_of(setting, parameters, group.profile)
        for found in match(setting, model, group, most):
            leaving = mask >> found.stays.classes & 1 == 0
            owners = np.append(found.stays.runs[leaving], setting.runs)
            times = np.append(found.stays.times[leaving], np.inf)
            keys = np.append(owners[:-1] + 1j * times[:-1], setting.runs)  # by run, then by time
            for index, bits in zip(found.chosen.tolist(), found.sets, strict=True):
                runs = np.flatnonzero(np.unpackbits(bits.view(np.uint8), bitorder="little"))
                rows = np.searchsorted(keys, runs + 1j * ends[index])
                wait = np.where(owners[rows] == runs, times[rows] - ends[index], np.inf)
                yield group.chosen[index], np.where(wait <= most, wait, np.inf)


class _Sets:
    """The runs that are in each condition at each time of a grid."""

    def __init__(self, stays: Stays, grid: Floats, setting: Setting) -> None:
        self.words, self._runs = -(-setting.runs // 64), setting.runs
        points = np.searchsorted(grid * (1 + TOLERANCE), stays.times)
        bits = np.uint64(1) << (stays.runs % 64).astype(np.uint64)
        later = np.flatnonzero(np.diff(stays.runs, prepend=-1) == 0)
        flips = np.zeros((len(setting.conditions) + 1, len(grid) + 1, self.words), np.uint64)
        changes: Any = [(slice(None), stays.classes), (later, stays.classes[later - 1])]
        for rows, classes in changes:
            np.bitwise_xor.at(flips, (classes, points[rows], stays.runs[rows] // 64), bits[rows])
        self._within = np.bitwise_xor.accumulate(flips, axis=1)
        self._all = np.bitwise_or.reduce(self._within[:, -1], axis=0)

    def _agreeing(self, masks: Indices, points: Indices) -> Any:
        found = np.zeros((len(masks), self.words), np.uint64)
        for condition, within in enumerate(self._within):
            rows = np.flatnonzero(masks >> condition & 1)
            found[rows] |= within[points[rows]]
        return found

    def follow(self, histories: Histories, chosen: Indices, points: Indices) -> Any:
        sets = np.tile(self._all, (len(chosen), 1))
        logs, missed = np.zeros(len(chosen)), np.zeros(len(chosen), bool)
        for position in range(histories.lengths[chosen].max()):
            going = np.flatnonzero(histories.lengths[chosen] > position)
            looks, before = histories.first[chosen[going]] + position, sets[going]
            alone = self._agreeing(histories.masks[looks], points[looks])
            after = before & alone
            tried, hits = (np.bitwise_count(each).sum(axis=1) for each in (before, after))
            counted = position >= histories.given[chosen[going]]
            shares = np.where(hits, hits, 0.5) / np.where(tried, tried + (hits == 0), self._runs)
            logs[going] += np.log(shares) * counted
            missed[going] |= (hits == 0) & counted
            alone[~alone.any(axis=1)] = self._all
            sets[going] = np.where(hits[:, None], after, alone)
        return sets, logs, missed
