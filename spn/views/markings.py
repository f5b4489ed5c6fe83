"""A reachability graph in the DOT language."""

from __future__ import annotations

import graphviz

from spn.analysis.reachable import Reachability
from spn.analysis.search import VANISHING
from spn.views import markup
from spn.views.wording import short_number


def markings_to_dot(reachable: Reachability, direction: str) -> str:
    font = {"fontname": markup.FONT}
    dot = graphviz.Digraph(
        graph_attr={"rankdir": direction, "nodesep": "0.3", "ranksep": "0.3", **font},
        node_attr={"shape": "box", "margin": "0.09,0.05", "height": "0.3", "width": "0.4", **font},
        edge_attr={"arrowsize": "0.7", **font},
    )
    dead = set(reachable._dead_markings())
    for index, kind in enumerate(reachable._graph.kinds.tolist()):
        marked = reachable.marking(index).items()
        lines = [name if n == 1 else f"{name}: {n:,}" for name, n in marked if n] or ["(empty)"]
        styles = ["rounded", *["dashed"] * (kind == VANISHING), *["filled"] * (index in dead)]
        look = {"style": ",".join(styles), "penwidth": "1" if index else "2.2"}
        dot.node(str(index), markup.plain(lines, markup.NAME_SIZE), fillcolor="#d9d9d9", **look)
    for source, target, name, word, value in reachable._edges():
        shown = word == "rate" or (word == "weight" and value != 1)
        lines = [name, *[f"{word} {short_number(value)}"] * shown]
        dot.edge(str(source), str(target), markup.padded(lines))
    return str(dot.source)
