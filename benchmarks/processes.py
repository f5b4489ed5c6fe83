"""What has to be measured on whole processes: peak memory, and the time to start."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.sides import Figures, Rounds, medians, timed

COMMANDS = {
    "simulate": "simulate facade --until 40 --runs 1000",
    "solve": "solve queue",
    "fit": "fit simulated_facades --family weibull",
}


def _seconds(arguments: list[str], **environment: str) -> float:
    options = {"check": True, "capture_output": True, "env": os.environ | environment}
    command = [sys.executable, *arguments]
    return timed(lambda: subprocess.run(command, **options), time.perf_counter)[0]


def _importing() -> float:
    return _seconds(["-c", "import numba, scipy.special"])


def _command(name: str, **environment: str) -> float:
    return _seconds(["-m", "spn", *COMMANDS[name].split()], **environment)


def _with_empty_caches(name: str) -> float:
    with tempfile.TemporaryDirectory() as numba, tempfile.TemporaryDirectory() as kernels:
        return _command(name, NUMBA_CACHE_DIR=numba, SPN_CACHE_DIR=kernels)


def first_start(name: str, rounds: Rounds) -> Figures:
    return medians([(_with_empty_caches(name), _importing()) for _ in rounds])


def warm_start(name: str, rounds: Rounds) -> Figures:
    _command(name)
    return medians([(_command(name), _importing()) for _ in rounds])


def peak_megabytes(statement: str) -> float:
    # VmHWM, unlike getrusage, does not start from the peak of the parent process.
    program = (
        f"import spn\n{statement}\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", program])) / 1024


def memory_growth(kernel: str, rounds: Rounds) -> Figures:
    job = "spn.simulate(spn.example('facade'), until=40, runs={}, kernel={!r})"
    # The first is so that neither measurement includes compiling.
    _, many, few = (peak_megabytes(job.format(runs, kernel)) for runs in (10**5, 10**8, 10**5))
    return medians([(many, few)])
