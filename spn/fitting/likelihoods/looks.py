"""Histories in the form that compiled code takes."""

from __future__ import annotations

from spn.analysis.graph import Indices
from spn.engine.compiler.structs import Buffer, Struct
from spn.fitting.histories import Histories
from spn.fitting.likelihoods.compiling import Record


class Looks(Struct):
    starts: Buffer[int]  # rows of a table of starts
    given: Buffer[int]
    first: Buffer[int]
    times: Buffer[float]
    masks: Buffer[int]
    kinds: Buffer[int]


def looks_of(histories: Histories, starts: Indices) -> Record:
    names = ("given", "first", "times", "masks", "kinds")
    return Record(Looks, starts=starts, **{name: getattr(histories, name) for name in names})
