"""What has to be measured on whole processes: peak memory, and the time to start."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from unittest import mock

import spn
from spn.engine.lanes.compiling import load

SMALL_JOB = ["-m", "spn", "simulate", "facade", "--until", "40", "--runs", "1000"]


def _seconds(arguments: list[str], **environment: str) -> float:
    start = time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - start


def warm_start(kernel: str, rounds: int) -> tuple[float, float, float]:
    job = [*SMALL_JOB, "--kernel", kernel]
    _seconds(job)
    baseline = ["-c", "import numba, scipy.special"]
    pairs = [(_seconds(job), _seconds(baseline)) for _ in range(rounds)]
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    return ours, theirs, ours / theirs


def cold_start() -> float:
    with tempfile.TemporaryDirectory() as folder:
        return _seconds(SMALL_JOB, NUMBA_CACHE_DIR=folder)


def compiling(name: str) -> float:
    net = spn.example(name)
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, SPN_CACHE_DIR=folder):
        load.cache_clear()
        start = time.perf_counter()
        spn.simulate(net, until=1, runs=8, kernel="generated")
        return time.perf_counter() - start


def large_start(transitions: int) -> float:
    """The seconds to declare a ring of Weibull transitions and begin to run it."""
    start, net = time.perf_counter(), spn.Net()
    places = [net.place(f"p{index}", tokens=1) for index in range(transitions)]
    for index, place in enumerate(places):
        delay = spn.Weibull(scale=1 + index / transitions, shape=2)
        net.transition(f"t{index}", delay, inputs=places[index - 1], outputs=place)
    spn.simulate(net, until=0.01, runs=1)
    return time.perf_counter() - start


def peak_megabytes(statement: str) -> float:
    # VmHWM, unlike getrusage, does not start from the peak of the parent process.
    program = (
        f"import spn\n{statement}\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", program])) / 1024


def memory_growth(kernel: str, rounds: int) -> tuple[float, float, float]:
    job = "spn.simulate(spn.example('facade'), until=40, runs={}, kernel={!r})"
    # The first is so that neither measurement includes compiling.
    _, many, few = (peak_megabytes(job.format(runs, kernel)) for runs in (10**5, 10**8, 10**5))
    return many, few, many / few
