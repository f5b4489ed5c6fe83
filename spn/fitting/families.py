"""Fits that need no net from the user: a chain for each family, and one law from durations."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spn.assets.deterioration import chain, free_delay
from spn.fitting.fit import fit, warned
from spn.fitting.fitted import Fit
from spn.fitting.records.inspections import read_inspections
from spn.fitting.study import as_records
from spn.net.arrays import as_sample
from spn.net.checks import several
from spn.net.errors import Error, RecordsError, concerning, warn
from spn.net.net import Net
from spn.simulation.arguments import check_seed

if TYPE_CHECKING:
    import pandas

RANKED = (
    "exponential",
    "weibull",
    "weibull3",
    "lognormal",
    "gumbel",
    "normal",
    "gamma",
    "rayleigh",
)
_NO_SUPPORT = 10
_BY_PARAMETER = ("fixed", "shared", "bounds")


class Ranking(Mapping[str, Fit]):
    """A fit for each family, in order of AIC. `failures` says why any other has none."""

    def __init__(self, fits: Mapping[str, Fit], failures: Mapping[str, str]) -> None:
        self._fits = dict(sorted(fits.items(), key=lambda pair: pair[1].aic))
        self.failures = dict(failures)

    def __getitem__(self, family: str) -> Fit:
        return self._fits[family]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def best_family(self) -> str:
        """The first whose fit has no problems, unless it trails by 10 in both AIC and BIC."""
        first = next(iter(self))
        sound = next((name for name, each in self.items() if not each.problems), first)
        gap = min(self[sound].aic - self[first].aic, self[sound].bic - self[first].bic)
        return sound if gap <= _NO_SUPPORT else first

    @property
    def best(self) -> Fit:
        return self[self.best_family]

    def to_frame(self) -> pandas.DataFrame:
        """A row for each family: parameters, log_likelihood, aic, bic and problems."""
        import pandas

        rows = [
            (len(x.free), x.log_likelihood, x.aic, x.bic, len(x.problems)) for x in self.values()
        ]
        columns = ["parameters", "log_likelihood", "aic", "bic", "problems"]
        return pandas.DataFrame(rows, pandas.Index(list(self), name="family"), columns)

    def __repr__(self) -> str:
        return f"<Ranking: {', '.join(f'{name} {each.aic:.1f}' for name, each in self.items())}>"


def rank_families(
    records: Any,
    families: Any = None,
    *,
    states: Any = None,
    end_of_life: Any = None,
    **options: Any,
) -> Ranking:
    """Fit a one-way chain with each family of laws, and rank them.

    `states` are the records' conditions by default. The options are those of `fit`; a name in
    `fixed`, `shared` or `bounds` applies to the families that have it.
    """
    records = as_records(records)
    names = list(dict.fromkeys(several(RANKED if families is None else families)))
    states = records.conditions if states is None else states
    if len(states) < 2 or not names:
        raise Error("a ranking needs a family, and two conditions or more; list them with states=")
    nets = {family: chain(states, family, end_of_life=end_of_life, name=family) for family in names}
    if options.get("checkpoint") is not None and options.get("seed") is None:
        raise Error("a ranking has one seed, so with checkpoint= it needs seed= too")
    options["seed"] = check_seed(options.get("seed"))  # one seed repeats the whole ranking
    fits, failures = {}, {}
    for family, net in nets.items():
        own = {key: _applying(options.get(key), net, nets) for key in _BY_PARAMETER}
        if options.get("checkpoint") is not None:
            own["checkpoint"] = f"{options['checkpoint']}.{family}"
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                fits[family] = fit(net, records, **options | own)
        except Error as error:
            failures[family] = error
    if not fits:
        raise failures[names[0]]
    for family, failure in failures.items():
        warn(f"{family} was not fitted: {failure}")
    ranking = Ranking(fits, {family: str(error) for family, error in failures.items()})
    warned(ranking.best)
    return ranking


def _applying(given: Any, net: Net, nets: Mapping[str, Net]) -> Any:
    """Without the names that only other families have."""

    def has(one: Net, name: Any) -> bool:
        return any(each == name or each.startswith(f"{name}_") for each in one.parameters)

    if given is None or isinstance(given, bool):
        return given
    names = list(given) if isinstance(given, Mapping) else several(given)
    kept = [x for x in names if has(net, x) or not any(has(other, x) for other in nets.values())]
    return {name: given[name] for name in kept} if isinstance(given, Mapping) else kept


def fit_delay(
    durations: ArrayLike,
    family: str = "weibull",
    *,
    censored: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    **options: Any,
) -> Fit:
    """Fit one law to times that were seen exactly. The result's `delay()` is the law.

    Args:
        durations: the age of each unit at its end. Masked ones are left out, into `unused`.
        family: the name of a family of laws, as for `spn.assets.chain`.
        censored: for each unit, whether it had not ended by then.
        entry: the age at which each unit came under observation, if those that ended earlier
            could not be in the records.
        options: those of `fit`.

    >>> import spn
    >>> fit = spn.fit_delay([3, 5, 8, 4], "exponential", censored=[False, False, True, False])
    >>> round(fit.delay().mean(), 3)
    6.667
    """
    import pandas

    with concerning("fit_delay", RecordsError):
        times, going, entries = _lives(durations, censored, entry)
    net = Net(str(family))
    delay = free_delay(net, family, None)
    net.transition("wait", delay, inputs=net.place("waiting", 1), outputs=net.place("ended"))
    units, conditions = np.arange(len(times)), np.where(going, "waiting", "ended")
    seen = pandas.DataFrame({"asset": units, "age": times, "condition": conditions})
    if entry is not None:
        if options.setdefault("origin", "first") != "first":
            raise Error("entry= counts each unit from its entry, so leave out origin=")
        seen = pandas.concat([seen, seen.assign(age=entries, condition="waiting")[entries < times]])
    return fit(net, read_inspections(seen, missing="skip"), exact=True, **options)


def _lives(durations: Any, censored: Any, entry: Any) -> tuple[Any, Any, Any]:
    """Each unit's end, which is nan if it is masked; whether that is censored; and its entry."""
    times, masked = as_sample(durations, "durations")
    if times.ndim != 1 or not len(times):
        raise Error(
            "durations must be a flat list of numbers" + ", and there are none" * (not times.size)
        )
    zeros = np.zeros(len(times))
    flags, unflagged = as_sample(zeros if censored is None else censored, "censored", flags=True)
    if flags.shape != times.shape or not (np.isin(flags, (0, 1)) | unflagged).all():
        raise Error("censored must have True or False for each duration")
    entries, unentered = as_sample(zeros if entry is None else entry, "entry")
    if entries.shape != times.shape:
        raise Error("entry must have an age for each duration")
    going, used = flags == 1, ~(masked | unflagged | unentered)
    if not used.any():
        raise Error("every unit is masked")
    if (bad := used & ~((times < np.inf) & ((times > 0) | (going & (times == 0))))).any():
        raise Error(
            "each duration must be a positive number, or 0 if it is censored, and "
            f"durations[{bad.argmax()}] is {times[bad][0]:g}"
        )
    if (bad := used & ~((entries >= 0) & ((entries < times) | (going & (entries == times))))).any():
        raise Error(
            f"each entry must lie from 0 to before its unit's end, and entry[{bad.argmax()}] is "
            f"{entries[bad][0]:g} where the duration is {times[bad][0]:g}"
        )
    return np.where(used, times, np.nan), going, entries
