"""Columns of the records as numbers for each asset. Assets that agree in all are one profile."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from spn.analysis.graph import Floats
from spn.fitting.records.cleaning import BLANK, RecordTable, rows_text
from spn.fitting.records.scales import key_of
from spn.fitting.records.sheets import tidy
from spn.net import limits
from spn.net.checks import several
from spn.net.errors import RecordsError, concerning, finite, unknown


class Term(NamedTuple):
    """A column's number; or with a level, 1 where the column has that and 0 elsewhere."""

    column: str
    level: str | None
    centre: float = 0.0  # the value at which parameters are reported
    spread: float = 1.0

    @property
    def name(self) -> str:
        return self.column if self.level is None else f"{self.column}={self.level}"


class Covariates:
    """`effects` has the transitions that each term acts on; None leaves that to the fit."""

    def __init__(self, table: RecordTable, covariates: Any, groups: Any) -> None:
        self._table, self._values = table, dict[Term, Floats]()
        self._columns = dict(table.others()) if covariates or groups is not None else {}
        self.levels: dict[str, list[str]] = {}  # the commonest first
        self.effects: dict[Term, Any] = {}
        asked = (
            covariates if isinstance(covariates, Mapping) else dict.fromkeys(several(covariates))
        )
        for text, transitions in asked.items():
            with concerning(f"covariate {text!r}"):
                self.effects |= dict.fromkeys(self._terms(tidy(text)), transitions)
        self.groups: list[Term] = []
        if groups is not None:
            with concerning("groups"):
                self.groups = self._indicators(self._column(tidy(groups)))
        self.terms = list(self._values)
        self.profiles, self.values = np.zeros(len(table.rows), int), dict[str, Floats]()
        if self.terms:
            rows, profiles = np.unique([*self._values.values()], axis=1, return_inverse=True)
            self.profiles = profiles.ravel()
            self.values = {
                term.name: row.copy() for term, row in zip(self.terms, rows, strict=True)
            }

    def _column(self, name: str) -> str:
        found = _matching(name, self._columns, "further column")
        table, cells = self._table, self._columns[found]
        if gaps := [row for row, x in zip(table.rows, cells, strict=True) if BLANK.fullmatch(x)]:
            raise RecordsError(f"{found!r} has no value in {rows_text(sorted(gaps))}; fill it in")
        return found

    def _terms(self, text: str) -> list[Term]:
        name, _, level = (text, "", "") if text in self._columns else text.partition("=")
        column = self._column(name.strip())
        if level:
            return [self._indicator(column, _matching(level, self._levels(column), "value"))]
        cells = dict(zip(self._columns[column], self._table.rows, strict=True))
        known = self._table.numbers(cells)
        words = [cell for cell, number in known.items() if number is None]
        if len(words) == len(known):
            return self._indicators(column)
        if words:
            raise RecordsError(
                f"row {cells[words[0]]} has {words[0]!r} among numbers. Correct it, or name the "
                f"values that matter, as in '{column}={words[0]}'."
            )
        values = np.array([known[cell] for cell in self._columns[column]])
        if np.isin(values, (0, 1)).all() or not np.ptp(values):
            return [self._added(Term(column, None), values)]
        if not 1e-100 < np.ptp(values) < 1e100:
            raise RecordsError(f"{column!r} spans {np.ptp(values):g}; give it in another unit")
        digits = -int(np.floor(np.log10(values.std())))
        term = Term(column, None, float(np.round(values.mean(), digits)), float(values.std()))
        return [self._added(term, values)]

    def _levels(self, column: str) -> list[str]:
        if column not in self.levels:
            counts, usual = Counter(self._columns[column]), dict[str, str]()
            for cell in sorted(counts, key=lambda cell: (-counts[cell], cell)):
                usual.setdefault(key_of(cell), cell)
            spellings = {cell: usual[key_of(cell)] for cell in counts}
            self._columns[column] = [spellings[cell] for cell in self._columns[column]]
            counts = Counter(self._columns[column])
            self.levels[column] = sorted(counts, key=lambda level: (-counts[level], level))
        return self.levels[column]

    def _indicators(self, column: str) -> list[Term]:
        levels = self._levels(column)
        if not 2 <= len(levels) <= limits.LEVELS:
            raise RecordsError(
                f"{column!r} has {len(levels):,} different values, and needs 2 to {limits.LEVELS}"
            )
        return [self._indicator(column, level) for level in levels[1:]]

    def _indicator(self, column: str, level: str) -> Term:
        return self._added(Term(column, level), (np.array(self._columns[column]) == level) * 1.0)

    def _added(self, term: Term, values: Floats) -> Term:
        table = self._table
        if not np.ptp(values):
            raise RecordsError(
                f"{term.name!r} is the same for every asset, so it can have no effect"
            )
        for index in np.flatnonzero(np.diff(values)).tolist():
            if table.assets[index] == table.assets[index + 1]:
                raise RecordsError(
                    f"{rows_text(table.rows[index : index + 2])} give asset "
                    f"{table.assets[index]!r} two values of {term.column!r}; it may have one"
                )
        self._values[term] = values
        return term

    def extremes(self) -> list[int]:
        """The profiles at which some term is least or greatest."""
        picks = (np.argmin, np.argmax)
        return sorted({int(pick(column)) for column in self.values.values() for pick in picks})

    def at(self, choices: Mapping[str, Any]) -> dict[str, float]:
        """The terms that these values of columns settle."""
        found = {}
        for name, value in choices.items():
            column = _matching(name, {term.column: None for term in self.terms}, "covariate")
            for term in (term for term in self.terms if term.column == column):
                if term.level is None:
                    number = (
                        self._table.numbers({value: 0})[value] if isinstance(value, str) else value
                    )
                    found[term.name] = finite(value if number is None else number, repr(column))
                else:
                    level = _matching(tidy(value), self.levels[column], f"value of {column!r}")
                    found[term.name] = float(level == term.level)
        return found

    def describe(self, values: Mapping[str, float]) -> dict[str, Any]:
        """The inverse of `at`. Where no named level holds, it is any of the others."""
        found: dict[str, Any] = {}
        for term in self.terms:
            if term.level is None or values[term.name]:
                found[term.column] = values[term.name] if term.level is None else term.level
            else:
                rest = (
                    x for x in self.levels[term.column] if Term(term.column, x) not in self.terms
                )
                found.setdefault(term.column, " or ".join(rest))
        return found


def _matching(name: str, known: Any, kind: str) -> str:
    alike = [name] if name in known else [x for x in known if key_of(x) == key_of(tidy(name))]
    if not alike:
        raise unknown(kind, name, known)
    return alike[0]
