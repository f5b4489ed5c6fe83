"""The places, transitions and arcs of any kind of PNML, from all its pages."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from spn.formats import markup
from spn.formats.markup import Node
from spn.net.errors import Error, whole
from spn.net.expressions import Expression, Value

_NODES = ("place", "transition", "referencePlace", "referenceTransition")
_COLOURED = ("hlinitialMarking", "hlinscription", "condition", "declaration")
_ENDS = frozenset(("id", "source", "target"))
_KINDS = {
    **dict.fromkeys(("normal", "regular"), "inputs"),
    **dict.fromkeys(("inhibitor", "inhibition", "tapninhibitor"), "inhibitors"),
    **dict.fromkeys(("read", "test"), "reads"),
    "reset": "resets",
}
Arcs = dict[str, list[dict[str, Value]]]
# From an arc's element, transition and kind to the kinds and weights of the arcs that it means.
Weigher = Callable[[Node, str, str], Iterable[tuple[str, Value]]]


class Structure:
    """`places` and `transitions` are by name, and `names` has the name of each id."""

    def __init__(self, net: Node) -> None:
        self._nodes: dict[str, Node] = {}
        self._arcs: list[Node] = []
        self._gather(net)
        real = {key: x for key, x in self._nodes.items() if x.tag in _NODES[:2]}
        self.names = _names(real)
        self.places = {self.names[k]: x for k, x in real.items() if x.tag == "place"}
        self.transitions = {self.names[k]: x for k, x in real.items() if x.tag == "transition"}

    def _gather(self, page: Node) -> None:
        for node in page.children:
            if node.tag == "page":
                self._gather(node)
                continue
            if node.children and node.tag != "toolspecific":
                for part in (node, *node.children):
                    if part.tag in _COLOURED and part.children:
                        raise markup.coloured(part)
            if node.tag == "arc":
                self._arcs.append(node)
                continue
            with node.blamed():
                if node.tag in _NODES:
                    if self._nodes.setdefault(node.need("id"), node) is not node:
                        raise Error(f"the id {node.get('id')!r} is used twice; change one")
                elif node.tag in ("net", "module", "instance") or node.tag.endswith("Arc"):
                    raise Error(f"spn cannot represent <{node.tag}> here; save it as one P/T net")

    def _end(self, arc: Node, end: str) -> str:
        """The name of an arc's "source" or "target"."""
        key = arc.need(end)
        return self.names.get(key) or self.names[self._resolved(key)]

    def _resolved(self, key: str) -> str:
        """The id of the place or transition at the end of any references."""
        passed: dict[str, Node] = {}
        while key not in self.names:
            if key not in self._nodes or key in passed:
                raise Error(f"the id {key!r} leads to no place or transition; correct it")
            passed[key] = self._nodes[key]
            key = passed[key].need("ref")
        for node in passed.values():
            node.attributes["ref"] = key  # so that a long chain is followed once
        return key

    def arcs(self, weigh: Weigher) -> dict[str, Arcs]:
        """The arguments of each transition."""
        found: dict[str, Arcs] = {name: defaultdict(list) for name in self.transitions}
        for arc in self._arcs:
            with arc.blamed():
                source, target = self._end(arc, "source"), self._end(arc, "target")
                if (leaves := source in self.places) == (target in self.places):
                    raise Error(f"an arc joins {source!r} to {target!r}, which are of one kind")
                place, transition = (source, target) if leaves else (target, source)
                if not arc.children and _ENDS.issuperset(arc.attributes):  # it has no labels
                    found[transition]["inputs" if leaves else "outputs"].append({place: 1})
                    continue
                for kind, weight in weigh(arc, transition, _kind(arc, leaves)):
                    if isinstance(weight, Expression) or whole(weight, "an arc's weight"):
                        found[transition][kind].append({place: 0 if kind == "resets" else weight})
                    elif kind in ("inhibitors", "resets"):
                        raise Error(
                            f"an arc among the {kind} has weight 0, which tools read differently"
                        )
        return found


def inscription(arc: Node) -> str | None:
    return arc.label("weight") or arc.label("inscription")


def weights_of(arcs: Mapping[str, Any], kind: str) -> Counter[str]:
    """Of a transition's arcs of one kind, whose weights are numbers, by place."""
    found = Counter[str]()
    for arc in arcs.get(kind, ()):
        found.update(arc)
    return found


def spellings(arc: Node) -> list[str]:
    """The words in which an arc states its kind."""
    stated = [arc.label("type"), arc.label("arctype"), arc.label("arcType"), arc.get("type")]
    return list(filter(None, stated))


def _kind(arc: Node, leaves_place: bool) -> str:
    kinds = set()
    for word in spellings(arc):
        if word.lower() not in _KINDS:
            raise Error(f"spn has no arc of the kind {word!r}; use a normal or an inhibitor arc")
        kinds.add(_KINDS[word.lower()])
    kind, *others = kinds - {"inputs"} or {"inputs"}
    if others or (kind == "inhibitors" and not leaves_place):
        raise Error("an arc has one kind, and an inhibitor runs from a place; correct it")
    return "outputs" if kind == "inputs" and not leaves_place else kind


def _names(nodes: dict[str, Node]) -> dict[str, str]:
    """A node's id stands in for a name that is missing or repeated."""
    shown: dict[str, Any] = {}
    for key, node in nodes.items():
        with node.blamed():
            shown[key] = node.label("name")
    counts = Counter(shown.values())
    if len(counts) == len(shown) and None not in counts:
        return shown
    owners = {name: key for key, name in shown.items() if name and counts[name] == 1}
    falling = [key for key, name in shown.items() if name not in owners]
    for key in falling:
        if key in owners:  # another node shows this id as its name
            falling.append(owners.pop(key))
    return {key: key for key in nodes} | {key: name for name, key in owners.items()}


def blocks(node: Node, *tools: str) -> list[Node]:
    return [x for x in node.children if x.tag == "toolspecific" and x.get("tool") in tools]
