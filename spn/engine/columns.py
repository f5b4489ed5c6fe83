"""The order of a run's totals, which every kernel, result and saved file keeps to."""

from __future__ import annotations

import functools
from dataclasses import dataclass

Key = tuple[str, str]


@dataclass(frozen=True)
class Columns:
    """The area under each place, then under each measure; each transition's firings; each cost.

    The places and measures are also the columns of the grid.
    """

    places: list[str]
    measures: list[str]
    transitions: list[str]
    costs: list[str]

    @property
    def first_measure(self) -> int:
        return len(self.places)

    @property
    def first_firings(self) -> int:
        return self.first_measure + len(self.measures)

    @property
    def first_cost(self) -> int:
        return self.first_firings + len(self.transitions)

    def __len__(self) -> int:
        return self.first_cost + len(self.costs)

    @functools.cached_property
    def place_numbers(self) -> dict[str, int]:
        return _numbered(self.places, 0)

    @functools.cached_property
    def transition_numbers(self) -> dict[str, int]:
        return _numbered(self.transitions, 0)

    @functools.cached_property
    def on_grid(self) -> dict[str, int]:
        return _numbered([*self.places, *self.measures], 0)

    @functools.cached_property
    def of_firings(self) -> dict[str, int]:
        return _numbered(self.transitions, self.first_firings)

    @functools.cached_property
    def of_costs(self) -> dict[str, int]:
        return _numbered(self.costs, self.first_cost)

    @property
    def keys(self) -> list[Key]:
        """For each column, the method of a result that gives it, and its name."""
        named = {"time_average": self.on_grid, "firings": self.transitions, "cost": self.costs}
        return [(method, name) for method, names in named.items() for name in names]


def _numbered(names: list[str], start: int) -> dict[str, int]:
    return dict(zip(names, range(start, start + len(names)), strict=True))
