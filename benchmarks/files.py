"""Loading a ring of many transitions from each format."""

from __future__ import annotations

import statistics
import tempfile
import time
from pathlib import Path

import spn
from benchmarks.sides import Outcome


def _saved(size: int, path: Path) -> Path:
    net = spn.Net("ring")
    places = [net.place(f"p{number}", 1) for number in range(size)]
    for number, place in enumerate(places):
        delay = spn.Exponential(rate=1 + number % 7)
        net.transition(f"t{number}", delay, inputs=place, outputs=places[number - 1])
    spn.save(net, path)
    return path


def _seconds(size: int, path: Path) -> float:
    start, net = time.process_time(), spn.load(path)
    Outcome(0, len(net.transitions), size, 0).check("the loaded net")
    return time.process_time() - start


def growth(suffix: str, rounds: int) -> tuple[float, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        paths = {size: _saved(size, Path(folder, f"{size}.{suffix}")) for size in (100_000, 10_000)}
        pairs = [[_seconds(*each) for each in paths.items()] for _ in range(min(rounds, 3))]
    large, small = map(statistics.median, zip(*pairs, strict=True))
    return large, small, statistics.median(a / b for a, b in pairs)
