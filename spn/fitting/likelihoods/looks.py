"""Histories in the form that compiled code takes."""

from __future__ import annotations

from typing import NamedTuple

from spn.analysis.graph import Floats, Indices
from spn.fitting.histories import Histories


class Looks(NamedTuple):
    starts: Indices  # rows of a table of starts
    given: Indices
    first: Indices
    times: Floats
    masks: Indices
    kinds: Indices


def looks_of(histories: Histories, starts: Indices) -> Looks:
    looks = (histories.times, histories.masks, histories.kinds)
    return Looks(starts, histories.given, histories.first, *looks)
