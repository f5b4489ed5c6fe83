"""What the likelihoods share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from spn.analysis.graph import Floats
from spn.fitting.conditions import Conditions
from spn.fitting.histories import Histories
from spn.fitting.states import States, Values
from spn.net.net import Net


@dataclass(frozen=True)
class Setting:
    """Everything that a likelihood depends on, but the histories and the parameters."""

    net: Net
    conditions: Conditions
    found: States | None
    covariates: Mapping[str, Floats] = field(default_factory=dict)  # each has an item a profile
    span: float = 1.0  # the longest time in the records
    runs: int = 0
    seed: int = 0

    @property
    def states(self) -> States:
        assert self.found is not None
        return self.found

    @cached_property
    def profile_count(self) -> int:
        return max([1, *map(len, self.covariates.values())])

    def values(self, parameters: Mapping[str, float]) -> Values:
        return {**parameters, **self.covariates}


class Likelihood:
    """A history's logarithm is the sum of those of its parts, each of which is worked out once."""

    error = 0.0  # of the total, as last estimated

    def __init__(self, setting: Setting, histories: Histories, forgetting: Any = False) -> None:
        self.setting, self._count = setting, len(histories)
        pieces, self._owners = histories.pieces(np.broadcast_to(forgetting, len(histories.times)))
        self.parts, self._positions = pieces.distinct()

    def _logs(self, parameters: Mapping[str, float]) -> Floats:
        raise NotImplementedError

    def logs(self, parameters: Mapping[str, float]) -> Floats:
        """For each part; nan if the parameters are not valid."""
        with np.errstate(all="ignore"):
            return self._logs(parameters) if len(self.parts) else np.zeros(0)

    def weights(self, of_histories: Any = None) -> Floats:
        """How often each part counts."""
        weights = None if of_histories is None else of_histories[self._owners]
        return np.bincount(self._positions, weights, len(self.parts)).astype(float)

    def strict_logs(self, parameters: Mapping[str, float]) -> Floats:
        """Without whatever a search needs in place of a probability of 0."""
        return self.logs(parameters)

    def of_histories(self, parameters: Mapping[str, float]) -> Floats:
        logs = self.strict_logs(parameters)[self._positions]
        return np.bincount(self._owners, logs, self._count).astype(float)

    def refine(
        self, parameters: Mapping[str, float], weights: Floats | None = None, last: bool = True
    ) -> bool:
        """Become accurate enough near these parameters, and say whether that changed anything.

        The accuracy is that of the weighted total, or without weights that of each probability.
        Unless this is the last step, it stops short of what would make a search slow.
        """
        return False
