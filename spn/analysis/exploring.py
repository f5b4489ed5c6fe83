"""Running the search of markings, and giving it room as it grows."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from spn.analysis import search
from spn.analysis.graph import Graph, pack, unpack
from spn.engine import builds
from spn.engine.memory import Memory
from spn.engine.model import Model
from spn.engine.status import RUNNING
from spn.engine.tables.building import build_tables
from spn.engine.worker import Worker
from spn.net import limits
from spn.net.errors import Error, LimitError, listing, whole
from spn.simulation.progress import load_kernel

_STEP = 1 << 22  # markings times nodes between two chances for Ctrl-C


def marking_limit(model: Model, asked: int | None, usual: int = limits.MARKINGS) -> int:
    if asked is not None:
        return whole(asked, "max_markings", 1, 2**31 - 2)
    return max(min(usual, limits.MARKING_CELLS // _width(model)), 1000)


def explore(model: Model, limit: int) -> Graph:
    """The whole graph; or, past the limit, its first part and a refusal for the caller to raise."""
    explorer = _Explorer(model, limit)
    complete = explorer.run()
    graph = explorer.graph()
    if not complete:
        graph.refusal = _refusal(graph, limit)
    return graph


def _width(model: Model) -> int:
    return max(len(model.places) + len(model.transitions), 1)


class _Explorer:
    def __init__(self, model: Model, limit: int) -> None:
        self.model, self.limit = model, limit
        self.expand = load_kernel(builds.general, search.expand)
        observed = replace(model, measures={}, costs=[], waiting_times=())  # the search reads none
        self.worker = Worker(
            build_tables(observed, shortcuts=False), self.expand, 0.0, np.zeros(1), 0
        )
        self.state = state = Memory.of(search.Search)
        state["found"] = 1
        bits = next(bits for bits in 2 ** np.arange(7) if not max([0, *model.marking]) >> int(bits))
        self._set_rows(pack(np.array([model.marking], np.int64), int(bits)), int(bits))
        for name, size in [("hashes", search.BATCH), ("batch_edges", search.BATCH)]:
            state.resize(name, size)
        state.resize("offers", len(model.transitions))
        self._room_for_markings(min(1024, limit))
        state["most_edges"] = sum(len(t.branches) or 1 for t in model.transitions)
        self._room_for_edges(4096 + state["most_edges"])

    def run(self) -> bool:
        state = self.state
        while state["expanded"] < state["found"]:
            state["pause_at"] = state["expanded"] + _STEP // _width(self.model) + 1
            state["needs"] = search.NOTHING
            self.expand(state.address, self.worker.memory.address)
            if self.worker.memory["status"] != RUNNING:
                raise self.worker.fault(
                    f"in the marking {self.graph().describe(state['expanded'])}"
                )
            if state["needs"] == search.MORE_BITS:
                self._widen()
            elif state["needs"] == search.MORE_EDGES:
                self._room_for_edges(2 * len(state["targets"]))
            elif state["needs"] == search.MORE_MARKINGS:
                if state["found"] == self.limit:
                    return False
                self._room_for_markings(min(2 * state["found"], self.limit))
        return True

    def graph(self) -> Graph:
        state = self.state
        first_edge = state["first_edge"][: state["expanded"] + 1]
        edges: Any = (state[name][: first_edge[-1]] for name in ("targets", "fired", "values"))
        rows = state["rows"].reshape(-1, state["words"])[: state["found"]]
        kinds = state["kinds"][: state["expanded"]]
        return Graph(self.model, rows, state["bits"], kinds, first_edge, *edges, refusal=None)  # type: ignore[misc]

    def _set_rows(self, rows: Any, bits: int) -> None:
        state = self.state
        state["rows"], state["bits"], state["words"] = rows.ravel(), bits, rows.shape[1]
        state.resize("batch", search.BATCH * rows.shape[1])

    def _room_for_markings(self, size: int) -> None:
        state = self.state
        state.resize("rows", size * state["words"])
        state.resize("kinds", size)
        state.resize("first_edge", size + 1)
        state["slots"], state["indexed"] = np.zeros(1 << (2 * size - 1).bit_length(), np.int64), 0

    def _room_for_edges(self, size: int) -> None:
        for name in ("targets", "fired", "values"):
            self.state.resize(name, size)

    def _widen(self) -> None:
        rows, bits, places = self.graph().rows, self.state["bits"], len(self.model.places)
        parts = np.array_split(rows, min(len(rows), len(rows) * places // _STEP + 1))
        wider = [pack(unpack(part, bits, np.arange(places)), 2 * bits) for part in parts]
        self._set_rows(np.concatenate(wider), 2 * bits)
        self._room_for_markings(len(self.state["kinds"]))


def _refusal(graph: Graph, limit: int) -> Error:
    early, late = graph.most_tokens(len(graph.rows) // 16 + 1), graph.most_tokens()
    gains = {
        name: late[p] - early[p] for name, p in graph.columns.items() if late[p] > max(early[p], 1)
    }
    growing, cause = sorted(gains, key=lambda name: -gains[name]), ""
    if growing:
        most = late[graph.columns[growing[0]]]
        cause = (
            f" Tokens are still growing in {listing(growing)} (to {most:,} in the first): if the "
            "net is unbounded, give those places a capacity."
        )
    return LimitError(
        f"the net has more than {limit:,} markings.{cause} Raise max_markings (--max-markings), or "
        "use spn.simulate."
    )
