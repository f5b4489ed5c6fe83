"""Finding the header of a table of inspections, and the column for each role."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from spn.fitting.records.sheets import Reading, Rows, tidy
from spn.net.errors import Error, listing, unknown

# For each role, the names that are taken for it. An earlier string of them wins over a later one.
_NAMES = {
    "asset": (
        "asset assetid assetname assetnumber",
        "id structure structureid structurenumber bridge bridgeid building buildingid facade "
        "facadeid component componentid element elementid subject patient ptnum",
    ),
    "condition": ("condition conditionstate conditionclass", "state rating conditionrating grade"),
    "age": ("age ageatinspection", "time years months weeks days hours"),
    "date": ("inspectiondate dateofinspection inspected inspectionyear yearinspected", "date year"),
    "built": (
        "built yearbuilt datebuilt builtyear constructed constructiondate constructionyear "
        "dateofconstruction yearofconstruction installed installationdate",
    ),
}
_UNIT = re.compile(r"(?:in)?(year|month|week|day|hour|yr)s?$")
_ASKING = {
    "asset": "the asset? Name it with asset=, or give asset=False if each row is another asset.",
    "condition": "the condition? Name it with condition=.",
    "date": "the age or the date? Name it with age= or date=.",
}
_HEADER_ROWS = 50


class Header(NamedTuple):
    reading: Reading
    names: list[str]
    roles: dict[str, int]
    rows: Rows  # those below it


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def unit_in(text: str) -> str | None:
    found = _UNIT.search(_key(text))
    return found[1].replace("yr", "year") if found else None


def find_header(readings: list[Reading], given: Mapping[str, Any]) -> Header:
    """`given` has a name for each role that the user chose, or False for one to do without."""
    headers, likeliest = [], (-1, list[str]())
    for reading in readings:
        rows = reading.rows()
        for _, names in itertools.islice(rows, _HEADER_ROWS):
            found = {role: _candidates(names, role, given.get(role)) for role in _NAMES}
            score = 100 * sum(map(bool, found.values())) + sum(map(bool, names))
            likeliest = max(likeliest, (score, names), key=lambda pair: pair[0])
            if found["condition"] and (found["age"] or found["date"]):
                headers.append(Header(reading, names, _roles(names, given), rows))
                break
    if len(sheets := [each.reading.sheet for each in headers if each.reading.sheet]) > 1:
        raise Error(f"the sheets {listing(sheets)} all hold inspections; choose one with sheet=")
    if headers:
        return headers[0]
    if not any(likeliest[1]):
        raise Error("it is empty")
    _roles(likeliest[1], given)
    raise Error("its header was not found; name its columns with condition= and age=")


def _candidates(names: list[str], role: str, chosen: Any) -> list[int]:
    if chosen is False:
        return []
    if chosen is not None:
        exact = [index for index, name in enumerate(names) if name == tidy(chosen)]
        return exact or [
            i for i, name in enumerate(names) if name and _key(name) == _key(tidy(chosen))
        ]
    keys = [_key(name) for name in names]
    if role == "age":
        keys = [_UNIT.sub("", key) if key.startswith(("age", "time")) else key for key in keys]
    matches = ([i for i, key in enumerate(keys) if key in tier.split()] for tier in _NAMES[role])
    return next(filter(None, matches), [])


def _roles(names: list[str], given: Mapping[str, Any]) -> dict[str, int]:
    found = {role: _candidates(names, role, given.get(role)) for role in _NAMES}
    present = [name for name in names if name]
    for role, name in given.items():
        if name and not found[role]:
            raise unknown(f"column for {role}=", name, present)
    if given.get("age") and (given.get("date") or given.get("built")):
        raise Error("give either age=, or date= and built=")
    by_date = given.get("date") or given.get("built") or not found["age"]
    roles = ["condition", *(["date", *["built"] * bool(found["built"])] if by_date else ["age"])]
    for role in (roles := roles + ["asset"] * (given.get("asset") is not False)):
        if not found[role]:
            raise Error(f"which of its columns ({listing(present, 12)}) has {_ASKING[role]}")
        if len(found[role]) > 1:
            rivals = listing(names[index] for index in found[role])
            raise Error(f"the columns {rivals} could each be the {role}; choose with {role}=")
    return {role: found[role][0] for role in roles}
