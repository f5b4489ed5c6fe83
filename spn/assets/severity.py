"""The severity of a facade's degradation, as Ferreira, Neves, Silva and de Brito use it."""

from __future__ import annotations

from typing import Any

import spn
from spn.net.errors import concerning, finite, unknown

LEVELS = "ABCDE"
_WEIGHTS = {"cracking": [1.0] * 5, "detachment": [1.5] * 5, "stains": [0, 0.25, 0.67, 0.67, 0.67]}


def severity_index(defects: Any, area: float) -> Any:
    """The sum of each defect's area times its level and weight, over 4 times the facade's area.

    `defects` are triples, or a DataFrame's rows, of a kind ("stains", "cracking" or "detachment"),
    a level ("A" to "E", or 0 to 4) and an area. With areas that are expressions, it is one too.

    >>> import spn
    >>> spn.assets.severity_index([("cracking", "C", 30), ("stains", "B", 80)], area=200)
    0.1
    """
    if finite(area, "area") <= 0:
        raise spn.Error(f"area must be positive, not {area!r}")
    rows = defects.to_numpy().tolist() if hasattr(defects, "columns") else defects
    terms = []
    for number, defect in enumerate(rows, 1):
        with concerning(f"defect {number}"):
            terms.append(_term(defect, area))
    return sum(terms) / (4 * area)


def _term(defect: Any, most: float) -> Any:
    if not isinstance(defect, (tuple, list)) or len(defect) != 3:
        raise spn.Error(f"give a kind, a level and an area, not {defect!r}")
    kind, level, area = str(defect[0]).strip().lower(), str(defect[1]).strip().upper(), defect[2]
    levels = {text: n for n, letter in enumerate(LEVELS) for text in (letter, str(n), f"{n}.0")}
    if kind not in _WEIGHTS:
        raise unknown("kind of defect", kind, _WEIGHTS)
    if level not in levels:
        raise spn.Error(f"its level must be from A to E, or from 0 to 4, not {defect[1]!r}")
    if not isinstance(area, spn.Expression) and not 0 <= finite(area, "its area") <= most:
        raise spn.Error(f"its area must be from 0 to the facade's {most:g}, not {area!r}")
    return area * (levels[level] * _WEIGHTS[kind][levels[level]])
