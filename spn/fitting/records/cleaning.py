"""From the rows under a header to clean records, accounting for every row."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from spn.fitting.records import scales, values
from spn.fitting.records.columns import Header, unit_in
from spn.net import limits
from spn.net.errors import Error, LimitError, warn

BLANK = re.compile(r"|-+|\?|nan|#?n/a|na|null|#(value!|ref!|div/0!|name\?|num!|null!)", re.I)
_ROUNDED = re.compile(r"\d([.,]\d{1,5})?E\+\d\d")  # how a spreadsheet shows a long number
_TOTAL = re.compile(r"(grand )?(totals?|sum|average|mean):?", re.I)


def rows_text(numbers: list[int], most: int = 6) -> str:
    rest = f" and {len(numbers) - most:,} more" if len(numbers) > most else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:most]))}{rest}"


def _usual_spellings(texts: list[str], key_of: Any) -> dict[str, str]:
    """The commonest spelling of each text, whatever the order of the rows."""
    counts, usual = Counter(texts), dict[str, str]()
    for text in sorted(counts, key=lambda text: (-counts[text], len(text), text)):
        usual.setdefault(key_of(text), text)
    return {text: usual[key_of(text)] for text in counts}


def _doubts_of_names(assets: list[str]) -> Iterator[str]:
    names = sorted(set(assets))
    if rounded := next(filter(_ROUNDED.fullmatch, names), None):
        yield (
            f"The asset {rounded!r} looks like a long number that a spreadsheet rounded, so "
            "several assets may have become one. Save that column as text."
        )
    usual = _usual_spellings(names, lambda name: name.casefold().rstrip(".").lstrip("0"))
    if alike := next((name for name in names if usual[name] != name), None):
        yield f"The assets {usual[alike]!r} and {alike!r} are taken for two. If not, rename one."


class RecordTable:
    """`rows`, `cells`, `assets`, `ages` and `conditions` have an item for each record."""

    def __init__(self, header: Header, skip_missing: bool, decimal: str | None) -> None:
        self.header, self.from_new, self.decimal = header, True, decimal
        self.usual_decimal = None if header.reading.separator in (";", "\t") else "."
        self.time_unit: str | None = None
        self.unused: dict[str, list[int]] = defaultdict(list)
        self.notes = [header.reading.note] if header.reading.note else []
        self.rows: list[int] = []
        self.cells: list[list[str]] = []
        if "age" in header.roles:
            self.time_unit = unit_in(header.names[header.roles["age"]])
        self._gather(skip_missing)
        self.assets = [f"row {number}" for number in self.rows]
        if "asset" in header.roles:
            usual = _usual_spellings(names := self._column("asset"), str.casefold)
            self.assets = [usual[name] for name in names]
            self.notes += ["Assets that differ only in letter case are one."] * (
                self.assets != names
            )
            for doubt in _doubts_of_names(self.assets):
                self.notes.append(doubt)
                warn(doubt, UserWarning)
        self.ages: list[float] = []
        self.conditions: list[str] = []
        self.members: dict[str, list[str]] = {}  # what each label may stand for

    def _gather(self, skip_missing: bool) -> None:
        names, roles, gaps = self.header.names, self.header.roles, defaultdict(list)
        width = max(index for index, name in enumerate(names) if name) + 1
        needed, size = max(roles.values()) + 1, 0
        for number, cells in self.header.rows:
            if number > limits.RECORD_ROWS:
                raise LimitError(f"it has more than {limits.RECORD_ROWS:,} rows; split it")
            if not any(cells):
                continue
            if (size := size + max(width, len(cells))) > limits.RECORD_CELLS:
                raise LimitError(
                    f"it has more than {limits.RECORD_CELLS:,} cells; drop unused columns"
                )
            # A decimal comma with no quotation marks would shift every later cell.
            if self.header.reading.separator and any(cells[width:]) and len(cells) > len(names):
                raise Error(
                    f"row {number} has more cells than the header. Put quotation marks round any "
                    "value that holds the separator."
                )
            cells = cells[:width] + [""] * (needed - len(cells))
            if reason := self._no_record(cells):
                self.unused[reason].append(number)
            elif blank := [names[i] for i in roles.values() if BLANK.fullmatch(cells[i])]:
                gaps[f"no value for {blank[0]!r}"].append(number)
            else:
                self.rows.append(number)
                self.cells.append(cells)
        if gaps and not skip_missing:
            found = "; ".join(f"{why} in {rows_text(rows)}" for why, rows in gaps.items())
            raise Error(f"there is {found}. Fill them in, or leave them out with missing='skip'.")
        self.unused |= gaps
        if not self.rows:
            raise Error("it has no complete record below its header")

    def _no_record(self, cells: list[str]) -> str | None:
        names, roles = self.header.names, self.header.roles
        if not any(cells):
            return "a note beside the table"
        if _TOTAL.fullmatch(cells[roles.get("asset", 0)]):
            return "a total"
        if cells[0].startswith(("#", "```")) and not any(cells[1:]):
            return "a comment"
        if all(cells[index].casefold() == names[index].casefold() for index in roles.values()):
            return "the header again"
        if not self.rows and not any(re.search(r"\d", cell) for cell in cells):
            asset = cells[roles["asset"]] if "asset" in roles else ""
            if BLANK.fullmatch(asset) and BLANK.fullmatch(cells[roles["condition"]]):
                if "age" in roles:
                    self.time_unit = unit_in(cells[roles["age"]]) or self.time_unit
                return "units"
        return None

    def _column(self, role: str) -> list[str]:
        return [cells[self.header.roles[role]] for cells in self.cells]

    def _distinct(self, role: str) -> dict[str, int]:
        found: dict[str, int] = {}
        for text, row in zip(self._column(role), self.rows, strict=True):
            found.setdefault(text, row)
        return found

    def _converted(self, role: str, known: dict[str, Any], problem: str) -> list[Any]:
        texts = self._column(role)
        if bad := [index for index, text in enumerate(texts) if known[text] is None]:
            name, rows = self.header.names[self.header.roles[role]], [self.rows[i] for i in bad]
            raise Error(f"{rows_text(rows)}: {texts[bad[0]]!r} in column {name!r} {problem}")
        return [known[text] for text in texts]

    def read_ages(self, date_order: str | None) -> None:
        if "age" in self.header.roles:
            known = self.numbers(self._distinct("age"))
            self.ages = self._converted("age", known, "is not a number; correct it")
        else:
            self._read_dates(date_order)
        if early := [row for row, age in zip(self.rows, self.ages, strict=True) if age < 0]:
            raise Error(
                f"{rows_text(early)}: the inspection is before age 0; correct its age or dates"
            )

    def _read_dates(self, order: str | None) -> None:
        cells = {
            role: self._distinct(role) for role in ("built", "date") if role in self.header.roles
        }
        day_first = values.day_comes_first(cells.get("built", {}) | cells["date"], order)
        problem = "is not a date or a year; write it as 2020-03-31 or 2020"
        found = {r: self._converted(r, values.moments(cells[r], day_first), problem) for r in cells}
        self.time_unit, self.from_new, starts = "year", "built" in found, dict[str, Any]()
        for row, asset, start in zip(
            self.rows, self.assets, found.get("built", found["date"]), strict=True
        ):
            first_row, first = starts.setdefault(asset, (row, start))
            if self.from_new and first != start:
                raise Error(
                    f"rows {first_row} and {row} give asset {asset!r} different construction "
                    "dates. Correct one, or give a rebuilt asset a new name."
                )
            starts[asset] = first_row, min(first, start, key=values.as_year)
        pairs = zip(self.assets, found["date"], strict=True)
        self.ages = [values.years_between(starts[asset][1], date) for asset, date in pairs]
        if len({type(moment) for column in found.values() for moment in column}) > 1:
            self.notes.append("A year with no day counts from 1 January.")
        if any(values.has_time_of_day(text) for column in cells.values() for text in column):
            self.notes.append("Times of day are ignored. To use them, give a column of ages.")
        if not self.from_new:
            self.notes.append("Ages count from each asset's first inspection (built=).")

    def numbers(self, cells: values.Cells) -> dict[str, float | None]:
        return values.numbers(cells, self.decimal, self.usual_decimal)

    def read_conditions(self, mapping: Any, one_of: Any) -> list[str] | None:
        """Return their order, if the mapping gives it."""
        texts, split = self._column("condition"), scales.splitting(one_of)
        parts = {text: split(text) for text in self._distinct("condition")}
        if mapping is None:
            usual = _usual_spellings([x for text in texts for x in parts[text]], scales.key_of)
            labels: Any = {text: usual[text].removesuffix(".0") for text in usual}
            order = None
        else:
            group_of, order = scales.grouping(mapping)
            labels = {x: group_of(scales.key_of(x)) for each in parts.values() for x in each}
        known: dict[str, str | None] = dict.fromkeys(parts)
        for text, each in parts.items():
            if None not in (members := {labels[part] for part in each}):
                known[text] = label = " or ".join(sorted(members))
                self.members[label] = sorted(members)
        self.conditions = self._converted("condition", known, "is in no group; add it to mapping=")
        return order

    def read_quantity(self, thresholds: Any, best: Any) -> list[str]:
        """Number the conditions from 1, by how many thresholds the quantity has reached."""
        condition_of, order = scales.thresholding(thresholds, best)
        known = self.numbers(self._distinct("condition"))
        amounts = self._converted("condition", known, "is not a number; correct it")
        self.conditions = [condition_of(amount) for amount in amounts]
        self.members = {label: [label] for label in order}
        return order

    def labels(self) -> list[str]:
        """The single conditions that the records speak of."""
        return sorted({each for label in set(self.conditions) for each in self.members[label]})

    def sort(self) -> None:
        order = sorted(range(len(self.rows)), key=lambda i: (self.assets[i], self.ages[i]))
        kept = order[:1]
        for before, index in pairwise(order):
            if (self.assets[before], self.ages[before]) != (self.assets[index], self.ages[index]):
                kept.append(index)
            elif self.conditions[before] == self.conditions[index]:
                self.unused["a repeat of another row"].append(self.rows[index])
            else:
                raise Error(
                    f"rows {self.rows[before]} and {self.rows[index]} give asset "
                    f"{self.assets[index]!r} both {self.conditions[before]!r} and "
                    f"{self.conditions[index]!r} at age {self.ages[index]:g}; keep one"
                )
        for name in ("rows", "cells", "assets", "ages", "conditions"):
            column = getattr(self, name)
            setattr(self, name, [column[index] for index in kept])

    def others(self) -> Iterator[tuple[str, list[str]]]:
        used = [i for role, i in self.header.roles.items() if role not in ("date", "built")]
        for index, name in enumerate(self.header.names):
            if name and index not in used:
                yield name, [cells[index] if index < len(cells) else "" for cells in self.cells]
