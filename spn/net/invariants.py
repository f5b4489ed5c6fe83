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


def _reduced(vector: Vector, weights: Vector) -> Vector:
    divisor = math.gcd(*weights.values())
    return {key: value // divisor for key, value in vector.items()}


class _Tableau:
    """Combinations of the rows: each has its weights, and its sum in the columns left."""

    def __init__(self, rows: Mapping[str, Vector]) -> None:
        self.rows: dict[int, tuple[Vector, Vector]] = {}
        self.in_column: dict[str, set[int]] = defaultdict(set)
        self.weighing: dict[str, set[int]] = defaultdict(set)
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
            # Their length is rounded, or each growth of a shared row would put off every column.
            length = sum(len(self.rows[n][0]) for n, _ in signs).bit_length()
            cost = len(above) * len(below), length
            if cost > expected:
                heapq.heappush(queue, (cost, column))
            elif not self._absorb(column, above, below):
                self._eliminate(column, above, below)
            if self.work > _MOST_WORK:
                return None
        return [_reduced(weights, weights) for weights, _ in self.rows.values()]

    def _absorb(self, column: str, *sides: list[int]) -> bool:
        """Add a lone row to the others in place, if it can be, so a shared place is not copied."""
        lone, others = sorted(sides, key=lambda side: (len(side), self._length(side)))
        if len(lone) != 1:
            return False
        entry = self.rows[lone[0]][1][column]
        if any(self.rows[number][1][column] % entry for number in others):
            return False
        self.work += self._length(lone) * len(others)
        added = self._remove(lone[0])
        for number in others if self.work <= _MOST_WORK else ():
            self._add_to(number, added, -self.rows[number][1][column] // entry)
        for number in others:
            if self.work <= _MOST_WORK and self._covers_another(self.rows[number][0], added[0]):
                self._remove(number)
        return True

    def _length(self, numbers: list[int]) -> int:
        return sum(len(vector) for number in numbers for vector in self.rows[number])

    def _add_to(self, number: int, added: tuple[Vector, Vector], times: int) -> None:
        indexes = (self.weighing, self.in_column)
        for vector, extra, index in zip(self.rows[number], added, indexes, strict=True):
            for key, value in extra.items():
                vector[key] = vector.get(key, 0) + times * value
                index[key].add(number)
                if not vector[key]:
                    del vector[key]
                    index[key].remove(number)

    def _eliminate(self, column: str, above: list[int], below: list[int]) -> None:
        removed = {number: self._remove(number) for number in above + below}
        joined = []
        for one, other in product(above, below):
            (weights, row), (more_weights, more_row) = removed[one], removed[other]
            times, more = abs(more_row[column]), abs(row[column])
            joined.append(
                (_sum(weights, times, more_weights, more), _sum(row, times, more_row, more))
            )
            self.work += sum(map(len, joined[-1]))
            if self.work > _MOST_WORK:
                return
        for weights, row in sorted(joined, key=lambda pair: len(pair[0])):
            if self.work <= _MOST_WORK and not self._covers_another(weights, weights):
                self._add(_reduced(weights, weights), _reduced(row, weights))

    def _covers_another(self, weights: Vector, new: Vector) -> bool:
        """Whether it has all the names of another row, which must then have one of the new ones."""
        sharing = [self.weighing[name] for name in new]
        self.work += sum(map(len, sharing))
        rivals = (self.rows[number][0] for number in set().union(*sharing))
        return any(rival is not weights and rival.keys() <= weights.keys() for rival in rivals)

    def _add(self, weights: Vector, row: Vector) -> None:
        self.rows[number := next(self.numbers)] = dict(weights), dict(row)
        for name in weights:
            self.weighing[name].add(number)
        for column in row:
            self.in_column[column].add(number)

    def _remove(self, number: int) -> tuple[Vector, Vector]:
        weights, row = self.rows.pop(number)
        for name in weights:
            self.weighing[name].remove(number)
        for column in row:
            self.in_column[column].remove(number)
        return weights, row
