"""What `spn.fit` returns."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spn.analysis.graph import Floats
from spn.fitting import goodness
from spn.fitting.curves import Curves
from spn.fitting.doubts import FEW, few_exits
from spn.fitting.forecasts import Forecaster, since_last_entry
from spn.fitting.goodness import GoodnessOfFit
from spn.fitting.histories import NEW
from spn.fitting.study import Study
from spn.fitting.uncertainty import Band, Uncertainty
from spn.net.delays.base import Delay
from spn.net.errors import Error, finite, listing, unknown, warn
from spn.net.expressions import Expression, is_number, substitute
from spn.net.net import Net, copy_of
from spn.simulation import arguments
from spn.simulation.histograms import probabilities

if TYPE_CHECKING:
    import pandas

QUANTILES = (0.05, 0.5, 0.95)
_REMAINING_SPANS, _FEW = 3, 100


class Fit:
    """A net fitted to records, how far it can be trusted, and what it forecasts.

    Attributes:
        parameters: the value of each parameter, fitted or fixed.
        free: the names of those that were fitted.
        log_likelihood, method: the maximum, and the likelihood that it is of.
        error: an estimate of the numerical error in `log_likelihood`.
        converged, problems: whether the search ended well, and every reason for doubt.
        conditions: their names, from best to worst.
        row_count, asset_count, observation_count: what was used. A look that the likelihood is
            conditional on is a row but no observation.
        unused, notes: the rows left out for each reason, and what was assumed.
        seed, runs: those of whatever is simulated or resampled.
    """

    def __init__(
        self,
        study: Study,
        uncertainty: Uncertainty,
        log_likelihood: float,
        error: float,
        converged: bool,
        problems: list[str],
    ) -> None:
        self._study, self._uncertainty, space = study, uncertainty, uncertainty.space
        self.log_likelihood, self.error, self.method = log_likelihood, error, study.method
        self.converged, self.problems, self.free = converged, problems, tuple(space.names)
        self._values, covariates = space.values(uncertainty.position), study.covariates.values
        self.parameters = {k: v for k, v in self._values.items() if k not in covariates}
        self._profile = {name: self._values[name] for name in covariates}
        self.conditions, arranged = tuple(study.setting.conditions.names), study.arranged
        self.row_count, self.asset_count = arranged.row_count, len(set(study.assets))
        self.observation_count = int(study.histories.counted.sum())
        self.unused, self.notes = study.records.unused | arranged.unused, list(study.notes)
        self.seed, self.runs = study.setting.seed, study.setting.runs

    @cached_property
    def net(self) -> Net:
        """A copy of the net with the fitted values. Each covariate is a parameter of it."""
        return copy_of(self._study.design.net, self._values | self._profile)

    def given(self, covariates: Mapping[str, Any]) -> Fit:
        """The same fit, with its net and forecasts for an asset such as {"material": "steel"}."""
        if not isinstance(covariates, Mapping):
            raise Error("given takes a dict from columns to values, such as {'material': 'steel'}")
        other = copy.copy(self)
        other._profile = self._profile | self._study.covariates.at(covariates)
        vars(other).pop("net", None)
        return other

    @property
    def aic(self) -> float:
        return 2 * len(self.free) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return math.log(self.observation_count) * len(self.free) - 2 * self.log_likelihood

    def _index(self, parameter: Any) -> int | None:
        name = getattr(parameter, "name", parameter)
        if not isinstance(name, str) or name not in self.parameters:
            raise unknown("parameter", name, self.parameters)
        return self.free.index(name) if name in self.free else None

    def stderr(self, parameter: Any) -> float:
        """0 if it is fixed, nan on a bound, and infinite if the records say nothing of it."""
        index = self._index(parameter)
        return 0.0 if index is None else self._uncertainty.stderr(index)

    def interval(
        self, parameter: Any, level: float = 0.95, *, profile: bool | None = None
    ) -> tuple[float, float]:
        """A confidence interval: from the bootstrap if there was one, or else the standard error.

        `profile` takes it from the profile likelihood. Without a bootstrap, that is the default for
        a parameter with a problem, or with fewer than 100 observations for each parameter.
        """
        if (index := self._index(parameter)) is None:
            return (self.parameters[getattr(parameter, "name", parameter)],) * 2
        if profile and self.method == "simulated":
            raise Error("a simulated likelihood is too rough to profile; leave out profile=")
        if profile is None and self.method != "simulated" and self._uncertainty.samples is None:
            few = self.observation_count < _FEW * len(self.free)
            profile = few or (self._uncertainty.bounded | self._uncertainty.undetermined)[index]
        return self._uncertainty.interval(index, level, bool(profile))

    def to_frame(self, level: float = 0.95, *, profile: bool | None = None) -> pandas.DataFrame:
        """A row for each fitted parameter: estimate, stderr, low and high."""
        rows = [
            (self.parameters[name], self.stderr(name), *self.interval(name, level, profile=profile))
            for name in self.free
        ]
        return _frame(rows, self.free, "parameter")

    def covariance(self) -> pandas.DataFrame:
        """Of the fitted parameters."""
        slopes = self._uncertainty.slopes()
        matrix = self._uncertainty.covariance * np.outer(slopes, slopes)
        return _frame(matrix, self.free, "parameter", self.free)

    def delay(self, transition: Any = None) -> Delay:
        """A transition's fitted law with numbers for arguments, to use in any other net."""
        net = self.net
        if transition is None and len(net.transitions) != 1:
            raise Error(f"name one of the transitions {listing(net.transitions)}")
        name = getattr(transition, "name", transition)
        chosen = net._transition(next(iter(net.transitions)) if name is None else name)
        known = self._values | self._profile

        def number(value: Any) -> Any:
            return substitute(value, lambda symbol: known.get(symbol.name, symbol))

        law = chosen.delay._mapped(number)
        varies = any(isinstance(value, Expression) for value in law._values())
        if varies or not is_number(number(chosen.speed), 1):
            raise Error(f"{chosen.name!r} has a speed, or a law that varies; use the fit's net")
        return law

    @cached_property
    def _looks(self) -> goodness.Looks:
        return goodness.Looks(self._study, self._values)

    def counts(self) -> pandas.DataFrame:
        """Looks in each condition: observed, predicted from the looks before, and the gap."""
        if self.method == "sojourns":
            raise Error("exact=True leaves no looks to count; use kolmogorov_smirnov or chi_square")
        observed, predicted = self._looks.observed.sum(axis=0), self._looks.expected.sum(axis=0)
        with np.errstate(all="ignore"):
            rows = np.transpose([observed, predicted, (predicted - observed) / observed])
        return _frame(
            rows, self.conditions, "condition", ["observed", "predicted", "relative_error"]
        )

    def chi_square(self) -> GoodnessOfFit | None:
        """Of what was seen against what is expected; None if no degree of freedom is left."""
        if self.method == "sojourns":
            return goodness.chi_square_of_stays(self._study, self._values, self._uncertainty)
        return goodness.chi_square(self._looks, self._uncertainty)

    def kolmogorov_smirnov(self) -> GoodnessOfFit | None:
        """The test of exact sojourn times; None for other records, to which it does not apply."""
        if self.method != "sojourns":
            return None
        return goodness.kolmogorov_smirnov(goodness.uniforms(self._study, self._values))

    @property
    def _forecaster(self) -> Forecaster:
        profile = {name: np.array([value]) for name, value in self._profile.items()}
        return Forecaster(
            self._study.forecast_method, replace(self._study.setting, covariates=profile)
        )

    def _band(self, function: Any, scale: str = "log", exits: Any = None) -> Band:
        """By default it is of the whole net, and as sure as its best-known condition."""
        if exits is None:
            exits = few_exits(self._study)[self._left()].max(initial=2)
        band = self._uncertainty.band(function, scale, self._study.forecast_method == "simulated")
        return band._replace(exits=exits)

    def _left(self, among: int = -1) -> list[int]:
        """The conditions of a mask that are ever left."""
        leavable = self._study.setting.conditions.leavable & among
        return [c for c in range(len(self.conditions)) if leavable >> c & 1]

    @property
    def _oldest(self) -> float:
        return float(self._study.ages.max())

    @property
    def _uses_chance(self) -> bool:
        simulated = "simulated" in (self.method, self._study.forecast_method)
        return simulated or self._uncertainty.samples is not None

    def _grid(self, times: ArrayLike | None) -> Floats:
        horizon = self._oldest if times is None else 1e300
        return arguments.check_grid(times, horizon, 1000 * len(self.conditions))

    def curves(self, times: ArrayLike | None = None) -> Curves:
        """The probability of each condition from new; by default, up to the oldest record."""
        grid = self._grid(times)
        band = self._band(self._forecaster.occupancy(grid, self._values), "logit")
        return Curves(self.net, grid, self.conditions, band, "Probability")

    def condition_index(self, times: ArrayLike | None = None) -> Curves:
        """The "mean" and "deviation" of the condition's number, counting the best as 1."""
        grid, numbers = self._grid(times), np.arange(1.0, len(self.conditions) + 1)[:, None]
        occupancy = self._forecaster.occupancy(grid, self._values)

        def moments(parameters: Mapping[str, float]) -> Floats:
            shares = (found := occupancy(parameters)) / found.sum(axis=0)
            mean = (shares * numbers).sum(axis=0)
            return np.array([mean, np.sqrt((shares * (numbers - mean) ** 2).sum(axis=0))])

        return Curves(self.net, grid, ("mean", "deviation"), self._band(moments), "Condition index")

    def sojourns(self, level: float = 0.95) -> pandas.DataFrame:
        """The mean length of a first stay in each condition that is ever left."""
        forecaster, left = self._forecaster, self._left()
        band = self._band(
            lambda x: np.array([forecaster.mean_time(x, c, 1 << c) for c in left]),
            exits=few_exits(self._study)[left],
        )
        return _band_frame(band, level, [self.conditions[c] for c in left], "condition")

    def _ending(self, end: Any) -> str:
        conditions = self._study.setting.conditions
        return conditions.text(conditions.ending(end))

    def _serving(self, end: Any) -> int:
        conditions = self._study.setting.conditions
        return conditions.everything & ~conditions.ending(end)

    def service_life(
        self, end: Any = None, *, quantiles: ArrayLike = QUANTILES, level: float = 0.95
    ) -> pandas.DataFrame:
        """The mean and quantiles of the age at which a new asset first reaches `end`, or worse.

        By default that is where the net's measure `end_of_life` holds, or else the last condition.
        """
        forecaster, mask, shares = self._forecaster, self._serving(end), _shares(quantiles)
        ages = forecaster.ages(self._values, mask, shares)
        band = self._band(
            lambda x: np.append(forecaster.mean_time(x, NEW, mask), ages(x)),
            exits=few_exits(self._study)[self._left(mask)].min(initial=np.inf),
        )
        if np.isfinite(band.exits) and np.abs(shares - 0.5).max() > 0.25:
            warn(
                f"the spread of a law rests on fewer than {FEW} moves, so the intervals of early "
                "and late quantiles may be too narrow. Use more records, or hold its shape with "
                "fixed=."
            )
        return _band_frame(band, level, ["mean", *_labels(shares)], "service life")

    def remaining_life(
        self, end: Any = None, *, quantiles: ArrayLike = QUANTILES, until: float | None = None
    ) -> pandas.DataFrame:
        """For each asset, quantiles of the time from its last look until `end`, given its history.

        A time beyond `until`, by default three times the oldest age, is infinite.
        """
        study, mask, shares = self._study, self._serving(end), _shares(quantiles)
        most = _REMAINING_SPANS * self._oldest if until is None else finite(until, "until")
        if most <= 0:
            raise Error(f"until must be positive, not {until!r}")
        arranged, records = study.arrange("split"), self._last_records()
        latest = {study.table.assets[record]: at for at, record in enumerate(arranged.openers)}
        ended = records["condition"].map(study.setting.conditions.masks).to_numpy() & mask == 0
        rows = np.flatnonzero(~ended & records.index.isin(list(latest)))
        histories = arranged.histories.take(np.array([latest[x] for x in records.index[rows]], int))
        histories, inverse = (
            since_last_entry(histories) if self.method == "sojourns" else histories
        ).distinct()
        found = np.where(ended[:, None], np.zeros(len(shares)), np.nan)
        if len(rows):
            forecaster = Forecaster(study.forecast_method, study.setting)
            found[rows] = forecaster.quantiles(self._values, histories, mask, shares, most)[inverse]
        records[_labels(shares)] = found
        return records

    def _last_records(self) -> pandas.DataFrame:
        table, ages = self._study.table, self._study.ages.tolist()
        last = dict(zip(table.assets, zip(ages, table.conditions, strict=True), strict=True))
        return _frame(list(last.values()), list(last), "asset", ["age", "condition"])

    def __repr__(self) -> str:
        count = len(self.problems)
        doubt = f", {count} problem{'s' * (count > 1)}" if count else ""
        return (
            f"<Fit of {self._study.design.net.name!r} to {self.row_count:,} rows of "
            f"{self.asset_count:,} assets: {self.method}, log-likelihood "
            f"{self.log_likelihood:.3f}{doubt}>"
        )


def _shares(quantiles: ArrayLike) -> Floats:
    shares = probabilities(quantiles).ravel()
    if not len(shares) or np.isin(shares, (0, 1)).any():
        raise Error(f"quantiles must lie between 0 and 1, such as [0.1, 0.5], not {quantiles!r}")
    return np.unique(shares)


def _labels(shares: Floats) -> list[str]:
    return [f"{100 * share:.10g}%" for share in shares]


def _frame(
    rows: Any, index: Any, name: str, columns: Any = ("estimate", "stderr", "low", "high")
) -> pandas.DataFrame:
    import pandas

    return pandas.DataFrame(rows, pandas.Index(list(index), name=name), list(columns))


def _band_frame(band: Band, level: float, index: list[str], name: str) -> pandas.DataFrame:
    return _frame(np.transpose([band.value, band.stderr, *band.interval(level)]), index, name)
