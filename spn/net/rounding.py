"""Chances and rates as papers print them, whose sums are off by their rounding."""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Decimal

EXACT = 1e-9  # a sum this close, relative to its terms, is off only as floats are
_FEWEST_DIGITS, _MOST_DIGITS = 2, 6  # with fewer, a slip of the finger would pass for rounding


class Rounding:
    """The precision to which some numbers were printed, whether in decimals or in digits."""

    def __init__(self, numbers: Iterable[float]) -> None:
        decimals = digits = _FEWEST_DIGITS
        for number in set(numbers):
            printed = Decimal(f"{number:.{_MOST_DIGITS}g}").normalize().as_tuple()
            decimals = max(decimals, -int(printed.exponent))
            digits = max(digits, len(printed.digits))
        self._decimals, self._digits = decimals, digits

    def explains(self, terms: Iterable[float], wanted: float) -> bool:
        """Whether terms that had the wanted sum can have been rounded to these."""
        present = [term for term in terms if term]
        slack = sum(self._last_place(term) / 2 for term in present)
        return abs(sum(present) - wanted) <= slack * (1 + EXACT)

    def _last_place(self, term: float) -> float:
        return 10.0 ** max(-self._decimals, Decimal(term).adjusted() + 1 - self._digits)
