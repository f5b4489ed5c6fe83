"""A fit, with its net, its records and its arguments, so that it can forecast again."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from spn.fitting import doubts
from spn.fitting.fitted import Fit
from spn.fitting.maximising import Objective, Optimum, silent
from spn.fitting.records.cleaning import RecordTable
from spn.fitting.records.inspections import Inspections
from spn.fitting.space import Axis, Space
from spn.fitting.study import Options, Study, by_name, likelihood_of
from spn.fitting.uncertainty import Uncertainty
from spn.net import plain
from spn.net.documents import Plain
from spn.net.errors import finite, warn

_COLUMNS = {"rows": int, "assets": str, "ages": float, "conditions": str}
_FACTS = ("members", "from_new", "time_unit", "decimal", "usual_decimal", "unused", "notes")
_SEARCH = ("bounds", "bootstrap", "search")


class _StoredTable(RecordTable):
    def __init__(self, stored: Plain) -> None:
        vars(self).update({key: stored[key] for key in _FACTS})
        vars(self).update({key: list(map(kind, stored[key])) for key, kind in _COLUMNS.items()})
        self._others = {name: list(map(str, cells)) for name, cells in stored["columns"].items()}
        columns = [*(getattr(self, key) for key in _COLUMNS), *self._others.values()]
        if len(set(map(len, columns))) > 1 or not all(0 <= age < np.inf for age in self.ages):
            raise ValueError("its records are not whole")

    def others(self) -> Iterator[tuple[str, list[str]]]:
        return iter(self._others.items())


def to_plain(fit: Fit) -> Plain:
    study, doubt = fit._study, fit._uncertainty
    records, used = study.records, {term.column for term in study.covariates.terms}
    given = vars(study.options) | {"method": fit.method, "seed": fit.seed, "runs": fit.runs}
    return {
        "parameters": fit.parameters,
        **{
            key: getattr(fit, key)
            for key in ("log_likelihood", "error", "converged", "problems", "notes")
        },
        "given": fit._profile,
        "arguments": by_name(given | study.search),
        **plain.ordered(study.design.declared),
        "optimum": {
            "axes": [[name, vars(axis)] for name, axis in doubt.space.axes.items()],
            "held": doubt.space.held,
            **{key: getattr(doubt, key).tolist() for key in ("position", "information", "flat")},
            "samples": None if doubt.samples is None else doubt.samples.tolist(),
        },
        "records": {
            "source": records._source.replace("\\", "/").rpartition("/")[2],
            **{key: getattr(study.table, key) for key in (*_FACTS, *_COLUMNS)},
            "columns": {name: cells for name, cells in study.table.others() if name in used},
        },
    }


def from_plain(document: Plain) -> Fit:
    stored, given = document["records"], dict(document["arguments"])
    search = {key: given.pop(key) for key in _SEARCH}
    records = Inspections(str(stored["source"]), _StoredTable(stored), None, None)
    study = Study(plain.from_ordered(document), records, Options.of(given))
    study.search, study.notes = search, list(map(str, document["notes"]))
    total, error = (float(document[key]) for key in ("log_likelihood", "error"))
    doubt = _uncertainty(study, document["optimum"])
    problems = list(map(str, document["problems"]))
    found = [*doubts.of_optimum(study, doubt), *doubts.of_saved(study, doubt, total)]
    for problem in (found := [each for each in found if each not in problems]):
        warn(problem)
    fit = Fit(study, doubt, total, error, bool(document["converged"]), problems + found)
    fit._profile = {name: finite(document["given"][name], name) for name in fit._profile}
    return fit


def _axis(kind: Any, low: Any, high: Any, unit: Any, limits: Any) -> Axis:
    if kind not in ("log", "logit", "linear"):
        raise ValueError(f"{kind!r} is no scale")
    return Axis(kind, float(low), float(high), float(unit), (float(limits[0]), float(limits[1])))


def _uncertainty(study: Study, stored: Plain) -> Uncertainty:
    axes = {name: _axis(**each) for name, each in stored["axes"]}
    space, count = Space(axes, {k: finite(x, k) for k, x in stored["held"].items()}), len(axes)
    if axes.keys() != study.design.free.keys():
        raise ValueError("its parameters are not those of its net")
    position, flat = (
        np.array(stored[k], kind).reshape(count)
        for k, kind in [("position", float), ("flat", bool)]
    )
    optimum = Optimum(
        position, np.array(stored["information"], float).reshape(count, count), flat & False
    )
    likelihood = likelihood_of(study.method, study.setting, study.histories)
    objective = Objective(likelihood, space, likelihood.weights(), silent)
    objective.refine(position)
    samples = stored["samples"] and np.array(stored["samples"], float).reshape(-1, count)
    return Uncertainty(objective, optimum, samples, study.method == "simulated", flat)
