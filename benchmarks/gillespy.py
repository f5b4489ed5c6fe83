"""GillesPy2's C++ solver as a peer. It compiles without optimisation unless it is forced to."""

from __future__ import annotations

import functools
import importlib.util
import os
import shutil
import sysconfig
import tempfile
import time
from pathlib import Path
from unittest import mock

import spn
from benchmarks import markov
from benchmarks.sides import Sample, Side, timed


def available() -> bool:
    return bool(importlib.util.find_spec("gillespy2") and shutil.which("g++"))


def _seconds() -> float:
    """Its runs happen in a child process."""
    spent = os.times()
    return time.process_time() + spent.children_user + spent.children_system


def _counter(net: spn.Net, counted: str, until: float):
    """A function of the runs and a seed that gives each run's firings of one transition."""
    import gillespy2

    model, names = gillespy2.Model(name="net"), {name: f"p{n}" for n, name in enumerate(net.places)}
    tokens = {names[name]: place.tokens for name, place in net.places.items()} | {"counter": 0}
    model.add_species(
        [gillespy2.Species(name, count, mode="discrete") for name, count in tokens.items()]
    )
    for number, t in enumerate(net.transitions.values()):
        inputs, outputs = ({names[p.name]: 1 for p, _ in arcs} for arcs in (t.inputs, t.outputs))
        busy = [name if t.servers > 1 else f"{name} / ({name} + 1e-12)" for name in inputs]
        rate = " * ".join([str(t.delay.parameters["rate"]), *busy])
        outputs |= {"counter": 1} if t.name == counted else {}
        model.add_reaction(
            gillespy2.Reaction(f"r{number}", inputs, outputs, propensity_function=rate)
        )
    model.timespan([0, until])
    with tempfile.TemporaryDirectory() as folder:
        compiler, used = Path(folder, "g++"), Path(folder, "used")
        compiler.write_text(
            f'#!/bin/sh\ntouch "{used}"\nexec "{shutil.which("g++")}" "$@" -O3 -march=native\n'
        )
        compiler.chmod(0o755)
        # It looks for scons on the path, which lacks a virtual environment that is not activated.
        path = os.pathsep.join([folder, sysconfig.get_path("scripts"), os.environ["PATH"]])
        with mock.patch.dict(os.environ, PATH=path):
            solver = gillespy2.SSACSolver(model=model)
        if not used.exists():
            raise SystemExit("GillesPy2 was compiled without the optimisation that was asked for")

    def count(runs: int, seed: int) -> list[float]:
        results = solver.run(number_of_trajectories=runs, seed=seed)
        return [float(each["counter"][-1]) for each in results]

    return count


@functools.cache
def kanban(until: float, runs: int) -> Side:
    count = _counter(spn.example("kanban"), "leave", until)

    def run(seed: int) -> Sample:
        seconds, left = timed(lambda: count(runs, seed), _seconds)
        return markov.kanban_sample(seconds, until, runs, markov.mean_of(left))

    return run


def ring(size: int, firings: float) -> Side:
    count = _counter(markov.ring(size), "t0", firings / size)

    def run(seed: int) -> Sample:
        seconds, (passed,) = timed(lambda: count(1, seed), _seconds)
        return markov.ring_sample(seconds, size, firings / size, passed)

    return run
