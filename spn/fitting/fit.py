"""`spn.fit` and `spn.log_likelihood`."""

from __future__ import annotations

import itertools
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spn.analysis.graph import Floats
from spn.engine.model import bind
from spn.fitting import doubts, genetic, maximising
from spn.fitting.fitted import Fit
from spn.fitting.likelihoods.laws import CERTAIN
from spn.fitting.likelihoods.simulated import Simulated
from spn.fitting.maximising import Objective, Optimum, silent
from spn.fitting.starting import choose_starts
from spn.fitting.study import Options, Study, by_name, likelihood_of
from spn.fitting.uncertainty import Uncertainty
from spn.net.checks import named_parameters
from spn.net.errors import Error, RecordsError, finite, listing, warn, whole
from spn.net.net import Net, copy_of, require_net
from spn.simulation.pool import Pool
from spn.simulation.progress import notice_if_slow, progress_bar
from spn.simulation.resuming import resumable

_PILOT = 5000
_ROUGH = 0.01  # an error in the log-likelihood that is worth a word, for up to 5,000 assets


@resumable
def fit(
    net: Net,
    records: Any,
    *,
    origin: str = "new",
    improvements: str = "error",
    method: str = "auto",
    exact: Any = None,
    conditions: Any = None,
    covariates: Any = None,
    groups: str | None = None,
    fixed: Any = None,
    shared: Any = None,
    bounds: Mapping[Any, Any] | None = None,
    bootstrap: int = 0,
    runs: int | None = None,
    seed: int | None = None,
    search: Mapping[str, float] | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Fit:
    """Fit a net's parameters to records by maximum likelihood. docs/fitting.md has the details.

    Args:
        records: what `read_inspections` returns, or a path or a DataFrame for it to read.
        origin: "new" if each asset was in the initial marking at age 0; "first" to condition on
            its first look.
        improvements: for a record that the net cannot produce, "error", "cut" or "split".
        method: "auto", "markov", "convolution", or "simulated" for the genetic search.
        exact: the conditions whose rows give the very time of entry; True if every move has a row.
        conditions: the net's conditions from best to worst, if they are not obvious.
        covariates: columns, or "column=value", that speed transitions up.
        groups: a column whose values each get their own parameters, but for those shared.
        fixed, shared, bounds: each takes parameters by name, or by a first word such as "shape".
        bootstrap: the number of resamples of the assets from which to take intervals.
        runs, seed, search, workers, executor, checkpoint: for a simulated likelihood.

    Each of the result's `problems` is also given as a warning.

    >>> import pandas, spn
    >>> seen = {"asset": range(100), "age": 5, "condition": ["sound"] * 70 + ["worn"] * 30}
    >>> fit = spn.fit(spn.assets.chain(["sound", "worn"], "exponential"), pandas.DataFrame(seen))
    >>> round(fit.parameters["rate_sound"], 6)
    0.071335
    """
    options = Options(
        origin,
        improvements,
        method,
        exact,
        conditions,
        covariates,
        groups,
        fixed,
        shared,
        runs,
        seed,
    )
    study, pool = Study(net, records, options), Pool(seed, workers, executor)
    resamples = whole(bootstrap, "bootstrap", 0, 100_000)
    study.search = {"bounds": bounds, "bootstrap": resamples, "search": search}
    if study.method != "simulated" and (executor is not None or checkpoint is not None):
        study.notes.append("An exact likelihood runs on this machine, with no checkpoint.")
    elif checkpoint is not None:
        seen = [study.table.assets, study.ages, study.table.conditions, study.covariates.profiles]
        seen += [study.table.members, *study.covariates.values.values()]
        asked = by_name(vars(options) | study.search | {"seed": None})
        pool.keep(checkpoint, net=net, records=seen, arguments=asked)
    study.setting = replace(study.setting, seed=pool.seed)
    with pool:
        return warned(_fitted(study, pool, bounds, resamples, search))


def warned(found: Fit) -> Fit:
    for text in [*found.problems, *found._study.cautions]:
        warn(text)
    return found


def log_likelihood(
    net: Net, records: Any, *, parameters: Mapping[Any, Any] | None = None, **options: Any
) -> float:
    """The log-likelihood of records at the net's own values, or at these `parameters`.

    The options are those of `fit`, from `origin` to `groups`, with `runs` and `seed`.

    >>> import math, pandas, spn
    >>> seen = pandas.DataFrame({"asset": 1, "age": [2, 6, 12, 20], "condition": list("ABCD")})
    >>> round(math.exp(spn.log_likelihood(spn.example("facade"), seen)), 3)
    0.197
    """
    given, declared = named_parameters(parameters), require_net(net).parameters
    changes = {name: given.pop(name) for name in list(given) if name in declared}
    bind(net, changes)
    study = Study(copy_of(net, changes), records, Options.of(options), fitting=False)
    likelihood = likelihood_of(study.method, study.setting, study.histories)
    # What is left are those that covariates, groups and sharing add.
    added = {name: finite(value, f"parameter {name!r}") for name, value in given.items()}
    values, weights = bind(study.design.net, added).fixed, likelihood.weights()
    likelihood.refine(values, weights)
    if np.isnan(total := float(weights @ likelihood.logs(values))):
        raise Error(_INVALID)
    return total


_INVALID = "some rate, weight or delay is out of its range with these values; correct them"


def _fitted(study: Study, pool: Pool, bounds: Any, resamples: int, search: Any) -> Fit:
    simulated = study.method == "simulated"
    settings = genetic.settings_of(search, len(study.design.free))
    if resamples and (simulated or resamples < 20):
        raise Error("bootstrap needs an exact likelihood, and 20 resamples or more, such as 500")
    likelihood = likelihood_of(study.method, study.setting, study.histories)
    starts = choose_starts(study.design, study.setting, study.histories, bounds)
    with progress_bar(f"Fitting {study.design.net.name}", None) as report:
        calls, kind = itertools.count(), genetic.Guarded if simulated else Objective
        objective = kind(
            likelihood, starts.space, likelihood.weights(), lambda: report(next(calls))
        )
        with notice_if_slow("Compiling a likelihood. It is kept on disk, so this happens once."):
            likelihood.logs(starts.space.values(starts.points[0]))
        pilot = objective if simulated else _pilot(study, objective)
        points = maximising.scanned(pilot, starts)
        if pilot is not objective:
            points = [maximising.best_descent(pilot, points)]
        if simulated:
            optimum = genetic.maximise(objective, study.histories, points, settings, pool)
        else:
            optimum = maximising.maximise(objective, points)
    objective.tick = silent
    samples = (
        _bootstrap(study, objective, optimum, resamples)
        if resamples and len(starts.space)
        else None
    )
    uncertainty = Uncertainty(objective, optimum, samples, simulated)
    finish = _finish_simulated if simulated else _finish
    total, error, problems = finish(study, objective, optimum.position)
    if not optimum.converged:
        problems.insert(0, _not_converged(optimum, starts.space.names, simulated))
    problems += uncertainty.problems() + doubts.of_optimum(study, uncertainty)
    return Fit(study, uncertainty, total, error, optimum.converged, problems)


def _pilot(study: Study, objective: Objective) -> Objective:
    """With very many distinct records, a sample of them finds the way to the optimum."""
    if (step := len(objective.weights) // _PILOT) < 4 or study.covariates.terms:
        return objective
    sample = study.histories.take(np.arange(0, len(study.histories), step))
    likelihood = likelihood_of(study.method, study.setting, sample)
    return Objective(likelihood, objective.space, likelihood.weights(), objective.tick)


def _finish(study: Study, objective: Objective, position: Floats) -> tuple[float, float, list[str]]:
    """On a lattice of its own, as the search's must stay quick for profiles."""
    likelihood = likelihood_of(study.method, study.setting, study.histories)
    values = objective.space.values(position)
    likelihood.refine(values, objective.weights)
    logs = likelihood.of_histories(values)
    if (impossible := np.flatnonzero(~np.isfinite(logs))).size:
        assets = dict.fromkeys(study.assets[index] for index in impossible)
        rows = study.table.rows[study.arranged.openers[impossible[0]]]
        raise RecordsError(
            f"the records of {listing(assets)} (from row {rows} on) are impossible for the best "
            "values found. Check their ages, or use laws that allow any time, such as Weibull."
        )
    rough = likelihood.error > _ROUGH * max(len(logs) / 5000, 1)
    problem = (
        f"the log-likelihood may be off by {likelihood.error:.2g}, as some law or interval is too "
        "narrow for the lattice."
    )
    problems = [problem] * rough
    if likelihood.logs(values).min() <= max(objective.least_log, -CERTAIN):
        problems.append(
            f"the records of {study.assets[logs.argmin()]!r} are so far from the others that the "
            "search gave up on them. Check their ages, or use a law with a longer tail."
        )
    return float(logs.sum()), likelihood.error, problems


def _finish_simulated(
    study: Study, objective: Objective, position: Floats
) -> tuple[float, float, list[str]]:
    values, weights, counts = objective.space.values(position), objective.weights, []
    for number in (1, 2):
        likelihood = genetic.afresh(objective, study.histories, number).likelihood
        assert isinstance(likelihood, Simulated)
        counts.append(likelihood.count(values))
    (first, missed), (second, _) = counts
    error = float(np.linalg.norm(weights * (first - second))) / 2
    problem = (
        f"no run agrees with the records of {weights @ missed:,.0f} assets, so the log-likelihood "
        "is rough. Give more runs=, or check that the net can produce them."
    )
    return float(weights @ (first + second)) / 2, error, [problem] * bool(missed.any())


def _not_converged(optimum: Optimum, names: list[str], simulated: bool) -> str:
    moving = listing(names[index] for index in np.flatnonzero(optimum.moving))
    advice = (
        "Give search= more generations" if simulated else "Use fixed= or bounds=, or another law"
    )
    return f"the search did not converge, and {moving} had not settled. {advice}."


def _bootstrap(study: Study, objective: Objective, optimum: Optimum, resamples: int) -> Floats:
    """An asset is drawn with all its histories."""
    assets = np.unique(study.assets, return_inverse=True)[1]
    generator, count, found = np.random.default_rng(study.setting.seed), assets.max() + 1, []
    if count < doubts.FEW:
        study.caution(
            f"A bootstrap of {count} assets gives intervals that are too narrow. Leave it out."
        )
    with progress_bar("Resampling", resamples) as report:
        for done in range(resamples):
            draws = np.bincount(generator.integers(count, size=count), minlength=count)
            weights = objective.likelihood.weights(draws[assets])
            drawn = Objective(objective.likelihood, objective.space, weights, silent)
            found.append(maximising.descend(drawn, optimum.position, 1e-5)[1])
            report(done)
    return np.array(found)
