"""The folder that `--out` writes, with its page for a client."""

from __future__ import annotations

import hashlib
import os
import shlex
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import spn
from spn.assets.maintenance import AVAILABLE, INDEX
from spn.cli import sheets
from spn.cli.text import Line, as_json, printable
from spn.examples import source_of
from spn.net import limits
from spn.net.errors import Error, FileError
from spn.net.files import advice_for, is_full, write_atomically
from spn.net.symbols import places_in
from spn.simulation import doubts
from spn.views import page

_MOST_CURVES = 8
_MOST_SOURCE = 100_000  # bytes of a model file that the page repeats


def check(folder: Path | None) -> None:
    """Refuse a folder that cannot be written to, before the work and not after."""
    if folder is None:
        return
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not os.path.isdir(nearest):
        raise Error(f"--out needs a folder, and {str(nearest)!r} is not one. Choose another path.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise Error(f"--out cannot write in {str(nearest)!r}. Choose another folder.")


@dataclass
class Folder:
    path: Path
    _written: list[str] = field(default_factory=list)
    _failed: dict[str, FileError] = field(default_factory=dict)
    _diagrams: list[page.Part] = field(default_factory=list)
    _plots: list[page.Part] = field(default_factory=list)

    def __post_init__(self) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            advice = advice_for(error, "Choose another.")
            raise FileError(
                f"cannot make {str(self.path)!r}: {error.strerror}. {advice}"
            ) from error

    def file(self, name: str, content: bytes) -> None:
        """One that fails is reported by `finish`, as a smaller one may still fit."""
        try:
            write_atomically(self.path / name, content)
        except FileError as error:
            self._failed[name] = error
        else:
            self._written.append(name)

    def _optional(self, name: str, make: Callable[[Path], Any], parts: list[page.Part]) -> Any:
        """A picture or a copy that cannot be made should not cost the numbers."""
        try:
            made = make(self.path / name)
        except Error as error:
            if isinstance(error, FileError) and is_full(error.__cause__):
                self._failed[name] = error
            else:
                print(f"Warning: {name} was not written: {printable(str(error))}", file=sys.stderr)
            parts.append(f"A picture is missing: {error}")
            return None
        self._written.append(name)
        return made

    def diagram(self, name: str, title: str, net: spn.Net) -> None:
        if drawn := self._optional(name, lambda path: spn.draw(net, path), self._diagrams):
            self._diagrams.append(page.Picture(title, drawn.svg().encode()))

    def diagrams(self, nets: Mapping[str, spn.Net], most: int = limits.VARIANTS) -> None:
        """Nets that differ only in their numbers share one, named by the first one's position."""
        shapes: dict[tuple[str, ...], tuple[int, str]] = {}
        for number, (label, net) in enumerate(nets.items(), 1):
            shapes.setdefault((*net.places, *net.transitions), (number, label))
        for number, label in list(shapes.values())[:most]:
            self.diagram(f"net-{number}.svg", f"The net of {label}", nets[label])
        if len(shapes) > most:
            self._diagrams.append(f"{len(shapes) - most:,} more nets are not drawn; use spn draw.")

    def plot(self, name: str, title: str, result: Any, **options: Any) -> None:
        from spn.views.figures import encoded  # it loads matplotlib

        with doubts.held():  # the report has told of them
            figure = self._optional(
                name, lambda path: spn.plot(result, path, **options), self._plots
            )
        if figure:
            self._plots.append(page.Picture(title, encoded(figure, "svg")))

    def results(self, net: spn.Net, result: Any, report: dict[str, Any]) -> None:
        """Of a simulation or a solution; `result` is None for the long run."""
        for name, content in sheets.of_report(report).items():
            self.file(name, content)
        if isinstance(result, spn.Result):
            self._optional("simulation.json", lambda path: spn.save(result, path), [])
        self.diagram("net.svg", "The net", net)
        if result is not None:
            self.plots(net, result)

    def plots(self, net: spn.Net, result: Any) -> None:
        """A maintained asset's measures have scales too unlike to share a plot."""
        several = result.values() if isinstance(result, Mapping) else [result]
        if not all({INDEX, AVAILABLE} <= each.net.measures.keys() for each in several):
            self.plot("plot.png", "Means over time", result)
            return
        self.plot("plot.png", "Condition index, from 1 for the best", result, names=INDEX)
        self.plot("available.png", "Availability", result, names=AVAILABLE)
        conditions = [place.name for place in places_in(net.measures[INDEX])]
        if len(several) == 1 and len(conditions) <= _MOST_CURVES:
            self.plot("conditions.png", "Probability of each condition", result, names=conditions)

    def finish(
        self, report: dict[str, Any], lines: Sequence[Line], command: list[str], inputs: list[Path]
    ) -> None:
        """The first of the lines says what was done."""
        self.file("result.json", as_json(report).encode())
        sections: Any = [
            ("", lines[:1]),
            ("Model", self._diagrams),
            ("Results", [*self._plots, *lines[1:]]),
            ("To repeat this", list(_provenance(report, command, inputs))),
        ]
        self.file("report.html", page.page(report["net"], sections))
        if self._written:
            print(f"Wrote {', '.join(self._written)} in {self.path}", file=sys.stderr)
        if self._failed:
            raise FileError(
                f"{next(iter(self._failed.values()))} Not written: {', '.join(self._failed)}. "
                "Any file there of such a name is from an earlier run."
            )


def _provenance(report: dict[str, Any], command: list[str], inputs: list[Path]) -> Iterator[Any]:
    seeded = report.get("seed") is None or any(x.split("=")[0] == "--seed" for x in command)
    words = ["spn", *command, *([] if seeded else ["--seed", str(report["seed"])])]
    yield page.Code(f"Command, with spn {spn.__version__}", shlex.join(words))
    if values := report.get("parameters", {}):
        yield page.Table("Parameters", [], [[name, str(x)] for name, x in values.items()])
    for label, variant in report.get("variants", {}).items():
        own = [[name, str(x)] for name, x in variant["parameters"].items() if name not in values]
        yield from [page.Table(f"Parameters of {label}", [], own)] * bool(own)
    for path in filter(Path.is_file, inputs):
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        yield f"{path.name} has the SHA-256 sum {digest}."
        if path.suffix.lower() == ".py" and path.stat().st_size <= _MOST_SOURCE:
            yield page.Code(f"The source of {path.name}", source_of(path))
