"""A net and records, matched to each other and ready for a likelihood."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from spn.analysis.graph import Floats
from spn.fitting.arranging import Arranged, Reading, arrange
from spn.fitting.conditions import Conditions
from spn.fitting.covariates import Covariates
from spn.fitting.design import Design
from spn.fitting.histories import Histories
from spn.fitting.likelihoods.base import Likelihood, Setting
from spn.fitting.records.columns import unit_in
from spn.fitting.records.inspections import Inspections, read_inspections
from spn.fitting.states import States, find_states
from spn.net.errors import Error, RecordsError, UnsupportedNetError, concerning, unknown, whole
from spn.net.net import Net, require_net
from spn.simulation.arguments import check_seed

METHODS = ("auto", "markov", "convolution", "sojourns", "simulated")
_HOURS = {"hour": 1, "day": 24, "week": 168, "month": 730.5, "year": 8766}
_LEAST_RUNS, _RUNS_AN_ASSET = 20_000, 10


@dataclass(frozen=True)
class Options:
    """The arguments that `fit` and `log_likelihood` share."""

    origin: str = "new"
    improvements: str = "error"
    method: str = "auto"
    exact: Any = None
    conditions: Any = None
    covariates: Any = None
    groups: Any = None
    fixed: Any = None
    shared: Any = None
    runs: int | None = None
    seed: int | None = None

    @classmethod
    def of(cls, given: dict[str, Any]) -> Options:
        for name in given.keys() - (known := [each.name for each in fields(cls)]):
            raise unknown("option", name, known)
        return cls(**given)

    def __post_init__(self) -> None:
        choices = {"origin": ("new", "first"), "improvements": ("error", "cut", "split")}
        for name, allowed in {**choices, "method": METHODS}.items():
            if getattr(self, name) not in allowed:
                raise unknown(f"choice for {name}=", getattr(self, name), allowed)


def by_name(item: Any) -> Any:
    """Arguments as JSON objects, with each part of a net replaced by its name."""
    if isinstance(item, Mapping):
        return {str(by_name(key)): by_name(value) for key, value in item.items()}
    if isinstance(item, Iterable) and not isinstance(item, str):
        return list(map(by_name, item))
    return item.item() if isinstance(item, np.generic) else getattr(item, "name", item)


def as_records(records: Any) -> Inspections:
    return records if isinstance(records, Inspections) else read_inspections(records)


class Study:
    def __init__(self, net: Net, records: Any, options: Options, fitting: bool = True) -> None:
        require_net(net)
        self.records, self.options = as_records(records), options
        self.search: dict[str, Any] = {}  # the other arguments of its fit
        table = self.table = self.records._table
        with concerning(self.records._source, RecordsError):
            self.covariates = Covariates(table, options.covariates, options.groups)
        self.design = Design(net, self.covariates, options.fixed, options.shared)
        net, self.notes = self.design.net, [*self.records.notes, *self.design.notes]
        self.ages = self._in_time_unit(net)
        found = find_states(net, self._samples(), set(self.covariates.values))
        states = None if isinstance(found, str) else found
        with concerning(self.records._source, RecordsError):
            conditions = Conditions(net, table, states, options.conditions)
            self.setting = Setting(net, conditions, states, self.covariates.values)
            self.reading = self._reading()
            self._obstacles = _obstacles(found, conditions, self.reading)
            self.method = self._method()
            self.arranged = self.arrange(options.improvements)
            self.histories = histories = self.arranged.histories
            if fitting and not (histories.counted & (histories.times > 0)).any():
                raise RecordsError(_NOTHING_SEEN[options.origin])
        enough = max(_LEAST_RUNS, _RUNS_AN_ASSET * len(histories))
        self.setting = replace(
            self.setting,
            span=float(histories.times.max(initial=0)) or 1.0,
            runs=enough if options.runs is None else whole(options.runs, "runs", 100, 10**8),
            seed=check_seed(options.seed),
        )
        self.assets = [table.assets[record] for record in self.arranged.openers.tolist()]
        if options.improvements == "split" and (count := self.arranged.improvement_count):
            self.notes.append(f"Intervals that the net cannot produce were dropped: {count:,}.")
        self.cautions: list[str] = []  # the notes that are also warnings
        if (count := self.arranged.restart_count) and not (states and states.is_markov):
            undated = not self.records.from_new and not self.reading.every_move
            (self.caution if undated else self.notes.append)(
                f"Stays taken to begin when they were first seen: {count:,}. Any that began "
                "before seem too short, which biases a law that is not exponential."
                + " Name a column of construction dates with built=."
                * undated
            )

    def caution(self, note: str) -> None:
        self.notes.append(note)
        self.cautions.append(note)

    def _in_time_unit(self, net: Net) -> Floats:
        ages, theirs = np.array(self.table.ages), self.records.time_unit
        net.time_unit = net.time_unit or theirs
        if theirs is None or (ours := unit_in(net.time_unit or "")) == theirs:
            return ages
        if ours is None:
            self.notes.append(f"The net's time unit {net.time_unit!r} is taken for the {theirs}.")
            return ages
        self.notes.append(f"Ages in {theirs}s were converted to the net's {ours}s.")
        return ages * _HOURS[theirs] / _HOURS[ours]

    def _samples(self) -> list[dict[str, float]]:
        """Values under which every move that the fit may come to allow has a pace."""
        design, covariates = self.design, self.covariates.values
        declared = {
            k: x.value for k, x in design.net.parameters.items() if isinstance(x.value, float)
        }
        rows = self.covariates.extremes()
        profiles = [{name: float(x[row]) for name, x in covariates.items()} for row in rows] or [{}]
        changes = [{}, *[dict.fromkeys(design.free, 0.5)] * bool(design.free)]
        return [declared | change | profile for change in changes for profile in profiles]

    def _reading(self) -> Reading:
        options, conditions = self.options, self.setting.conditions
        if options.origin == "new" and not self.records.from_new:
            raise RecordsError(
                "it has dates but no construction dates, so ages from new are unknown. Name that "
                "column with built=, or give origin='first'."
            )
        if options.method == "sojourns" and options.exact is not True:
            raise Error(
                "method='sojourns' is for records of every move at its time: add exact=True"
            )
        exact = conditions.everything if options.exact is True else 0
        if not isinstance(options.exact, bool):
            with concerning("exact"):
                exact = conditions.mask_of(options.exact)
        return Reading(options.origin, options.improvements, exact, options.exact is True)

    def _method(self) -> str:
        usable = ["sojourns"] if self.reading.every_move else ["markov", "convolution", "simulated"]
        if self.options.method not in ("auto", *usable):
            raise Error("exact=True has a likelihood of its own, so leave out method=")
        obstacles = dict(self._obstacles)
        if self.reading.exact:
            obstacles["simulated"] = "runs give no density for an exact time; leave out exact="
        tried = usable if self.options.method == "auto" else [self.options.method]
        if (method := next((each for each in tried if not obstacles[each]), None)) is None:
            raise UnsupportedNetError(
                "; ".join(f"method {x!r} cannot be used, as {obstacles[x]}" for x in tried)
            )
        if method == "simulated" != self.options.method:
            self.notes.append(f"The likelihood is simulated, as {obstacles['convolution']}.")
        return method

    @property
    def forecast_method(self) -> str:
        """Questions about the future are not tied to the method of the fit."""
        return next(x for x in ("markov", "convolution", "simulated") if not self._obstacles[x])

    def arrange(self, improvements: str) -> Arranged:
        setting, reading = self.setting, self.reading._replace(improvements=improvements)
        profiles = self.covariates.profiles
        return arrange(self.table, self.ages, profiles, setting.conditions, setting.found, reading)


_NOTHING_SEEN = {
    "new": "no asset is seen after age 0, so there is nothing to fit",
    "first": "no asset is seen twice, so origin='first' leaves nothing to fit; give origin='new'",
}


def _obstacles(states: States | str, conditions: Conditions, reading: Reading) -> dict[str, Any]:
    """Why each method cannot be used; None if it can."""
    if isinstance(states, str):
        return dict.fromkeys(("markov", "convolution", "sojourns"), states) | {"simulated": None}
    found: dict[str, Any] = dict.fromkeys(METHODS[1:])
    if not states.is_markov:
        found["markov"] = "not every delay is exponential"
        found["convolution"] = found["sojourns"] = states.not_semi_markov
    if not states.is_acyclic:
        found["convolution"] = found["convolution"] or "the net can return to a marking"
    sources, targets = (conditions.of_states[x] for x in (states.link_sources, states.link_targets))
    if (sources == targets).any():
        found["sojourns"] = found["sojourns"] or "the net can move within one condition"
    if not reading.every_move and (reading.exact >> sources & 1).any():
        found["convolution"] = found["convolution"] or "a condition of exact= is not a final one"
    return found


def likelihood_of(method: str, setting: Setting, histories: Histories) -> Likelihood:
    """Each loads only when it is used, as some need scipy.stats or a compiled kernel."""
    if method == "markov":
        from spn.fitting.likelihoods.markov import Markov

        return Markov(setting, histories)
    if method == "convolution":
        from spn.fitting.likelihoods.convolution import Convolution

        return Convolution(setting, histories)
    if method == "sojourns":
        from spn.fitting.likelihoods.sojourns import Sojourns

        return Sojourns(setting, histories)
    from spn.fitting.likelihoods.simulated import Simulated

    return Simulated(setting, histories)
