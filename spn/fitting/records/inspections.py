"""`spn.read_inspections`."""

from __future__ import annotations

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from spn.fitting.records import scales, sheets
from spn.fitting.records.cleaning import RecordTable
from spn.fitting.records.columns import find_header
from spn.net.errors import Error, RecordsError, concerning, unknown

if TYPE_CHECKING:
    import pandas


class Inspections:
    """Inspection records, in order of asset and then of age. `len()` counts them.

    Attributes:
        time_unit: that of the ages, if the file states it or has dates.
        from_new: False if the file has dates but no construction date, so that ages count from
            each asset's first inspection.
        unused: for each reason that rows were left out, their numbers.
        notes: what was assumed in reading.
    """

    def __init__(self, source: str, table: RecordTable, order: list[str] | None, best: Any) -> None:
        self._source, self._table, self._order, self._best = source, table, order, best
        self.time_unit, self.from_new = table.time_unit, table.from_new
        self.unused, self.notes = dict(table.unused), list(table.notes)

    def __len__(self) -> int:
        return len(self._table.rows)

    @property
    def asset_count(self) -> int:
        return len(set(self._table.assets))

    @cached_property
    def conditions(self) -> list[str]:
        """From best to worst. Raises `spn.Error` if the records do not show which end is best."""
        table = self._table
        with concerning(self._source, RecordsError):
            columns = np.array(table.assets, object), np.array(table.ages), table.conditions
            return self._order or scales.best_first(table.labels(), self._best, *columns)

    def to_frame(self) -> pandas.DataFrame:
        """`asset`, `age` and `condition`, then the other columns as text; indexed by row number."""
        import pandas

        table = self._table
        columns = {"asset": table.assets, "age": table.ages, "condition": table.conditions}
        for name, cells in table.others():
            while name in columns:
                name += " (as given)"
            columns[name] = cells
        return pandas.DataFrame(columns, pandas.Index(table.rows, name="row"))

    def __repr__(self) -> str:
        left_out = "".join(f"; {len(rows):,} left out: {why}" for why, rows in self.unused.items())
        return f"<Inspections: {len(self):,} rows of {self.asset_count:,} assets{left_out}>"


def read_inspections(
    path: Any,
    *,
    asset: Any = None,
    age: str | None = None,
    condition: str | None = None,
    date: str | None = None,
    built: str | None = None,
    mapping: Any = None,
    thresholds: Any = None,
    one_of: Any = None,
    best: Any = None,
    missing: str = "error",
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Inspections:
    """Read a CSV, TSV or xlsx file, or a DataFrame, with a row for each inspection.

    `asset`, `condition`, and either `age` or `date` and `built`, name columns; obvious names need
    not be given. docs/inspections.md explains the rest.

    Raises `spn.Error`, with the rows and the option that settles it, for what is ambiguous,
    missing, contradictory or impossible.

    >>> import pandas, spn
    >>> table = pandas.DataFrame({"ID": [1, 1], "Age": [9, 4], "Condition": ["poor", "Good"]})
    >>> spn.read_inspections(table).conditions
    ['Good', 'poor']
    """
    choices = {"missing": ("error", "skip"), "date_order": ("dmy", "mdy"), "decimal": (".", ",")}
    for (name, allowed), value in zip(choices.items(), (missing, date_order, decimal), strict=True):
        if value is not None and value not in allowed:
            raise unknown(f"choice for {name}=", value, allowed)
    if mapping is not None and best is not None:
        raise Error("mapping= lists conditions from best to worst, so leave out best=")
    if thresholds is not None and (mapping is not None or one_of is not None):
        raise Error("thresholds= makes the conditions, so leave out mapping= and one_of=")
    source = os.fspath(path) if isinstance(path, (str, os.PathLike)) else "the table"
    given = {"asset": asset, "age": age, "condition": condition, "date": date, "built": built}
    with concerning(source, RecordsError):
        header = find_header(sheets.readings(path, encoding, sheet), given)
        table = RecordTable(header, missing == "skip", decimal)
        table.read_ages(date_order)
        if thresholds is None:
            order = table.read_conditions(mapping, one_of)
        else:
            order = table.read_quantity(thresholds, best)
        table.sort()
    return Inspections(source, table, order, best)
