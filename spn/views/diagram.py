"""Drawing a net."""

from __future__ import annotations

import copy
import functools
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from spn.net.errors import Error, LimitError, concerning
from spn.net.files import write_atomically
from spn.net.net import Net, require_net
from spn.views import rendering
from spn.views.labels import Labels
from spn.views.notation import to_dot
from spn.views.shading import shading_of
from spn.views.wording import file_format

if TYPE_CHECKING:
    import pydot

    from spn.analysis.reachable import Reachability

_FORMATS = ("svg", "png", "pdf", "dot", "gv")
_DIRECTIONS = ("LR", "TB", "RL", "BT")
_MOST_PARTS = 3_000  # places, transitions and arcs together
_SECONDS = 60.0  # a small net that is densely joined can take as long as a large one
_NOTEBOOK_SECONDS = 10.0


class Diagram:
    """The picture of a net as it was when `spn.draw` made this. It shows itself in a notebook."""

    def __init__(self, subject: Any, write_source: Callable[[], str]) -> None:
        # The source waits until it is needed, so that a huge net is refused a picture quickly.
        self._write_source, self._summary = write_source, repr(subject)
        if isinstance(subject, Net):
            self._name, self._parts = f"net {subject.name!r}", _count_parts(subject)
            self._kinds, self._advice = "places, transitions and arcs", rendering.ADVICE
        else:
            self._name = f"the markings of {subject.net.name!r}"
            self._parts, self._kinds = len(subject) + subject.edge_count, "markings and edges"
            self._advice = "Start with fewer tokens, or save a .dot file."
        self._rendered: dict[str, bytes] = {}

    @functools.cached_property
    def source(self) -> str:
        """The diagram in the DOT language."""
        return self._write_source()

    def svg(self) -> str:
        """The text of an SVG file."""
        return self._render("svg", _SECONDS).decode()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .svg, .png, .pdf, .dot or .gv file."""
        suffix = file_format(path, _FORMATS, "diagram")
        is_text = suffix in ("dot", "gv")
        write_atomically(path, self.source.encode() if is_text else self._render(suffix, _SECONDS))

    def to_pydot(self) -> pydot.Dot:
        """A graph to restyle or extend with pydot."""
        import pydot

        graphs = pydot.graph_from_dot_data(self.source)
        assert graphs
        return graphs[0]

    def __repr__(self) -> str:
        return f"<Diagram of {self._summary[1:-1]}>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        bundle = {"text/plain": self._summary}
        include, exclude = options.get("include"), options.get("exclude") or ()
        if (not include or "image/svg+xml" in include) and "image/svg+xml" not in exclude:
            try:
                bundle["image/svg+xml"] = self._render("svg", _NOTEBOOK_SECONDS).decode()
            except Error as error:
                bundle["text/plain"] += f"\n{error}"
        return bundle

    def _render(self, suffix: str, seconds: float) -> bytes:
        with concerning(f"cannot draw {self._name}"):
            if self._parts > _MOST_PARTS:
                raise LimitError(
                    f"it has {self._parts:,} {self._kinds}, and the limit for a "
                    f"picture is {_MOST_PARTS:,}. {self._advice}"
                )
            if suffix not in self._rendered:
                self._rendered[suffix] = rendering.render(self.source, suffix, seconds)
        return self._rendered[suffix]


def draw(
    net: Net | Reachability,
    path: str | os.PathLike[str] | None = None,
    *,
    result: Any = None,
    time: float | None = None,
    direction: str = "LR",
) -> Diagram:
    """Draw a net or its reachability, and write it to a .svg, .png, .pdf, .dot or .gv `path`.

    With a `result` of this net, each place shows and is shaded by its mean at `time`, one of
    `result.times`, or by its time average if `time` is None. `direction` is "LR" (left to right),
    "TB" (top to bottom), "RL" or "BT".

    Raises `spn.Error` for another suffix, a result of another net, a time off the grid, or a net
    too large for a picture. docs/diagrams.md explains the notation.

    >>> import spn
    >>> spn.draw(spn.example("queue"))
    <Diagram of Net 'queue': 1 place, 2 transitions>
    """
    if direction not in _DIRECTIONS:
        raise Error(f"direction must be 'LR', 'TB', 'RL' or 'BT', not {direction!r}")
    if result is None and time is not None:
        raise Error("time says when to shade by a result; pass result= too")
    diagram = Diagram(net, _source_writer(net, result, time, direction))
    if path is not None:
        diagram.save(path)
    return diagram


def _source_writer(net: Any, result: Any, time: float | None, direction: str) -> Callable[[], str]:
    if hasattr(net, "tangible_count"):
        from spn.views.markings import markings_to_dot  # it loads the engine

        if result is not None:
            raise Error("a result shades a net, and not its markings; draw result.net")
        return functools.partial(markings_to_dot, net, direction)
    require_net(net)
    shading = None if result is None else shading_of(net, result, time)
    labels = Labels(net, getattr(result, "parameters", {}))
    return functools.partial(to_dot, _snapshot(net), labels, shading, direction)


def _snapshot(net: Net) -> Net:
    """A copy that later declarations do not reach. The parts themselves never change."""
    snapshot = copy.copy(net)
    snapshot._places, snapshot._transitions = dict(net.places), dict(net.transitions)
    return snapshot


def _count_parts(net: Net) -> int:
    arcs = (len(t.restarts) + sum(1 for _ in t._arcs()) for t in net.transitions.values())
    return len(net.places) + len(net.transitions) + sum(arcs)
