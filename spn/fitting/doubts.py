"""Reasons to doubt a fit whose search ended well."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spn.analysis.graph import Floats
from spn.fitting.likelihoods.jumps import Jumps
from spn.fitting.study import Study, likelihood_of
from spn.fitting.uncertainty import Uncertainty
from spn.net.delays.families import Weibull
from spn.net.errors import listing
from spn.net.expressions import symbols

# Mean stays, in spans of the records, beyond which they say more of the law than of the records. A
# constant rate has no tail to get wrong, and is rightly fitted to rare failures.
_FAR, _FAR_IF_MARKOV = 50, 1000
FEW = 30  # exits or assets, below which the theory of large samples makes intervals too narrow


def of_optimum(study: Study, uncertainty: Uncertainty) -> list[str]:
    if not len(uncertainty.space):
        return []
    parameters = uncertainty.space.values(uncertainty.position)
    with np.errstate(all="ignore"):
        return [*_spikes(study, parameters), *_far_means(study, parameters)]


def _spikes(study: Study, parameters: dict[str, float]) -> list[str]:
    """A Weibull density with a shape below 1 is infinite at its threshold."""
    values, names = study.setting.values(parameters), dict[str, None]()
    for edge in study.setting.states.edges if study.method == "sojourns" else ():
        if isinstance(delay := edge.transition.delay, Weibull):
            read, arguments = edge.reader(values), delay.parameters
            location = arguments.get("location", 0.0)
            free = any(symbol.name in study.design.free for symbol in symbols(location))
            if free and np.any((read(arguments["shape"]) < 1) & (read(location) > 0)):
                names[edge.transition.name] = None
    problem = (
        f"the likelihood has no maximum, as the shape of {listing(names)} is below 1 and its "
        "location can close on the shortest time. Its AIC and errors mean nothing. Fix the "
        "location with fixed=, or use another law."
    )
    return [problem] if names else []


def _far_means(study: Study, parameters: dict[str, float]) -> list[str]:
    setting, states, oldest = study.setting, study.setting.found, study.ages.max()
    if not states or not (states.is_markov or states.not_semi_markov is None):
        return []
    rows = study.covariates.extremes()
    setting = replace(setting, covariates={k: x[rows] for k, x in setting.covariates.items()})
    chances, means = Jumps(setting, setting.values(parameters)).races
    means = np.where(chances.sum(axis=2) > 0, means, 0).max(axis=0)  # of the states ever left
    far = means > oldest * (_FAR_IF_MARKOV if states.is_markov else _FAR)
    if not (mask := setting.conditions.of(far) & setting.conditions.everything >> 1):
        return []
    return [
        f"the mean stay in {setting.conditions.text(mask)} comes to {means.max():.2g}, far beyond "
        f"the oldest age in the records, {oldest:.4g}. Mean lives and late quantiles rest on the "
        "law's tail alone. Forecast only within those ages, or use another law."
    ]


def of_saved(study: Study, uncertainty: Uncertainty, log_likelihood: float) -> list[str]:
    """A file may be from a release that took a unit with a late entry for a new one."""
    if study.method != "sojourns" or not study.histories.given.any():
        return []
    likelihood = likelihood_of(study.method, study.setting, study.histories)
    logs = likelihood.logs(uncertainty.space.values(uncertainty.position))
    if np.isclose(likelihood.weights() @ logs, log_likelihood, rtol=1e-7, atol=1e-4):
        return []
    return ["this fit took each asset as new at its first row, whatever its age. Fit it again."]


def few_exits(study: Study) -> Floats:
    """For each condition, the exits that its law's spread was fitted to; infinity if enough.

    Looks do not show every exit, so there each condition has the count of all the moves seen.
    """
    h, conditions, states = study.histories, study.setting.conditions, study.setting.found
    earlier = h.earlier_conditions(conditions.at_first)
    if (states and states.is_markov) or len(study.design.free) <= conditions.leavable.bit_count():
        return np.full(len(conditions), np.inf)
    moves = earlier[h.counted & (h.masks & earlier == 0)]
    counts = np.full(len(conditions), len(moves))
    if study.method == "sojourns":
        counts = np.array([np.count_nonzero(moves >> bit & 1) for bit in range(len(conditions))])
    return np.where((counts > 0) & (counts < FEW), np.maximum(counts, 2), np.inf)
