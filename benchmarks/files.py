"""Loading a ring of many transitions from each format."""

from __future__ import annotations

import tempfile
from pathlib import Path

import spn
from benchmarks.sides import Answer, Sample, Side, timed


def _ring(size: int) -> spn.Net:
    net = spn.Net("ring")
    places = [net.place(f"p{number}", 1) for number in range(size)]
    for number, place in enumerate(places):
        delay = spn.Exponential(rate=1 + number % 7)
        net.transition(f"t{number}", delay, inputs=place, outputs=places[number - 1])
    return net


def loading(size: int, suffix: str) -> Side:
    """Its answer is the share of the transitions that were loaded."""
    folder = tempfile.TemporaryDirectory()  # it lasts as long as `run` does
    spn.save(_ring(size), Path(folder.name, f"ring.{suffix}"))

    def run(seed: int) -> Sample:
        seconds, net = timed(lambda: spn.load(Path(folder.name, f"ring.{suffix}")))
        return Sample(seconds, Answer(len(net.transitions) / size))

    return run
