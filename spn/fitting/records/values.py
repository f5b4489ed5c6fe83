"""Numbers and dates as people write them. A column is read in one way, judged from all of it."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping

from spn.net.errors import Error

Cells = Mapping[str, int]  # each distinct text, with the first row that has it
Moment = datetime.date | float  # a date, or a year

_PLAIN = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.I)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other} ']\d{{3}})+(\{mark}\d*)?")
    for mark, other in (".,", ",.")
}
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d|\d(?=\D))\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4})")
_TIME_OF_DAY = re.compile(r"[T ]\d\d?:\d\d.*")
_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
)  # fmt: skip
_SPREADSHEET_DAY_ZERO, _LAST_YEAR, _LAST_SERIAL = datetime.date(1899, 12, 30), 2300, 150_000


def number(text: str, mark: str = ".") -> float | None:
    """Its value with this decimal mark; None if it is no finite number."""
    text, other = text.replace("\u2212", "-"), "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[{other} ']", "", text)
    if other in text or not _PLAIN.fullmatch(text := text.replace(mark, ".")):
        return None
    return value if abs(value := float(text)) < 1e300 else None


def numbers(cells: Cells, decimal: str | None, usual: str | None) -> dict[str, float | None]:
    """`usual` is the decimal mark to take if no value settles it."""
    both = {text: (number(text, "."), number(text, ",")) for text in cells}
    if decimal is None:
        points = [text for text, (a, b) in both.items() if b is None and a is not None]
        commas = [text for text, (a, b) in both.items() if a is None and b is not None]
        if points and commas:
            raise Error(
                f"row {cells[points[0]]} has {points[0]!r} and row {cells[commas[0]]} has "
                f"{commas[0]!r}; write every number with one decimal mark"
            )
        decimal = "." if points else "," if commas else None
    for text, (a, b) in both.items() if decimal is None else ():
        if a != b and (usual is None or usual not in text):
            raise Error(
                f"row {cells[text]} has {text!r}, which is {a:g} or {b:g}; say which with "
                "decimal='.' or decimal=','"
            )
    return {text: pair[(decimal or usual) == ","] for text, pair in both.items()}


def day_comes_first(cells: Cells, order: str | None) -> bool:
    """For dates such as 03/04/2020."""
    if order is not None:
        return order == "dmy"
    found = (_YEAR_LAST.fullmatch(_TIME_OF_DAY.sub("", text)) for text in cells)
    pairs = {text: (int(x[1]), int(x[3])) for text, x in zip(cells, found, strict=True) if x}
    days, months = ([text for text, pair in pairs.items() if pair[i] > 12] for i in (0, 1))
    if days and months and days[0] != months[0]:
        raise Error(
            f"row {cells[days[0]]} has {days[0]!r} and row {cells[months[0]]} has {months[0]!r}; "
            "write every date in one order"
        )
    for text, (first, second) in pairs.items() if not days and not months else ():
        if first != second:
            raise Error(
                f"row {cells[text]} has {text!r}, and no date shows whether the day or the month "
                "comes first; give date_order='dmy' or date_order='mdy'"
            )
    return bool(days)


def has_time_of_day(text: str) -> bool:
    """Other than midnight, which spreadsheets add to every date."""
    found = _TIME_OF_DAY.search(text)
    return bool(found and not re.match(r"[T ](0?0:00(?!:(?!00))|12:00(:00)? ?am)", found[0], re.I))


def moments(cells: Cells, day_first: bool) -> dict[str, Moment | None]:
    found: dict[str, Moment | None] = {text: _date(text, day_first) for text in cells}
    counts = {text: _count(text) for text in cells if found[text] is None}
    years = [text for text, n in counts.items() if n is not None and 1000 <= n <= _LAST_YEAR]
    serials = [
        text for text, n in counts.items() if n is not None and _LAST_YEAR < n <= _LAST_SERIAL
    ]
    if years and serials:
        raise Error(
            f"row {cells[years[0]]} has {years[0]!r} and row {cells[serials[0]]} has "
            f"{serials[0]!r}; write both as years, or both as dates"
        )
    found |= {text: counts[text] for text in years}
    return found | {
        text: _SPREADSHEET_DAY_ZERO + datetime.timedelta(int(counts[text] or 0)) for text in serials
    }


def _count(text: str) -> float | None:
    """A year or a spreadsheet's day number. Both pass 1,000, which settles 1.957 and 1,957."""
    return next(
        (n for mark in ".," if (n := number(text, mark)) and 1000 <= n <= _LAST_SERIAL), None
    )


def _date(text: str, day_first: bool) -> datetime.date | None:
    text = _TIME_OF_DAY.sub("", text).casefold()
    if (found := _YEAR_FIRST.fullmatch(text)) and (found[2] or len(text) == 8):
        year, month, day = map(int, found.group(1, 3, 4))
    elif found := _YEAR_LAST.fullmatch(text):
        day, month, year = map(int, found.group(1, 3, 4) if day_first else found.group(3, 1, 4))
    else:
        parts = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
        names = [
            n
            for part in parts
            for n, name in enumerate(_MONTHS, 1)
            if len(part) > 2 and name.startswith(part)
        ]
        digits = sorted(filter(str.isdecimal, parts), key=len)
        if len(parts) != 3 or len(names) != 1 or len(digits) != 2 or len(digits[1]) != 4:
            return None
        day, month, year = int(digits[0]), names[0], int(digits[1])
    try:
        return datetime.date(year, month, day)
    except ValueError:
        return None


def years_between(start: Moment, end: Moment) -> float:
    """Where only one has a day, the other counts from 1 January of its year."""
    if isinstance(start, datetime.date) and isinstance(end, datetime.date):
        return (end - start).days / 365.25
    return as_year(end) - as_year(start)


def as_year(moment: Moment) -> float:
    if isinstance(moment, datetime.date):
        return moment.year + (moment.timetuple().tm_yday - 1) / 366
    return moment
