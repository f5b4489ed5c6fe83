"""Conditions: their spellings, their grouping, and their order from best to worst."""

from __future__ import annotations

import bisect
import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from spn.fitting.records.sheets import tidy
from spn.fitting.records.values import number
from spn.net.checks import several
from spn.net.errors import Error, finite, listing, unknown

_WORDS = (
    "new", "excellent", "very good", "good", "satisfactory", "fair", "poor", "very poor",
    "serious", "critical", "failed",
)  # fmt: skip
_BOUNDS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_EVIDENCE = 4.0  # standard errors by which the records must show which way conditions move


def _value(text: str) -> float | None:
    return next((n for mark in ".," if (n := number(text, mark)) is not None), None)


def key_of(text: str) -> str:
    """What all the spellings of one condition share."""
    value = _value(text)
    return text.casefold().rstrip(".") if value is None else tidy(value)


def _test(group: Any) -> Callable[[str], bool]:
    """Whether a condition is in a group: itself, a range such as 9-8, or a bound such as <=4."""
    text = tidy(group).replace("\u2264", "<=").replace("\u2265", ">=")
    bound, span = (
        re.fullmatch(r"([<>]=?) ?(.+)", text),
        re.fullmatch(r"(.+?) ?[-\u2013] ?(.+)", text),
    )
    ends = [_value(each) for each in span.groups()] if span else [None]

    def holds(key: str) -> bool:
        if (value := _value(key)) is not None:
            if bound and (limit := _value(bound[2])) is not None:
                return bool(_BOUNDS[bound[1]](value, limit))
            if len(known := [end for end in ends if end is not None]) == 2:
                return min(known) <= value <= max(known)
        return key == key_of(text)

    return holds


def grouping(mapping: Any) -> tuple[Callable[[str], str | None], list[str]]:
    """The function from a condition's key to its group, and the groups from best to worst."""
    if isinstance(mapping, str):
        mapping = mapping.split(",")
    if not isinstance(mapping, (Mapping, Sequence)) or not mapping:
        raise Error("mapping must list groups from best to worst, such as '9-8, 7, 6, 5, <=4'")
    if not isinstance(mapping, Mapping):
        mapping = {group: position for position, group in enumerate(mapping, start=1)}
    tests = [(_test(group), tidy(name)) for group, name in mapping.items()]

    def group_of(key: str) -> str | None:
        names = list(dict.fromkeys(name for holds, name in tests if holds(key)))
        if len(names) > 1:
            raise Error(f"mapping puts {key!r} in both {names[0]!r} and {names[1]!r}; keep one")
        return names[0] if names else None

    return group_of, list(dict.fromkeys(name for _, name in tests))


def splitting(one_of: Any) -> Callable[[str], list[str]]:
    """The function from a cell to the conditions, of which the asset is in one."""
    if not isinstance(one_of, Mapping | None) or not all(map(several, (one_of or {}).values())):
        raise Error("one_of must give the conditions for each label, such as {'99': [1, 2, 3]}")
    codes = {key_of(tidy(code)): list(map(tidy, several(x))) for code, x in (one_of or {}).items()}

    def split(text: str) -> list[str]:
        parts = codes.get(key_of(text)) or re.split(r"(?i) or | ?\| ?", text)
        return parts if all(parts) else [text]

    return split


def thresholding(thresholds: Any, best: Any) -> tuple[Callable[[float], str], list[str]]:
    """The function from an amount to its condition, and the conditions from best to worst."""
    limits = [finite(each, "each of thresholds") for each in several(thresholds)]
    if best not in (None, "high", "low"):
        raise Error(f"with thresholds=, best must be 'high' or 'low', not {best!r}")
    steps = set(np.sign(np.diff(limits)).tolist())
    if not limits or steps not in (set(), {1}, {-1}):
        raise Error("thresholds must rise or fall, in the order in which an asset reaches them")
    if best is None and not steps:
        raise Error("one threshold does not show which side is best; give best='high' or 'low'")
    sign = {"high": -1, "low": 1}.get(best) or steps.pop()
    rising = sorted(sign * limit for limit in limits)
    labels = [str(number) for number in range(1, len(limits) + 2)]
    return lambda amount: labels[bisect.bisect_right(rising, sign * amount)], labels


def best_first(labels: list[str], best: Any, assets: Any, ages: Any, seen: Any) -> list[str]:
    """`seen` is the label of each record. Records are in order of asset, and then of age."""
    keys = {label: key_of(label) for label in labels}
    worded = all(key in _WORDS for key in keys.values())
    if worded:
        order = sorted(labels, key=lambda label: _WORDS.index(keys[label]))
    elif all(_value(key) is not None for key in keys.values()):
        order = sorted(labels, key=lambda label: float(keys[label]))
    elif len(labels) == 1 or all(len(key) == 1 and key.isalpha() for key in keys.values()):
        order = sorted(labels, key=keys.__getitem__)
    else:
        raise Error(
            f"the order of the conditions {listing(labels, 12)} is not known; list them from best "
            "to worst with mapping="
        )
    if best is not None:
        ends = {keys[order[-1]]: order[::-1], keys[order[0]]: order}
        if key_of(tidy(best)) not in ends:
            raise unknown("end of the scale", best, [order[0], order[-1]])
        return ends[key_of(tidy(best))]
    if worded or len(order) == 1:
        return order
    rank = {label: position for position, label in enumerate(order)}
    ranks = np.array([rank.get(label, -1) for label in seen])
    evidence = _worsening(assets[ranks >= 0], ages[ranks >= 0], ranks[ranks >= 0])
    if abs(evidence) < _EVIDENCE:
        raise Error(
            f"the records do not show whether {order[0]!r} or {order[-1]!r} is the best condition; "
            "say which with best="
        )
    return order if evidence > 0 else order[::-1]


def _worsening(assets: Any, ages: Any, ranks: Any) -> float:
    """How surely ranks rise with age, in standard errors; 0 if two kinds of evidence disagree."""
    if not len(ranks):
        return 0.0
    moves = np.sign(np.diff(ranks))[assets[1:] == assets[:-1]]
    within = moves.sum() / math.sqrt(max(int(np.count_nonzero(moves)), 1))
    firsts = np.append(True, assets[1:] != assets[:-1])
    ages, ranks, across = ages[firsts], ranks[firsts], 0.0
    if np.ptp(ages) and np.ptp(ranks):
        across = np.corrcoef(ages, ranks)[0, 1] * math.sqrt(len(ages))
    if within * across < 0 and min(abs(within), abs(across)) > 2:
        return 0.0
    return float(max(within, across, key=abs))
