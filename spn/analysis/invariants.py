"""Minimal semiflows of a sparse integer matrix, by Farkas's algorithm."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import count, product

Vector = dict[str, int]
_MOST_WORK = 3_000_000  # their number can grow exponentially


def semiflows(rows: Mapping[str, Vector]) -> list[Vector] | None:
    """The weights on rows, none negative and of least support, whose weighted sum is zero.

    None if there are too many to find.
    """
    return _Tableau(rows).solve()


def _sum(first: Vector, times: int, second: Vector, more: int) -> Vector:
    total = {key: times * value for key, value in first.items()}
    for key, value in second.items():
        total[key] = total.get(key, 0) + more * value
    return {key: value for key, value in total.items() if value}


class _Tableau:
    """Combinations of the rows: each has its weights, and its sum in the columns left."""

    def __init__(self, rows: Mapping[str, Vector]) -> None:
        self.rows: dict[int, tuple[Vector, Vector]] = {}
        self.in_column: dict[str, set[int]] = defaultdict(set)
        self.led_by: dict[str, set[int]] = defaultdict(set)  # by the first of their weights
        self.numbers, self.work = count(), -20 * sum(map(len, rows.values()))
        for name, row in rows.items():
            self._add({name: 1}, row)

    def solve(self) -> list[Vector] | None:
        queue = [((0, 0), column) for column in sorted(self.in_column)]
        while queue:
            expected, column = heapq.heappop(queue)
            signs = [(n, self.rows[n][1][column] > 0) for n in sorted(self.in_column[column])]
            above, below = ([n for n, up in signs if up == side] for side in (True, False))
            # Short rows are joined first, so that a long cycle is not copied at every step.
            cost = len(above) * len(below), sum(len(self.rows[n][0]) for n, _ in signs)
            if cost > expected:
                heapq.heappush(queue, (cost, column))
            elif not self._eliminate(column, above, below):
                return None
        return [weights for weights, _ in self.rows.values()]

    def _eliminate(self, column: str, above: list[int], below: list[int]) -> bool:
        removed = {number: self._remove(number) for number in above + below}
        joined = []
        for one, other in product(above, below):
            (weights, row), (more_weights, more_row) = removed[one], removed[other]
            times, more = -more_row[column], row[column]
            joined.append(
                (_sum(weights, times, more_weights, more), _sum(row, times, more_row, more))
            )
            self.work += len(weights) + len(more_weights)
            if self.work > _MOST_WORK:
                return False
        for weights, row in sorted(joined, key=lambda pair: len(pair[0])):
            rivals = [self.rows[n][0] for name in weights for n in self.led_by.get(name, ())]
            if not any(rival.keys() <= weights.keys() for rival in rivals):
                self._add(weights, row)
            self.work += len(rivals)
            if self.work > _MOST_WORK:
                return False
        return True

    def _add(self, weights: Vector, row: Vector) -> None:
        number, divisor = next(self.numbers), math.gcd(*weights.values())
        weights, row = ({k: v // divisor for k, v in each.items()} for each in (weights, row))
        self.rows[number] = weights, row
        self.led_by[next(iter(weights))].add(number)
        for column in row:
            self.in_column[column].add(number)

    def _remove(self, number: int) -> tuple[Vector, Vector]:
        weights, row = self.rows.pop(number)
        self.led_by[next(iter(weights))].remove(number)
        for column in row:
            self.in_column[column].remove(number)
        return weights, row
